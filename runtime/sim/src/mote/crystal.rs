//! A mote's own clock, which began when the mote booted and runs a little fast or slow.

use std::f64::consts::TAU;

use motesql_runtime::Micros;

const FRACTION_BITS: u32 = 40;

const RADIANS_PER_MICRO: f64 = TAU / 86_400e6;

/// Arguments called `now` are on the true clock, which no mote sees.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crystal {
    pub booted_at: Micros,
    /// What it gains in a unit of time, as a binary fraction.
    gain: i64,
    /// Its rate also follows a sine wave over a day, of this height and phase.
    swing_ppm: f32,
    phase: f32,
}

impl Crystal {
    /// `ppm` and any swing must together lie within ±900.
    pub fn new(booted_at: Micros, ppm: f64) -> Self {
        Self {
            booted_at,
            gain: (ppm * 1e-6 * (1u64 << FRACTION_BITS) as f64) as i64,
            swing_ppm: 0.0,
            phase: 0.0,
        }
    }

    /// The same with a rate that wanders by `ppm` either way, from a `phase` in radians.
    pub fn with_swing(self, ppm: f64, phase: f64) -> Self {
        Self { swing_ppm: ppm as f32, phase: phase as f32, ..self }
    }

    pub fn shows(self, now: Micros) -> Micros {
        let running = (now - self.booted_at).0;
        let mut gained = i128::from(running) * i128::from(self.gain);
        if self.swing_ppm != 0.0 {
            gained += (self.gained_by_swing(now) * (1u64 << FRACTION_BITS) as f64) as i128;
        }
        Micros(running + (gained >> FRACTION_BITS) as i64)
    }

    /// How much it gains `now`, in parts per million.
    pub fn ppm_at(self, now: Micros) -> f64 {
        // The rate changes only once a second, so that an emulated chip need not replan its timers.
        let angle = (now.0 >> 20 << 20) as f64 * RADIANS_PER_MICRO + f64::from(self.phase);
        let steady = self.gain as f64 / (1u64 << FRACTION_BITS) as f64 * 1e6;
        steady + f64::from(self.swing_ppm) * libm::sin(angle)
    }

    /// The integral of the sine wave since the boot, in microseconds.
    fn gained_by_swing(self, now: Micros) -> f64 {
        let cosine =
            |time: Micros| libm::cos(time.0 as f64 * RADIANS_PER_MICRO + f64::from(self.phase));
        f64::from(self.swing_ppm) * 1e-6 / RADIANS_PER_MICRO
            * (cosine(self.booted_at) - cosine(now))
    }

    /// The first moment from `now` on at which it shows `time` or later.
    pub fn reaches(self, time: Micros, mut now: Micros) -> Micros {
        while let left @ 1.. = (time - self.shows(now)).0 {
            // Nearly all of the way, so as never to pass it.
            now += Micros((left - (left >> 10) - 1).max(1));
        }
        now
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swing_reaches_its_height_either_way_and_cancels_over_a_day() {
        let crystal = Crystal::new(Micros::ZERO, 0.0).with_swing(20.0, 0.0);
        let (second, hour) = (Micros(1_000_000), Micros(3_600_000_000));
        for (hours, ppm) in [(0, 0), (6, 20), (12, 0), (18, -20)] {
            let gained =
                crystal.shows(hour * hours + second) - crystal.shows(hour * hours) - second;
            assert!((gained.0 - ppm).abs() <= 1, "{hours}: {gained:?}");
            let at = crystal.reaches(hour * (hours + 1), Micros::ZERO);
            assert!(
                crystal.shows(at - Micros(1)) < hour * (hours + 1)
                    && hour * (hours + 1) <= crystal.shows(at)
            );
        }
        assert!((crystal.shows(hour * 24) - hour * 24).0.abs() <= 1);
    }

    #[test]
    fn forty_parts_per_million_are_104_seconds_in_30_days() {
        let month = Micros::from_millis(30 * 86_400_000);
        for (ppm, gained_ms) in [(40.0, 103_680), (-40.0, -103_680), (0.0, 0)] {
            let crystal = Crystal::new(Micros::ZERO, ppm);
            assert!(((crystal.shows(month) - month).0 - gained_ms * 1000).abs() < 5);
            let at = crystal.reaches(month, Micros::ZERO);
            assert!(crystal.shows(at - Micros(1)) < month && month <= crystal.shows(at));
        }
    }
}
