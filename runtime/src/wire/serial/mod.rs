//! The serial protocol between a mote and a computer. It runs over anything that carries bytes.
//!
//! A packet is a byte of version and channel, a postcard message, a MIC if the network has a key,
//! and a CRC-32. It is COBS-encoded and set between two zeros, so log text or noise between packets
//! harms none.

pub mod emulation;
mod gateway;
mod settings;

use crc::{CRC_32_ISO_HDLC, Crc};
use serde::{Deserialize, Serialize};

pub use self::gateway::{Change, Details, FromGateway, Identity, ToGateway};
pub use self::settings::{Provision, Refusal, Settings};
use super::{Key, Scope, VERSION, WireError};
use crate::limits::MIC_BYTES;

/// The longest packet, with both its zeros.
pub const PACKET_BYTES: usize = 164;

/// The longest that a station sends. The J-Link on Nordic's boards can damage longer ones.
pub const SHORT_PACKET_BYTES: usize = 64;

/// The longest frame in such a packet. Beside it are the version, the variant, its length, a MIC, the
/// checksum, and the three bytes of the encoding.
pub const SHORT_FRAME_BYTES: usize = SHORT_PACKET_BYTES - 3 - MIC_BYTES - CHECKSUM_BYTES - 3;

/// The most bytes that COBS encodes for one packet. The code adds one, and the zeros two.
const CONTENT_BYTES: usize = PACKET_BYTES - 3;

const CHECKSUM_BYTES: usize = size_of::<u32>();

static CHECKSUM: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// What packets of one channel carry.
pub trait Message: Serialize {
    /// Each kind of message has its own, so that an echo is not taken for an answer.
    const CHANNEL: u8;

    /// The message as a packet. One that is too long gives no bytes.
    fn pack<'a>(&self, key: Option<&Key>, out: &'a mut [u8; PACKET_BYTES]) -> &'a [u8] {
        let mut contents = [0; CONTENT_BYTES];
        let room = CONTENT_BYTES - CHECKSUM_BYTES - key.map_or(0, |_| MIC_BYTES);
        let header = VERSION << 4 | Self::CHANNEL;
        let Ok(message) = postcard::to_slice(&(header, self), &mut contents[..room]) else {
            return &[];
        };
        let len = message.len();
        let len = key.map_or(len, |key| key.sign(&mut contents, len, Scope::SERIAL));
        let checksum = CHECKSUM.checksum(&contents[..len]).to_le_bytes();
        contents[len..][..CHECKSUM_BYTES].copy_from_slice(&checksum);

        let end = 1 + cobs::encode(&contents[..len + CHECKSUM_BYTES], &mut out[1..]);
        (out[0], out[end]) = (0, 0);
        &out[..=end]
    }
}

/// Picks packets out of a stream of bytes.
pub struct Unpacker {
    bytes: [u8; PACKET_BYTES],
    /// The bytes since the last zero, which may be more than are kept.
    len: u8,
    /// The length of the last packet, without its checksum.
    packet_len: u8,
}

impl Unpacker {
    /// An unpacker that has seen nothing.
    pub const fn new() -> Self {
        Self { bytes: [0; PACKET_BYTES], len: 0, packet_len: 0 }
    }

    /// Takes the next byte, and tells whether it ends a packet with the right checksum.
    pub fn push(&mut self, byte: u8) -> bool {
        self.packet_len = if byte == 0 { self.close().unwrap_or(0) } else { self.keep(byte) };
        self.packet_len > 0
    }

    /// The message in the packet that the last byte ended.
    pub fn message<'a, M: Message + Deserialize<'a>>(&'a self) -> Result<M, WireError> {
        match self.bytes[..self.packet_len.into()].split_first() {
            Some((&first, _)) if first >> 4 != VERSION => Err(WireError::Version(first >> 4)),
            Some((&first, rest)) if first & 0xf == M::CHANNEL => Ok(postcard::from_bytes(rest)?),
            _ => Err(WireError::Malformed),
        }
    }

    /// Whether that packet has the MIC of `key`. Its message can be read either way.
    pub fn is_signed_by(&self, key: &Key) -> bool {
        key.verify(&self.bytes[..self.packet_len.into()], Some(Scope::SERIAL)).is_some()
    }

    fn keep(&mut self, byte: u8) -> u8 {
        if let Some(place) = self.bytes.get_mut(usize::from(self.len)) {
            *place = byte;
        }
        self.len = self.len.saturating_add(1);
        0
    }

    fn close(&mut self) -> Option<u8> {
        let encoded = self.bytes.get_mut(..core::mem::take(&mut self.len).into())?;
        let len = cobs::decode_in_place(encoded).ok()?;
        let (packet, checksum) = encoded[..len].split_last_chunk()?;
        (CHECKSUM.checksum(packet) == u32::from_le_bytes(*checksum)).then_some(packet.len() as u8)
    }
}

impl Default for Unpacker {
    fn default() -> Self {
        Self::new()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_of_any_length_comes_back_or_is_left_out_whole() {
        for byte in [0, 1, 0xff] {
            for len in 0..PACKET_BYTES {
                let (bytes, mut out) = ([byte; PACKET_BYTES], [0xaa; PACKET_BYTES]);
                let (message, mut unpacker) = (ToGateway::Frame(&bytes[..len]), Unpacker::new());
                let arrives = message.pack(None, &mut out).iter().any(|&byte| unpacker.push(byte));
                // Beside the frame are the channel, the variant and two bytes of length.
                let fits = 4 + len + CHECKSUM_BYTES <= CONTENT_BYTES;
                assert_eq!((arrives, unpacker.message().ok()), (fits, fits.then_some(message)));
            }
        }
    }
}
