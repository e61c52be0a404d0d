//! The station that a gateway serves, and its clock.

use motesql_runtime::{Micros, Schedule};

use crate::network::mqtt::Session;

pub(super) struct StationSession {
    pub session: Session,
    pub clock: ClockOffset,
    /// `None` until the station counts the gateway among its own.
    pub turn: Option<u32>,
    /// When it sent its last call and its last wake, on its clock.
    pub call: Micros,
    pub wake: Micros,
    /// When it last answered, on the gateway's.
    pub heard: Micros,
}

/// The station's clock, as far as a question and its answer tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ClockOffset {
    /// How far it is ahead of the gateway's.
    offset: Micros,
    /// The most that this was wrong by, and when.
    error: Micros,
    at: Micros,
}

impl ClockOffset {
    /// The station's clock showed `theirs` at some time from `asked` to `now`.
    pub fn new(asked: Micros, theirs: Micros, now: Micros) -> Self {
        let error = Micros((now - asked).0 / 2);
        Self { offset: theirs - (asked + error), error, at: now }
    }

    /// What it shows when the gateway's shows `time`.
    pub fn shows(self, time: Micros) -> Micros {
        time + self.offset
    }

    /// Goes by a `later` one if that has a smaller error bound, or proves this one wrong.
    pub fn improve(&mut self, later: Self) {
        let error = self.error + Schedule::drift_in(later.at - self.at);
        let difference = Micros((later.offset - self.offset).0.abs());
        if later.error <= error || difference > error + later.error {
            *self = later;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64Mcg;

    use super::*;

    #[test]
    fn a_drifting_clock_is_followed_to_5_ms_over_a_slow_path_that_often_stalls() {
        let mut random = Pcg64Mcg::seed_from_u64(0);
        let station = |time: Micros| Micros(7_000_000 + time.0 + time.0 / 25_000);
        let mut offset = None::<ClockOffset>;
        for hello in 0..8640 {
            // Each way takes 40 ms and up to 2 more, and one message in eight is held up for long.
            let mut delay = || {
                let stall = if random.random_ratio(1, 8) { 300_000 } else { 0 };
                Micros(40_000 + random.random_range(0..2000) + stall)
            };
            let asked = Micros::from_millis(10_000) * hello;
            let answered = asked + delay();
            let now = answered + delay();
            let sample = ClockOffset::new(asked, station(answered), now);
            let offset = offset.get_or_insert(sample);
            offset.improve(sample);
            // The jitter is 1 ms, and the drift 0.4 ms for each hello in a run of stalled ones.
            let error = (offset.shows(now) - station(now)).0.abs();
            assert!(hello < 10 || error < 1000 + 400 * 10, "{error} µs at {hello}");
        }
    }

    #[test]
    fn a_clock_that_has_jumped_is_followed_at_once() {
        let mut offset = ClockOffset::new(Micros(0), Micros(50), Micros(100));
        let later = ClockOffset::new(Micros(1000), Micros(900_000), Micros(9000));
        offset.improve(later);
        assert_eq!(offset, later);
    }
}
