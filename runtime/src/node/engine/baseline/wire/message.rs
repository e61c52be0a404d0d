//! A baseline's messages: a label and then synopses, in as many reports as that takes.
//!
//! The papers count messages and not frames, so a message is of use only whole.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use crate::limits::MIN_FRAME_BYTES;
use crate::{NodeId, REPORT_HEADER_BYTES, WireError};

/// The most frames in one message.
pub const MESSAGE_FRAMES: usize = 255;

/// What [`Label::Piece`] takes at most.
const PIECE_LABEL_BYTES: usize = 9;

/// What a report's payload begins with. The order of the variants is part of the wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Label {
    /// For whoever hears it.
    Broadcast,
    /// A piece of a message that is too long for one frame, its own label included.
    Piece {
        /// Its sender.
        from: NodeId,
        /// Tells the sender's messages of an epoch apart.
        serial: u8,
        /// Which piece this is.
        index: u8,
        /// How many there are.
        count: u8,
    },
    /// For one parent.
    To(NodeId),
    /// Half of each sum for each of two parents.
    Split([NodeId; 2]),
    /// For one parent, who is to acknowledge it. The root names itself.
    Offer {
        /// Its sender.
        from: NodeId,
        /// The parent.
        to: NodeId,
        /// The frames that a message takes from the sender to the root, in sixteenths.
        cost: u16,
        /// Whether it has been sent before.
        is_retry: bool,
    },
    /// Nothing follows: the parent has the offer.
    Ack {
        /// The parent.
        from: NodeId,
        /// The child.
        to: NodeId,
        /// The parent's cost, as in an offer.
        cost: u16,
    },
    /// For all neighbours, which wait for it.
    Round {
        /// Its sender.
        from: NodeId,
        /// The sender's round.
        round: u16,
        /// Whether the sender now falls silent until it has news.
        is_last: bool,
    },
}

impl Label {
    /// Splits `bytes` into a label and what follows it.
    pub fn take(bytes: &[u8]) -> Result<(Self, &[u8]), WireError> {
        Ok(postcard::take_from_bytes(bytes)?)
    }

    /// The label, and then `body`.
    pub(crate) fn before(self, body: &[u8]) -> Vec<u8> {
        let mut room = [0; MIN_FRAME_BYTES as usize];
        let label = postcard::to_slice(&self, &mut room).expect("every label fits the least frame");
        [label, body].concat()
    }
}

/// The frames of `frame_bytes` that a message of `bytes` takes.
pub fn frames_for(bytes: usize, frame_bytes: u8) -> usize {
    let payload = usize::from(frame_bytes) - REPORT_HEADER_BYTES;
    if bytes <= payload { 1 } else { bytes.div_ceil(payload - PIECE_LABEL_BYTES) }
}

/// The payloads of the reports that carry `message`; none if it is too long.
pub(crate) fn split(message: Vec<u8>, from: NodeId, serial: u8, frame_bytes: u8) -> Vec<Vec<u8>> {
    let count = frames_for(message.len(), frame_bytes);
    if count == 1 {
        return vec![message];
    } else if count > MESSAGE_FRAMES {
        return Vec::new();
    }
    let chunks = message.chunks(message.len().div_ceil(count));
    let count = chunks.len() as u8;
    let piece = |(index, chunk)| Label::Piece { from, serial, index, count }.before(chunk);
    (0..=u8::MAX).zip(chunks).map(piece).collect()
}

/// The pieces of an epoch's unfinished messages.
#[derive(Clone, Debug, Default)]
pub struct Pieces(BTreeMap<(NodeId, u8), BTreeMap<u8, Vec<u8>>>);

impl Pieces {
    /// Takes a report's payload, and gives the message that it is or completes.
    pub fn add(&mut self, payload: &[u8]) -> Option<Vec<u8>> {
        let (Label::Piece { from, serial, index, count }, chunk) = Label::take(payload).ok()?
        else {
            return Some(payload.to_vec());
        };
        // Serials wrap round, and an old piece must not end up in a new message.
        self.0.retain(|&(sender, old), _| {
            sender != from || serial.wrapping_sub(old).cast_signed() < 64
        });
        let chunks = self.0.entry((from, serial)).or_default();
        chunks.insert(index, chunk.to_vec());
        if chunks.len() < count.into() {
            return None;
        }
        Some(self.0.remove(&(from, serial))?.into_values().flatten().collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_of_any_length_comes_together_from_frames_that_fit() {
        for (length, frame_bytes) in (0..300).flat_map(|length| [(length, 28), (length, 100)]) {
            let body: Vec<u8> = (0..length).map(|index| index as u8).collect();
            let message = Label::Broadcast.before(&body);
            let payloads = split(message.clone(), NodeId(u32::MAX), 7, frame_bytes);
            assert!(payloads.len() <= frames_for(message.len(), frame_bytes));
            assert!(
                payloads.iter().all(|one| one.len() + REPORT_HEADER_BYTES <= frame_bytes.into())
            );

            let (mut pieces, (first, rest)) = (Pieces::default(), payloads.split_first().unwrap());
            assert!(rest.iter().rev().chain(rest).all(|payload| pieces.add(payload).is_none()));
            assert_eq!(pieces.add(first), Some(message));
        }
    }

    #[test]
    fn a_piece_left_over_is_gone_before_its_serial_comes_round_again() {
        let payloads =
            |serial, byte| split(Label::Broadcast.before(&[byte; 22]), NodeId(1), serial, 28);
        let mut pieces = Pieces::default();
        for serial in 0..=u8::MAX {
            assert_eq!(pieces.add(&payloads(serial, 7)[0]), None);
        }
        assert_eq!(pieces.add(&payloads(0, 8)[1]), None);
    }
}
