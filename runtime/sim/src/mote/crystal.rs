//! A mote's own clock, which began when the mote booted and runs a little fast or slow.

use motesql_runtime::Micros;

const FRACTION_BITS: u32 = 40;

/// Arguments called `now` are on the true clock, which no mote sees.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crystal {
    pub booted_at: Micros,
    /// What it gains in a unit of time, as a binary fraction.
    gain: i64,
}

impl Crystal {
    /// `ppm` must lie within ±900.
    pub fn new(booted_at: Micros, ppm: f64) -> Self {
        Self { booted_at, gain: (ppm * 1e-6 * (1u64 << FRACTION_BITS) as f64) as i64 }
    }

    pub fn shows(self, now: Micros) -> Micros {
        let running = (now - self.booted_at).0;
        Micros(running + ((i128::from(running) * i128::from(self.gain)) >> FRACTION_BITS) as i64)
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
