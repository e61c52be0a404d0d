//! The physical facts of a simulation: the motes, their links, and what their sensors read.

mod links;
mod loss;
mod path_loss;
mod signal;
mod synthetic;
mod topology;

use motesql_input::{COORDINATES, Positions, SensorInfo, Trace, WallTime};
use motesql_query::{MoteNames, MoteTable};
use motesql_runtime::{Measurement, Micros, Moment, Name, NodeId};

pub(crate) use self::links::{Link, Links, delivery_of};
pub use self::loss::Loss;
pub use self::path_loss::PathLoss;
pub use self::signal::Dbm;
pub(crate) use self::synthetic::SyntheticSensors;
pub use self::topology::Topology;

/// A deployment and its surroundings. Motes are numbered by their place among the ids.
pub struct World {
    /// In ascending order.
    pub(crate) ids: Vec<NodeId>,
    pub(crate) names: MoteNames,
    pub(crate) table: MoteTable,
    /// At least one, in ascending order.
    pub(crate) roots: Vec<usize>,
    pub(crate) positions: Option<Positions>,
    pub(crate) links: Links,
    pub(crate) source: Source,
}

/// Where readings come from.
pub(crate) enum Source {
    Synthetic(SyntheticSensors),
    Trace(Trace),
}

impl World {
    /// The motes' ids, in ascending order.
    pub fn ids(&self) -> &[NodeId] {
        &self.ids
    }

    /// What users call them.
    pub fn names(&self) -> &MoteNames {
        &self.names
    }

    /// What users' files say of them beside that.
    pub fn table(&self) -> &MoteTable {
        &self.table
    }

    /// The mote that a user calls `name`, or the message that there is none.
    pub fn mote_named(&self, name: &str) -> Result<NodeId, String> {
        let id = self.names.id_of(name).map(NodeId).filter(|&id| self.index_of(id).is_some());
        id.ok_or_else(|| self.names.no_such(name))
    }

    /// The first of the [`roots`](Self::roots).
    pub fn root(&self) -> NodeId {
        self.ids[self.roots[0]]
    }

    /// The motes that the station is attached to, in ascending order.
    pub fn roots(&self) -> impl ExactSizeIterator<Item = NodeId> {
        self.roots.iter().map(|&root| self.ids[root])
    }

    /// The `x` and `y` of `mote`, if the motes have places.
    pub fn position(&self, mote: NodeId) -> Option<[f64; 2]> {
        let (mote, axes) = (self.index_of(mote)?, &self.positions.as_ref()?.axes);
        let along = |axis: usize| {
            let Measurement { units, decimals } = axes.get(axis)?.measurement(mote);
            Some(units as f64 / 10f64.powi(decimals.into()))
        };
        Some([along(0)?, along(1)?])
    }

    /// Every mote's sensors. Of two with one name, the later counts.
    pub(crate) fn sensors(&self) -> impl Iterator<Item = SensorInfo> {
        let coordinates = match &self.positions {
            Some(Positions { axes }) => COORDINATES
                .iter()
                .zip(axes)
                .map(|(name, axis)| SensorInfo::of(name, axis))
                .collect(),
            None => SensorInfo::unknown_position().to_vec(),
        };
        let others = match &self.source {
            Source::Synthetic(_) => SyntheticSensors::sensors(),
            Source::Trace(trace) => trace.sensors(),
        };
        coordinates.into_iter().chain(others)
    }

    /// The number of epochs of `period` that the readings last, if they end.
    pub fn epochs(&self, period: Micros) -> Option<u32> {
        self.trace()?.epochs(period)
    }

    /// When `moment` is, if the readings have times.
    pub fn time_of(&self, moment: Moment) -> Option<WallTime> {
        self.trace()?.time_of(moment)
    }

    /// Whether files of readings have a column for `sensor`.
    pub(crate) fn has_recorded(&self, sensor: Name) -> bool {
        self.trace().is_some_and(|trace| trace.column(sensor).is_some())
    }

    pub(crate) fn is_root(&self, mote: usize) -> bool {
        self.roots.binary_search(&mote).is_ok()
    }

    pub(crate) fn index_of(&self, id: NodeId) -> Option<usize> {
        self.ids.binary_search(&id).ok()
    }

    /// Reads a mote's sensor. Each query meets the readings from their beginning.
    pub(crate) fn read(&self, mote: usize, sensor: Name, moment: Moment) -> Option<Measurement> {
        let of_source = match &self.source {
            Source::Synthetic(synthetic) => synthetic.read(mote, sensor, moment).map(Some),
            Source::Trace(trace) => {
                trace.column(sensor).map(|column| trace.read(mote, column, moment))
            }
        };
        of_source.unwrap_or_else(|| {
            let axis = COORDINATES.iter().position(|name| Name::of(name) == sensor)?;
            Some(self.positions.as_ref()?.axes.get(axis)?.measurement(mote))
        })
    }

    fn trace(&self) -> Option<&Trace> {
        match &self.source {
            Source::Trace(trace) => Some(trace),
            Source::Synthetic(_) => None,
        }
    }
}
