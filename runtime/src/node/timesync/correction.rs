//! Whether a mote corrects its clock by a neighbour's report, and by how much.
//!
//! Delay only makes a timestamp look late. So a late frame corrects the clock by at most the mote's
//! tolerance, and an early one from an inner ring sets it.

use crate::{Micros, Schedule};

/// What a report from the mote's own ring or an inner one says of the time.
pub struct Timestamp {
    /// How far the sender's clock is ahead of the mote's.
    pub error: Micros,
    pub is_from_inner_ring: bool,
    pub is_of_this_epoch: bool,
    /// Whether the sender says that its own clock is not to be relied on.
    pub is_degraded: bool,
}

/// What the mote knows of its own clock.
pub struct SyncStatus {
    /// See [`QueryClock::tolerance`](super::QueryClock::tolerance).
    pub tolerance: Micros,
    /// Whether it has long had no route to the root, and so has little to lose by a late timestamp.
    pub is_disconnected: bool,
    /// Whether timestamps are unambiguous. If they can wrap round, none sets the clock outright.
    pub has_exact_stamps: bool,
}

pub enum Correction {
    /// Move the clock toward the sender's, by at most this.
    Adjust(Micros),
    /// The clock is off by more than a slot: take the sender's, and give up this epoch.
    Reset,
}

impl Timestamp {
    /// `None` if the mote knows the time at least as well as the sender.
    pub fn correction(&self, own: &SyncStatus, schedule: &Schedule) -> Option<Correction> {
        let size = self.error.max(Micros::ZERO - self.error);
        let (is_early, is_near) = (self.error > own.tolerance, size + size <= schedule.period);
        let is_convincing = if own.is_disconnected {
            is_early || is_near
        } else {
            is_early && self.is_of_this_epoch
        };
        if self.is_from_inner_ring && own.has_exact_stamps && is_convincing {
            let is_far = size > own.tolerance.max(schedule.slot);
            return Some(if is_far { Correction::Reset } else { Correction::Adjust(size) });
        }
        let needs_time = is_unsynchronised(own.tolerance, schedule);
        let knows_better = if self.is_from_inner_ring {
            needs_time || !self.is_degraded
        } else {
            needs_time && !self.is_degraded
        };
        (knows_better && is_near).then_some(Correction::Adjust(own.tolerance))
    }
}

/// Whether a mote with this `tolerance` has gone too long without the time for others to rely on it.
pub fn is_unsynchronised(tolerance: Micros, schedule: &Schedule) -> bool {
    tolerance > schedule.guard * 2
}
