//! Putting a plan together from fragments of any size, in any order, from any senders.

use crate::limits::PLAN_BYTES;
use crate::{Fragment, QueryId};

pub(super) struct Assembly {
    /// The query being assembled, and the length of its plan.
    subject: Option<(QueryId, u16)>,
    /// One bit for each byte that has arrived.
    arrived: [u8; PLAN_BYTES / 8],
    bytes: [u8; PLAN_BYTES],
}

impl Assembly {
    pub fn new() -> Self {
        Self { subject: None, arrived: [0; PLAN_BYTES / 8], bytes: [0; PLAN_BYTES] }
    }

    /// Adds a piece, and gives the plan if that completes it. A piece of another plan starts over.
    pub fn add(&mut self, fragment: Fragment, piece: &[u8]) -> Option<&[u8]> {
        let subject = (fragment.query, fragment.total);
        if self.subject.replace(subject) != Some(subject) {
            self.arrived.fill(0);
        }
        for (index, &byte) in (usize::from(fragment.offset)..).zip(piece) {
            self.bytes[index] = byte;
            self.arrived[index / 8] |= 1 << (index % 8);
        }
        let arrived: u32 = self.arrived.iter().map(|bits| bits.count_ones()).sum();
        self.subject.take_if(|_| arrived == fragment.total.into())?;
        Some(&self.bytes[..fragment.total.into()])
    }
}
