//! A query's time on a mote's own clock.
//!
//! The root's clock is the network's; where there are several, the station sets them.
//! Every report says when it was sent, and a mote that hears one
//! from an inner ring sets its clock by it. In between the clocks drift, so a mote listens earlier
//! and longer the longer ago that was. No rate is estimated: errors in one grow from ring to ring,
//! and a crystal's rate changes with the weather.

use crate::{Micros, Schedule};

/// An *age* is a time from the start of epoch 0, as the mote believes it.
pub(super) struct Clock {
    /// The start of epoch 0 on the mote's clock.
    origin: Micros,
    /// The age at which an inner ring last gave the time.
    set_at: Micros,
}

impl Clock {
    /// A clock that was set `now`.
    pub fn new(now: Micros, origin: Micros) -> Self {
        Self { origin, set_at: now - origin }
    }

    pub fn age(&self, now: Micros) -> Micros {
        now - self.origin
    }

    /// The time on the mote's clock at `age`.
    pub fn local(&self, age: Micros) -> Micros {
        self.origin + age
    }

    /// How far the mote may have drifted from the next ring in by `age`.
    pub fn doubt(&self, age: Micros) -> Micros {
        Schedule::drift_in(age - self.set_at)
    }

    /// Puts the clock forward by `error`, but by no more than `most`: a greater error is more
    /// likely a frame that was held up. Tells whether the clock now agrees.
    pub fn adjust(&mut self, error: Micros, most: Micros) -> bool {
        let step = error.min(most).max(Micros::ZERO - most);
        self.origin = self.origin - step;
        step == error
    }

    /// Sets a root's clock, which has no doubts.
    pub fn set(&mut self, origin: Micros) {
        self.origin = origin;
    }

    /// Notes that the clock agrees with an inner ring's `now`.
    pub fn confirm(&mut self, now: Micros) {
        self.set_at = self.age(now);
    }
}
