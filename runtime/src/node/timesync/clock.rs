//! A query's time on a mote's own clock, and a bound on its error.

use crate::{Epoch, Micros, Schedule};

/// An *age* is a time from the start of epoch 0, as the mote believes it.
pub struct QueryClock {
    /// The start of epoch 0 on the mote's clock.
    origin: Micros,
    /// The age at which an inner ring last gave the time.
    set_at: Micros,
}

impl QueryClock {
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

    /// Whether the mote must hear an inner ring in `epoch`, lest it drift too far in the next.
    pub fn needs_sync(&self, epoch: Epoch, schedule: &Schedule) -> bool {
        self.drift_bound(schedule.start_of(epoch.next()) + schedule.period) > half_guard(schedule)
    }

    /// How far the neighbours' clocks may be from the mote's own during `epoch`.
    pub fn tolerance(&self, epoch: Epoch, schedule: &Schedule) -> Micros {
        let own = self.drift_bound(schedule.start_of(epoch.next()));
        half_guard(schedule) + half_guard(schedule).max(own)
    }

    /// How far the mote may have drifted from the next ring in by `age`.
    fn drift_bound(&self, age: Micros) -> Micros {
        Schedule::drift_in(age - self.set_at)
    }

    /// Puts the clock forward by `error`, but by no more than `most`: a greater error is more
    /// likely a frame that was held up. Tells whether the clock now agrees.
    pub fn adjust(&mut self, error: Micros, most: Micros) -> bool {
        let step = error.min(most).max(Micros::ZERO - most);
        self.origin = self.origin - step;
        step == error
    }

    /// Sets a root's clock to its station's.
    pub fn set(&mut self, origin: Micros) {
        self.origin = origin;
    }

    /// Notes that the clock agrees with an inner ring's `now`.
    pub fn confirm(&mut self, now: Micros) {
        self.set_at = self.age(now);
    }
}

/// Half the guard is for the mote's own drift, and half for that of its neighbours.
fn half_guard(schedule: &Schedule) -> Micros {
    Micros(schedule.guard.0 / 2)
}
