//! The cable between a mote and a computer: a serial line, or anything else that carries bytes.
//!
//! A packet is a byte of version and channel, a postcard message and a CRC-32, all COBS-encoded
//! and set between two zeros. So whatever lies between packets harms neither. On a keyed
//! gateway's line, a seal comes before the CRC.

pub mod bench;
mod gateway;

use crc::{CRC_32_ISO_HDLC, Crc, NoTable};
use serde::{Deserialize, Serialize};

pub use self::gateway::{Change, Details, FromGateway, Identity, ToGateway};
use crate::frame::VERSION;
use crate::{Key, MIC_BYTES, Scope, WireError, reader, writer};

/// The longest packet, with both its zeros.
pub const PACKET_BYTES: usize = 164;

/// A zero, and the first code of COBS.
const BEFORE_CONTENTS: usize = 2;

/// The checksum, and a zero.
const AFTER_CONTENTS: usize = 5;

/// A table would take a kilobyte of flash, and a serial line is slow anyway.
static CHECKSUM: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);

/// What packets of one channel carry.
pub trait Message: Serialize {
    /// Each kind of message has its own, so that an echo is not taken for an answer.
    const CHANNEL: u8;

    /// The message as a packet. One that is too long gives no bytes.
    fn pack<'a>(&self, key: Option<&Key>, out: &'a mut [u8; PACKET_BYTES]) -> &'a [u8] {
        let room = &mut out[BEFORE_CONTENTS..PACKET_BYTES - AFTER_CONTENTS];
        let Some(mut len) = writer::write(&(VERSION << 4 | Self::CHANNEL, self), room) else {
            return &[];
        };
        match key {
            Some(_) if len + MIC_BYTES > room.len() => return &[],
            Some(key) => len = key.sign(room, len, Scope::SERIAL),
            None => {}
        }
        wrap(&mut out[..BEFORE_CONTENTS + len + AFTER_CONTENTS])
    }
}

/// Makes a packet around the contents. In place, it takes no second buffer and no second serialiser.
fn wrap(packet: &mut [u8]) -> &[u8] {
    let [first, body @ .., last] = packet else { return &[] };
    let Some(([code, contents @ ..], checksum)) = body.split_last_chunk_mut() else { return &[] };
    (*first, *code, *checksum, *last) = (0, 0, CHECKSUM.checksum(contents).to_le_bytes(), 0);
    // In fewer than 255 bytes, COBS only replaces each zero by the distance to the next.
    let mut distance = 0;
    for byte in body.iter_mut().rev() {
        distance += 1;
        if *byte == 0 {
            *byte = core::mem::take(&mut distance);
        }
    }
    packet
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
            Some((&first, rest)) if first & 0xf == M::CHANNEL => reader::read(rest),
            _ => Err(WireError::Malformed),
        }
    }

    /// Whether that packet has the seal of `key`. Its message can be read either way.
    pub fn is_sealed_by(&self, key: &Key) -> bool {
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
                let fits = BEFORE_CONTENTS + 4 + len + AFTER_CONTENTS <= PACKET_BYTES;
                assert_eq!((arrives, unpacker.message().ok()), (fits, fits.then_some(message)));
            }
        }
    }
}
