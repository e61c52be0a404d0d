//! A mote's place in the rings, and how firmly it is tied to the ring inside it.
//!
//! The more of the flood a mote heard from inner rings, the likelier they are to hear it. A firmer
//! footing means a later turn in the slot, so that well-placed motes carry along what they overhear
//! from badly placed ones.

use super::Place;
use crate::Ring;

/// The parts of a slot, one for each grade of footing.
pub(super) const GRADES: u8 = 4;

#[derive(Clone, Copy)]
pub(super) struct Footing {
    pub place: Place,
    bytes_from_inside: u16,
}

impl Footing {
    pub fn at(place: Place) -> Self {
        Self { place, bytes_from_inside: 0 }
    }

    /// Notes `bytes` of the plan from a sender that would put the mote in the ring `offered`.
    pub fn hear(&mut self, offered: Ring, bytes: usize) {
        if offered <= self.place.ring {
            self.bytes_from_inside = self.bytes_from_inside.saturating_add(bytes as u16);
        }
    }

    /// From 0, for one announcement's worth or less, to one below [`GRADES`].
    pub fn grade(self, plan_bytes: usize) -> u8 {
        usize::from(self.bytes_from_inside).div_ceil(plan_bytes).clamp(1, GRADES.into()) as u8 - 1
    }
}
