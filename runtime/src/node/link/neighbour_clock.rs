//! A neighbour's own clock, as its acknowledgements show it.
//!
//! A mote never adjusts its own clock, so the offset and the rate between two of them depend on those
//! two crystals alone. No error is passed on from ring to ring.

use crate::{Micros, WrappedTime};

/// How far two timestamps together may be off: each by a tick of a 32 kHz crystal at either end.
const JITTER: Micros = Micros(96);

/// The rate is measured over at least this long if it can be, and then afresh.
const BASELINE: Micros = Micros::from_millis(120_000);

/// In parts per million: how far the rates may differ before that has been measured, and how far a
/// measured one may be off at least.
const UNKNOWN_RATE_PPM: i64 = 100;
const LEAST_ERROR_PPM: i64 = 2;

/// With the weather, a rate changes by one part per million in this time.
const TIME_TO_WANDER: Micros = Micros::from_millis(300_000);

/// A clock that gains or loses more than one part in this many, and this much on top, has been reset.
const GREATEST_GAIN: i64 = 1000;
const LATENESS: Micros = Micros(500);

#[derive(Clone, Copy)]
pub struct NeighbourClock {
    /// The time of the last timestamp, on this mote's clock and on the neighbour's.
    read_at: Micros,
    shown: WrappedTime,
    /// The time from the timestamp that the rate is being measured from to the last, and what the
    /// neighbour's clock gained meanwhile, in microseconds.
    baseline: u32,
    gained: i32,
    /// How much faster the neighbour's runs.
    rate_ppb: i32,
    rate_error_ppm: u8,
}

impl NeighbourClock {
    /// A clock that has `shown` this time `at` that one.
    pub fn new(at: Micros, shown: WrappedTime) -> Self {
        Self {
            read_at: at,
            shown,
            baseline: 0,
            gained: 0,
            rate_ppb: 0,
            rate_error_ppm: UNKNOWN_RATE_PPM as u8,
        }
    }

    /// Takes another timestamp, and with it a new rate if that is surer than the old one.
    pub fn update(&mut self, at: Micros, shown: WrappedTime) {
        let elapsed = (at - self.read_at).0.max(0);
        let gained = shown.since(Micros(i64::from(self.shown.0) + elapsed)).0;
        if gained.abs() > elapsed / GREATEST_GAIN + LATENESS.0 {
            *self = Self::new(at, shown);
            return;
        }
        let (baseline, gained) =
            (elapsed + i64::from(self.baseline), gained + i64::from(self.gained));
        let (error_ppm, is_complete) =
            (JITTER.0 * 1_000_000 / baseline.max(1), baseline >= BASELINE.0);
        if error_ppm < self.rate_error_ppm.into() || is_complete {
            (self.rate_ppb, self.rate_error_ppm) =
                ((gained * 1_000_000_000 / baseline) as i32, error_ppm as u8);
        }
        (self.baseline, self.gained) =
            if is_complete { (0, 0) } else { (baseline as u32, gained as i32) };
        (self.read_at, self.shown) = (at, shown);
    }

    /// Whether a timestamp agrees with what is known.
    pub fn expects(&self, at: Micros, shown: WrappedTime) -> bool {
        let error = shown.since(Micros(self.shows(at).0.into()));
        error.0.abs() <= (self.uncertainty(at) + JITTER).0
    }

    pub fn read_at(&self) -> Micros {
        self.read_at
    }

    /// What the neighbour's clock shows when this mote's shows `time`.
    pub fn shows(&self, time: Micros) -> WrappedTime {
        let elapsed = time - self.read_at;
        let gained = elapsed.as_millis().saturating_mul(self.rate_ppb.into()) / 1_000_000;
        WrappedTime::of(Micros(i64::from(self.shown.0) + elapsed.0 + gained))
    }

    /// How far that may be off.
    pub fn uncertainty(&self, time: Micros) -> Micros {
        let elapsed = time - self.read_at;
        let wander = i64::from(elapsed / TIME_TO_WANDER).min(UNKNOWN_RATE_PPM);
        let ppm = i64::from(self.rate_error_ppm) + LEAST_ERROR_PPM + wander;
        Micros(elapsed.as_millis() * ppm / 1000)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A clock that runs 60 ppm fast, and wraps round after 100 seconds.
    fn theirs(seconds: i64) -> (Micros, WrappedTime) {
        (Micros(seconds * 1_000_000), WrappedTime::of(Micros(seconds * 1_000_060 - 100_000_000)))
    }

    #[test]
    fn two_timestamps_predict_five_minutes_to_a_few_milliseconds() {
        let ((first, shown), (later, truth)) = (theirs(0), theirs(330));
        let mut clock = NeighbourClock::new(first, shown);
        assert_eq!(clock.uncertainty(later), Micros(33_990));
        clock.update(theirs(30).0, theirs(30).1);
        // A retry just afterwards is late by a tick, which must not spoil the rate.
        clock.update(theirs(30).0 + Micros(3000), WrappedTime(theirs(30).1.0.wrapping_add(3030)));
        assert!(truth.since(Micros(clock.shows(later).0.into())).0.abs() <= 350);
        assert!(clock.uncertainty(later) < Micros(2000));
    }

    #[test]
    fn a_reboot_makes_the_rate_unknown() {
        let mut clock = NeighbourClock::new(theirs(0).0, theirs(0).1);
        clock.update(theirs(30).0, theirs(30).1);
        clock.update(theirs(60).0, WrappedTime(5));
        assert_eq!(clock.shows(theirs(61).0), WrappedTime(1_000_005));
        assert_eq!(clock.uncertainty(theirs(61).0), Micros(102));
    }
}
