//! Putting a plan together from fragments of any size, in any order, from any senders.

use super::Place;
use super::footing::Footing;
use crate::limits::PLAN_BYTES;
use crate::{Fragment, QueryId};

pub(super) struct Assembly {
    subject: Option<Subject>,
    /// One bit for each byte that has arrived.
    arrived: [u8; PLAN_BYTES / 8],
    bytes: [u8; PLAN_BYTES],
}

/// The plan being assembled.
struct Subject {
    query: QueryId,
    total: u16,
    footing: Footing,
}

impl Assembly {
    pub fn new() -> Self {
        Self { subject: None, arrived: [0; PLAN_BYTES / 8], bytes: [0; PLAN_BYTES] }
    }

    /// Adds a piece whose sender offers the mote `place`. If that completes the plan, gives it with
    /// the best place that was offered. A piece of another plan starts over.
    pub fn add(
        &mut self,
        fragment: Fragment,
        piece: &[u8],
        place: Place,
    ) -> Option<(&[u8], Footing)> {
        let Fragment { query, total, offset, .. } = fragment;
        self.subject.take_if(|subject| (subject.query, subject.total) != (query, total));
        let subject = self.subject.get_or_insert_with(|| {
            self.arrived.fill(0);
            Subject { query, total, footing: Footing::at(place) }
        });
        if place.ring < subject.footing.place.ring {
            subject.footing = Footing::at(place);
        }
        subject.footing.hear(place.ring, piece.len());

        for (index, &byte) in (usize::from(offset)..).zip(piece) {
            self.bytes[index] = byte;
            self.arrived[index / 8] |= 1 << (index % 8);
        }
        let arrived: u32 = self.arrived.iter().map(|bits| bits.count_ones()).sum();
        let subject = self.subject.take_if(|_| arrived == total.into())?;
        Some((&self.bytes[..total.into()], subject.footing))
    }
}
