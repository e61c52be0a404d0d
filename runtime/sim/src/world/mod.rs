//! The physical facts of a simulation: the motes, their links, and what their sensors read.

mod links;
mod topology;
mod trace;
mod weather;

use motesql_runtime::{Epoch, Micros, NodeId, SensorId};

pub(crate) use self::links::Links;
pub use self::links::Loss;
pub use self::topology::Topology;
pub(crate) use self::trace::Trace;
pub(crate) use self::weather::Weather;
use crate::WallTime;
use crate::input::{Positions, Series};

/// The most motes in a simulation. Each takes about 7 KiB.
pub(crate) const MAX_MOTES: usize = 250_000;

/// The sensors that give a mote's position come before all others.
const COORDINATES: [&str; 2] = ["x", "y"];

/// A deployment and its surroundings. Motes are numbered by their place among the ids.
pub struct World {
    /// In ascending order.
    pub(crate) ids: Vec<NodeId>,
    pub(crate) root: usize,
    pub(crate) positions: Option<Positions>,
    pub(crate) links: Links,
    pub(crate) source: Source,
}

/// Where readings come from.
pub(crate) enum Source {
    Weather(Weather),
    Trace(Trace),
}

/// When a query samples. Each query meets the readings from their beginning.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    pub epoch: Epoch,
    pub period: Micros,
}

/// What a data sheet would say of a sensor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SensorInfo {
    /// The attribute's name.
    pub name: String,
    /// Its resolution is `10^-decimals`.
    pub decimals: u8,
    /// Its least value, in units of the resolution.
    pub min: i64,
    /// Its greatest value.
    pub max: i64,
    /// Whether a reading can be missing.
    pub nullable: bool,
}

impl SensorInfo {
    fn of(name: &str, series: &Series, nullable: bool) -> Self {
        let (min, max) = series.range().unwrap_or_default();
        Self { name: name.into(), decimals: series.decimals(), min, max, nullable }
    }
}

impl Moment {
    fn elapsed(self) -> Micros {
        self.period * self.epoch.0
    }
}

impl World {
    /// The motes' ids, in ascending order.
    pub fn ids(&self) -> &[NodeId] {
        &self.ids
    }

    /// The mote that the station is attached to.
    pub fn root(&self) -> NodeId {
        self.ids[self.root]
    }

    /// Every mote's sensors.
    pub fn sensors(&self) -> impl Iterator<Item = (SensorId, SensorInfo)> {
        let coordinates =
            COORDINATES.iter().enumerate().map(|(axis, name)| match self.axis(axis) {
                Some(series) => SensorInfo::of(name, series, false),
                None => SensorInfo::of(name, &Series::default(), true),
            });
        let others = match &self.source {
            Source::Weather(_) => Weather::sensors(),
            Source::Trace(trace) => trace.sensors(),
        };
        (0..=u8::MAX).map(SensorId).zip(coordinates.chain(others))
    }

    /// The number of epochs of `period` that the readings last, if they end.
    pub fn epochs(&self, period: Micros) -> Option<u32> {
        self.trace()?.epochs(period)
    }

    /// When `epoch` samples, if the readings have times.
    pub fn time_of(&self, epoch: Epoch, period: Micros) -> Option<WallTime> {
        self.trace()?.time_of(Moment { epoch, period })
    }

    pub(crate) fn index_of(&self, id: NodeId) -> Option<usize> {
        self.ids.binary_search(&id).ok()
    }

    pub(crate) fn read(&self, mote: usize, sensor: SensorId, moment: Moment) -> Option<i64> {
        let sensor = usize::from(sensor.0);
        match (sensor.checked_sub(COORDINATES.len()), &self.source) {
            (None, _) => self.axis(sensor)?.get(mote),
            (Some(column), Source::Weather(weather)) => weather.read(mote, column, moment),
            (Some(column), Source::Trace(trace)) => trace.read(mote, column, moment),
        }
    }

    fn axis(&self, axis: usize) -> Option<&Series> {
        self.positions.as_ref().map(|positions| [&positions.x, &positions.y][axis])
    }

    fn trace(&self) -> Option<&Trace> {
        match &self.source {
            Source::Trace(trace) => Some(trace),
            Source::Weather(_) => None,
        }
    }
}
