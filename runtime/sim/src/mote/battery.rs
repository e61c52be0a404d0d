//! The voltage of motes' batteries as they drain.

use std::collections::{HashMap, VecDeque};

use motesql_input::{SensorInfo, typical_nanojoules};
use motesql_runtime::limits::QUERIES;
use motesql_runtime::{Measurement, Micros, Moment, Name};

use super::Meter;
use crate::{Hardware, World};

/// Two alkaline cells under a light load: the share that has been drawn, and the volts then.
const DISCHARGE_CURVE: [(f64, f64); 5] =
    [(0.0, 3.1), (0.1, 2.9), (0.5, 2.55), (0.9, 2.25), (1.0, 2.0)];

const NAME: &str = "voltage";

/// The voltage sensors of motes that have batteries.
pub(crate) struct Batteries {
    joules: f64,
    hardware: Hardware,
    /// Each mote's last few samples. The truth needs them, as the voltage has fallen since.
    samples: HashMap<usize, VecDeque<Sample>>,
}

struct Sample {
    moment: Moment,
    at: Micros,
    value: Measurement,
}

impl Batteries {
    pub const SENSOR: Name = Name::of(NAME);

    pub fn new(joules: f64, hardware: Hardware) -> Self {
        Self { joules, hardware, samples: HashMap::new() }
    }

    pub fn sensor() -> SensorInfo {
        let nanojoules = typical_nanojoules(Self::SENSOR);
        SensorInfo {
            name: NAME.into(),
            decimals: 3,
            min: 2000,
            max: 3300,
            nullable: false,
            nanojoules,
        }
    }

    /// The voltage of `mote` at `now`. A root has mains power.
    pub fn voltage(&self, world: &World, mote: usize, meter: &Meter, now: Micros) -> Measurement {
        let drawn = if world.is_root(mote) { 0.0 } else { meter.drawn_joules(&self.hardware, now) };
        Measurement { units: (1000.0 * volts(drawn / self.joules)).round() as i64, decimals: 3 }
    }

    /// Notes that `mote` has read `value` for `moment`.
    pub fn record(&mut self, mote: usize, moment: Moment, at: Micros, value: Measurement) {
        let samples = self.samples.entry(mote).or_default();
        samples.truncate(2 * QUERIES);
        samples.push_front(Sample { moment, at, value });
    }

    /// What `mote` read for the `moment` that `began` then, if it did.
    pub fn sampled(&self, mote: usize, moment: Moment, began: Micros) -> Option<Measurement> {
        let distance = |sample: &&Sample| (sample.at - began).0.abs();
        let alike = self.samples.get(&mote)?.iter().filter(|sample| sample.moment == moment);
        let nearest = alike.min_by_key(distance).filter(|one| distance(one) < moment.period.0);
        nearest.map(|sample| sample.value)
    }
}

/// The share of their charge that two alkaline cells have left when they give so many `volts`.
pub fn share_left_at(volts: f64) -> f64 {
    let end = DISCHARGE_CURVE.partition_point(|&(_, given)| given > volts);
    let end = end.clamp(1, DISCHARGE_CURVE.len() - 1);
    let [(from, high), (to, low)] = [DISCHARGE_CURVE[end - 1], DISCHARGE_CURVE[end]];
    (1.0 - from - (to - from) * (high - volts) / (high - low)).clamp(0.0, 1.0)
}

fn volts(share_drawn: f64) -> f64 {
    let share = share_drawn.min(1.0);
    let end = DISCHARGE_CURVE.partition_point(|&(drawn, _)| drawn < share).max(1);
    let [(from, high), (to, low)] = [DISCHARGE_CURVE[end - 1], DISCHARGE_CURVE[end]];
    high + (low - high) * (share - from) / (to - from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_voltage_runs_straight_between_the_points_of_the_curve() {
        let millivolts = [0.0, 0.05, 0.7, 1.0, 1.5].map(|share| (1000.0 * volts(share)).round());
        assert_eq!(millivolts, [3100.0, 3000.0, 2400.0, 2000.0, 2000.0]);
        let left = [3.3, 3.0, 2.4, 1.8].map(|volts| (100.0 * share_left_at(volts)).round());
        assert_eq!(left, [100.0, 95.0, 30.0, 0.0]);
    }
}
