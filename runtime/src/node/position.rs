//! A mote's position in a query's rings, which says when it reports: the farthest go first.
//!
//! Its [`Rank`] is its distance from the root, in rings and fractions of a ring. A mote with poor links
//! upstream ranks farther out than its well-placed neighbours, so that they carry its readings along.

use core::ops::{Add, Sub};

use crate::{Fragment, Micros, Place, Report, Ring, Schedule};

/// Ranks are in steps, of which a ring has this many.
pub const RING: i32 = 256;

/// Reports give a rank to an eighth of a ring.
pub const EIGHTH: i32 = RING / 8;

/// Where the root stands in its ring. On perfect links all motes come to stand there in theirs.
const ROOT_STEPS: u8 = (3 * EIGHTH + EIGHTH / 2) as u8;

/// Each announcement heard from an inner ring during the flood starts a mote this much farther in.
const STEPS_PER_ANNOUNCEMENT: usize = 56;

/// A distance from the root, in steps.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank(i32);

impl Rank {
    /// The rank that lies `steps` beyond the inner edge of `ring`.
    fn within(ring: Ring, steps: i32) -> Self {
        Self(i32::from(ring.0) * RING + steps)
    }

    /// The rank's ring, and its steps from that ring's inner edge. Anything inside the root counts
    /// as 0.
    pub fn split(self) -> (Ring, u8) {
        let steps = self.0.max(0);
        (Ring((steps / RING) as u16), (steps % RING) as u8)
    }

    /// The rank at the resolution of a report.
    pub fn eighths(self) -> i32 {
        self.0 / EIGHTH
    }
}

impl Add<i32> for Rank {
    type Output = Self;
    fn add(self, steps: i32) -> Self {
        Self(self.0 + steps)
    }
}

impl Sub for Rank {
    type Output = i32;
    fn sub(self, other: Self) -> i32 {
        self.0 - other.0
    }
}

#[derive(Clone, Copy)]
pub struct RingPosition {
    pub place: Place,
    /// From the ring's inner edge.
    steps: u8,
}

impl RingPosition {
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

    pub fn rank(self) -> Rank {
        Rank::within(self.place.ring, self.steps.into())
    }

    /// The rank as a report gives it, beside the ring.
    pub fn eighth(self) -> u8 {
        self.steps / EIGHTH as u8
    }

    /// The rank of the sender of `report`, and whether that is less than the mote's own.
    pub fn rank_of(self, report: Report) -> Option<(Rank, bool)> {
        let ring = self.place.ring.nearest(report.ring)?;
        let rank = Rank::within(ring, i32::from(report.eighth) * EIGHTH + EIGHTH / 2);
        Some((rank, (ring, report.eighth) < (self.place.ring, self.eighth())))
    }

    /// Moves as near to `rank` as there is a slot for.
    pub fn move_to(&mut self, rank: Rank, schedule: &Schedule) {
        let outermost = Rank::within(schedule.last_ring(), RING - 1);
        (self.place.ring, self.steps) = rank.min(outermost).max(Rank(RING)).split();
    }
}
