//! Putting a plan together from fragments of any size, in any order, from any senders.

use crate::limits::PLAN_BYTES;
use crate::node::position::RingPosition;
use crate::{Fragment, Place, QueryId};

pub struct Reassembler {
    query: QueryId,
    total: u16,
    /// The bytes yet to arrive; none while no plan is being assembled.
    missing: u16,
    position: RingPosition,
    /// One bit for each byte that has arrived.
    arrived: [u8; PLAN_BYTES / 8],
}

impl Reassembler {
    pub const fn new() -> Self {
        let position = RingPosition::at(Place::ROOT);
        Self { query: QueryId(0), total: 0, missing: 0, position, arrived: [0; PLAN_BYTES / 8] }
    }

    /// Adds to `plan` a piece whose sender offers the mote `place`. If that completes the plan,
    /// gives the best place that was offered. A piece of another plan starts over.
    pub fn add(
        &mut self,
        plan: &mut [u8],
        fragment: Fragment,
        piece: &[u8],
        place: Place,
    ) -> Option<RingPosition> {
        let Fragment { query, total, offset, .. } = fragment;
        if self.missing == 0 || (self.query, self.total) != (query, total) {
            *self = Self {
                query,
                total,
                missing: total,
                position: RingPosition::at(place),
                ..Self::new()
            };
        }
        if place.ring < self.position.place.ring {
            self.position = RingPosition::at(Place { crowd: self.position.place.crowd, ..place });
        }
        self.position.hear(fragment, piece.len());

        for (index, &byte) in (usize::from(offset)..).zip(piece) {
            let (bits, bit) = (&mut self.arrived[index / 8], 1 << (index % 8));
            self.missing -= u16::from(*bits & bit == 0);
            *bits |= bit;
            plan[index] = byte;
        }
        (self.missing == 0).then_some(self.position)
    }
}
