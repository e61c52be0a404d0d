//! The last few frames that have reached a chip, and how soon it has acknowledged them.

use std::collections::VecDeque;

use crc::{CRC_16_KERMIT, Crc};
use motesql_runtime::{LinkFrame, Micros, Nonce, ieee802154};

const CHECKSUM: Crc<u16> = Crc::<u16>::new(&CRC_16_KERMIT);

/// A chip works on one frame while it receives the next, so it can only deal with one of its last few.
const REMEMBERED: usize = 4;

#[derive(Clone)]
pub(crate) struct HeardFrame {
    pub sender: usize,
    pub ended: Micros,
    /// With any MIC.
    pub bytes: Vec<u8>,
    /// If it asks for an acknowledgement, the nonce that that repeats.
    pub nonce: Option<Nonce>,
}

/// How quickly emulated chips have acknowledged frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AckTimes {
    /// The acknowledgements that they have sent.
    pub sent: u32,
    /// The longest from the end of a frame to the start of its acknowledgement.
    pub slowest: Micros,
    /// The frames that they have fused, and for which they were too late or found the channel busy.
    pub missed: u32,
}

#[derive(Default)]
pub(crate) struct RecentFrames {
    /// The latest first. One that has been acknowledged has lost its nonce.
    frames: VecDeque<HeardFrame>,
    pub acks: AckTimes,
}

impl HeardFrame {
    /// The nonce of a frame without its MIC.
    pub fn nonce_of(bare: &[u8]) -> Option<Nonce> {
        match LinkFrame::decode(bare).ok()? {
            LinkFrame::Data(data) => Some(data.unicast.nonce),
            LinkFrame::Probe(probe) => Some(probe.unicast.nonce),
            _ => None,
        }
    }

    pub(super) fn on_air(&self) -> Vec<u8> {
        [ieee802154::header_of(&self.bytes), &self.bytes].concat()
    }
}

impl AckTimes {
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            sent: self.sent + other.sent,
            slowest: self.slowest.max(other.slowest),
            missed: self.missed + other.missed,
        }
    }
}

impl RecentFrames {
    pub(super) fn add(&mut self, frame: HeardFrame) {
        self.frames.truncate(REMEMBERED - 1);
        self.frames.push_front(frame);
    }

    /// Notes a frame that the chip begins to send `now`, without its MIC.
    pub fn note_sent(&mut self, bare: &[u8], now: Micros) {
        if let Ok(LinkFrame::Ack(ack)) = LinkFrame::decode(bare)
            && let Some(frame) = self.frames.iter_mut().find(|one| one.nonce == Some(ack.nonce))
        {
            frame.nonce = None;
            self.acks = self.acks.and(AckTimes { sent: 1, slowest: now - frame.ended, missed: 0 });
        }
    }

    /// The frame with this `checksum`, which the chip has fused. It tells that after any acknowledgement.
    pub(super) fn fused(&mut self, checksum: u16) -> Option<HeardFrame> {
        let frame = self.frames.iter().find(|one| CHECKSUM.checksum(&one.on_air()) == checksum)?;
        self.acks.missed += u32::from(frame.nonce.is_some());
        Some(frame.clone())
    }
}
