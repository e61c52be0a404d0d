//! A mote's distance from the root, which says when it speaks: the farthest speak first.
//!
//! Distance is counted in rings, and within a ring in finer steps. A mote with poor links inward
//! stands farther out than its well-placed neighbours, so that they carry its readings along.

use super::Place;
use crate::{Fragment, Micros, Report, Ring, Schedule};

/// Distances are in steps, of which a ring has this many.
pub(super) const RING: i32 = 256;

/// Reports give a distance to an eighth of a ring.
pub(super) const EIGHTH: i32 = RING / 8;

/// Where the root stands in its ring. On perfect links all motes come to stand there in theirs.
const ROOT_STEPS: u8 = (3 * EIGHTH + EIGHTH / 2) as u8;

/// Each announcement heard from an inner ring during the flood starts a mote this much farther in.
const STEPS_PER_ANNOUNCEMENT: usize = 56;

#[derive(Clone, Copy)]
pub(super) struct Footing {
    pub place: Place,
    /// From the ring's inner edge.
    steps: u8,
}

impl Footing {
    /// All zeros, which take no flash in a static.
    pub const BLANK: Self = Self { place: Place::ROOT, steps: 0 };

    pub const fn at(place: Place) -> Self {
        Self { place, steps: if place.ring.0 == Ring::ROOT.0 { ROOT_STEPS } else { u8::MAX } }
    }

    /// Notes a fragment with `bytes` of the plan.
    pub fn hear(&mut self, fragment: Fragment, bytes: usize) {
        self.place.crowd = self.place.crowd.saturating_add((fragment.offset == 0).into());
        if fragment.ring < self.place.ring && fragment.age < Micros::ZERO {
            let steps = bytes * STEPS_PER_ANNOUNCEMENT / usize::from(fragment.total.max(1));
            self.steps = self.steps.saturating_sub(steps as u8).max(EIGHTH as u8 - 1);
        }
    }

    pub fn distance(self) -> i32 {
        i32::from(self.place.ring.0) * RING + i32::from(self.steps)
    }

    /// The distance as a report gives it, beside the ring.
    pub fn eighth(self) -> u8 {
        self.steps / EIGHTH as u8
    }

    /// The distance of the sender of `report`, and whether that is less than the mote's own.
    pub fn distance_of(self, report: Report) -> Option<(i32, bool)> {
        let ring = self.place.ring.nearest(report.ring)?;
        let distance = i32::from(ring.0) * RING + i32::from(report.eighth) * EIGHTH + EIGHTH / 2;
        Some((distance, (ring, report.eighth) < (self.place.ring, self.eighth())))
    }

    /// Moves as near to `distance` as there is a slot for.
    pub fn move_to(&mut self, distance: i32, schedule: &Schedule) {
        let distance = distance.min(i32::from(schedule.last_ring().0) * RING + RING - 1).max(RING);
        (self.place.ring, self.steps) = (Ring((distance / RING) as u16), distance as u8);
    }
}
