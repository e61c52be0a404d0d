//! Made-up indoor readings, for when no file gives real ones. They begin at nine in the morning.

use std::f64::consts::TAU;

use motesql_input::{SensorInfo, typical_nanojoules};
use motesql_runtime::{Measurement, Moment, Name};
use rand::{Rng, RngExt, SeedableRng};

use crate::{Random, Stream};

const MICROS_PER_DAY: f64 = 86_400e6;

/// Three hours: how far the daily wave has risen when a query begins.
const FIRST_PHASE: f64 = 0.125;

/// A reading is `mean`, plus a daily wave, plus an offset for the mote, plus noise.
struct Model {
    name: &'static str,
    decimals: u8,
    range: [f64; 2],
    mean: f64,
    daily_swing: f64,
    spread: f64,
    noise: f64,
}

#[rustfmt::skip]
const MODELS: [Model; 9] = [
    Model { name: "temp",     decimals: 2, range: [0.0, 50.0],   mean: 20.0,  daily_swing: 3.0,   spread: 2.0,   noise: 0.1 },
    Model { name: "humidity", decimals: 1, range: [0.0, 100.0],  mean: 45.0,  daily_swing: -6.0,  spread: 5.0,   noise: 0.4 },
    Model { name: "light",    decimals: 0, range: [0.0, 1023.0], mean: 250.0, daily_swing: 250.0, spread: 130.0, noise: 8.0 },
    Model { name: "voltage",  decimals: 3, range: [2.0, 3.3],    mean: 2.75,  daily_swing: 0.02,  spread: 0.15,  noise: 0.002 },
    Model { name: "accel_x",  decimals: 0, range: [0.0, 1023.0], mean: 512.0, daily_swing: 0.0,   spread: 20.0,  noise: 3.0 },
    Model { name: "accel_y",  decimals: 0, range: [0.0, 1023.0], mean: 512.0, daily_swing: 0.0,   spread: 20.0,  noise: 3.0 },
    Model { name: "mag_x",    decimals: 0, range: [0.0, 1023.0], mean: 480.0, daily_swing: 2.0,   spread: 60.0,  noise: 5.0 },
    Model { name: "mag_y",    decimals: 0, range: [0.0, 1023.0], mean: 540.0, daily_swing: 2.0,   spread: 60.0,  noise: 5.0 },
    Model { name: "noise",    decimals: 0, range: [0.0, 1023.0], mean: 200.0, daily_swing: 80.0,  spread: 60.0,  noise: 40.0 },
];

/// The random streams of the models are numbered in sets of this many, so that one more changes no
/// other's.
const MODELS_IN_SET: usize = 4;

pub(crate) struct SyntheticSensors {
    seed: u64,
}

impl SyntheticSensors {
    pub fn new(seed: u64) -> Self {
        Self { seed: Stream::Readings.of(seed).next_u64() }
    }

    pub(crate) fn sensors() -> Vec<SensorInfo> {
        let info = |model: &Model| {
            let [min, max] = model.range.map(|end| model.units(end));
            SensorInfo {
                name: model.name.into(),
                decimals: model.decimals,
                min,
                max,
                nullable: false,
                nanojoules: typical_nanojoules(Name::of(model.name)),
            }
        };
        MODELS.iter().map(info).collect()
    }

    /// A function of its arguments alone, so that the truth sees what the mote saw.
    pub(crate) fn read(&self, mote: usize, sensor: Name, moment: Moment) -> Option<Measurement> {
        let (column, model) =
            MODELS.iter().enumerate().find(|(_, model)| Name::of(model.name) == sensor)?;
        let (set, number) = (column / MODELS_IN_SET, mote * MODELS_IN_SET + column % MODELS_IN_SET);
        let mut of_mote = Random::seed_from_u64(self.seed ^ (set as u64) << 32 ^ number as u64);
        let mut of_moment = Random::seed_from_u64(of_mote.next_u64() ^ moment.elapsed().0 as u64);
        let wave = (TAU * (FIRST_PHASE + moment.elapsed().0 as f64 / MICROS_PER_DAY)).sin();
        let value = model.mean
            + model.daily_swing * wave
            + model.spread * bell(&mut of_mote)
            + model.noise * bell(&mut of_moment);
        let units = model.units(value.clamp(model.range[0], model.range[1]));
        Some(Measurement { units, decimals: model.decimals })
    }
}

impl Model {
    fn units(&self, value: f64) -> i64 {
        (value * 10f64.powi(self.decimals.into())).round() as i64
    }
}

/// Roughly normal, with mean 0 and variance 1.
fn bell(random: &mut Random) -> f64 {
    (0..3).map(|_| random.random_range(-1.0..1.0)).sum()
}
