//! What a query's latest epoch says of the motes, for the map and the metrics.

use motesql_planner::Coverage;
use motesql_runtime::{NodeId, Ring};
use motesql_station::{EpochResult, EpochSnapshot, Row, RowSource};

use crate::output::RowWriter;

/// That is four for each mote of the largest map.
const MOST_READINGS: usize = 40_000;

#[derive(Default)]
pub(super) struct LatestEpoch {
    pub coverage: Option<Coverage>,
    pub readings: Vec<Reading>,
    /// The motes that were heard, whether or not they passed WHERE, if the plan names them. In order.
    heard: Option<Vec<NodeId>>,
    snapshot: Option<EpochSnapshot>,
}

/// A number that one mote has sensed.
pub(super) struct Reading {
    pub mote: RowSource,
    pub column: String,
    pub value: f64,
}

impl LatestEpoch {
    pub fn of(result: EpochResult, writer: &RowWriter) -> Self {
        let readings = result.rows.iter().flat_map(|row| readings_in(row, writer));
        Self {
            coverage: result.outcome.coverage,
            readings: readings.take(MOST_READINGS).collect(),
            heard: result.outcome.heard.or(result.is_silent.then(Vec::new)),
            snapshot: result.snapshot,
        }
    }

    /// Whether the station heard the mote, if that is known.
    pub fn has_heard(&self, id: NodeId) -> Option<bool> {
        Some(self.heard.as_ref()?.binary_search(&id).is_ok())
    }

    /// Whether a simulated mote's readings are in the answer.
    pub fn has_in_answer(&self, id: NodeId) -> Option<bool> {
        Some(self.snapshot.as_ref()?.contributors.binary_search(&id).is_ok())
    }

    /// A simulated mote's ring.
    pub fn ring_of(&self, id: NodeId) -> Option<Ring> {
        value_for(id, &self.snapshot.as_ref()?.rings)?
    }

    /// A simulated mote's parent.
    pub fn parent_of(&self, id: NodeId) -> Option<NodeId> {
        value_for(id, &self.snapshot.as_ref()?.parents)
    }
}

fn readings_in<'a>(row: &'a Row, writer: &'a RowWriter) -> impl Iterator<Item = Reading> {
    writer.readings(row).filter_map(|(column, value)| {
        let value = value?.as_f64().filter(|value| value.is_finite())?;
        Some(Reading { mote: row.mote.clone()?, column: column.name.clone(), value })
    })
}

fn value_for<T: Copy>(id: NodeId, sorted: &[(NodeId, T)]) -> Option<T> {
    Some(sorted[sorted.binary_search_by_key(&id, |&(id, _)| id).ok()?].1)
}
