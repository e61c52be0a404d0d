//! One row of a result, with all that is shown beside it.

use std::sync::Arc;

use motesql_input::WallTime;
use motesql_planner::{AbsentMotes, Answer, Coverage, Value};
use motesql_runtime::{Epoch, Micros, NodeId};
use motesql_sim::EpochStats;

use crate::AlertChange;

/// One row of a result.
pub struct Row {
    /// The query's number, from 1.
    pub query: u32,
    /// Its epoch, from 0.
    pub epoch: Epoch,
    /// From the start of epoch 0 to the end of this one.
    pub elapsed: Micros,
    /// When the motes sampled, if the network has a wall clock.
    pub time: Option<WallTime>,
    /// By column; `None` is NULL.
    pub answers: Vec<Option<Answer>>,
    /// Whose row it is, if it is one mote's.
    pub mote: Option<RowSource>,
    /// Whether it has come after its epoch, if the query has BACKFILL.
    pub is_late: Option<bool>,
    /// What has changed, if the query is an alert.
    pub alert: Option<AlertChange>,
    /// How many motes the answers stand for, if the plan can tell.
    pub coverage: Option<Coverage>,
    /// Which motes they lack, if that is known too.
    pub absent: Option<Arc<AbsentMotes>>,
    /// Whether rows or groups of its epoch are missing, though their motes were heard.
    pub is_partial: bool,
    /// Whether statistics were asked for. Only a simulation has any beside the coverage.
    pub shows_stats: bool,
    /// The exact answers over all live motes, if asked for.
    pub truth: Option<Vec<Option<Value>>>,
    /// What the epoch cost in a simulation, if asked for.
    pub stats: Option<EpochStats>,
}

/// The mote that a row is of.
#[derive(Clone)]
pub struct RowSource {
    /// Its id.
    pub id: NodeId,
    /// Its name, if it has one.
    pub name: Option<String>,
}

impl Row {
    /// What ALERT or BACKFILL adds to it, by the headings of a table.
    pub fn named_marks(&self) -> impl Iterator<Item = (&'static str, String)> {
        let late = self.is_late.map(|is_late| ("late", is_late.to_string()));
        let alert = self.alert.iter().flat_map(|AlertChange { name, state, subject }| {
            let subject = subject.clone().unwrap_or_default();
            [("alert", name.clone()), ("state", state.to_string()), ("subject", subject)]
        });
        alert.chain(late)
    }

    /// The coverage, if any, by its names in the output.
    pub fn named_coverage(&self) -> impl Iterator<Item = (&'static str, Option<u32>)> {
        self.coverage
            .into_iter()
            .flat_map(|some| [("heard", some.heard), ("deployed", some.deployed)])
    }

    /// The statistics, if any, by their names in the output.
    pub fn named_stats(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.stats.into_iter().flat_map(|stats| {
            [
                ("live", stats.live),
                ("contributing", stats.contributing),
                ("frames", stats.frames),
                ("bytes", stats.bytes),
                ("energy_uj", stats.energy_uj),
            ]
            .into_iter()
            .chain(stats.consensus.into_iter().flat_map(|consensus| {
                [
                    ("agreeing", consensus.agreeing),
                    ("rounds", consensus.rounds),
                    ("settled_ms", consensus.settled_after.as_millis().unsigned_abs()),
                ]
            }))
        })
    }

    /// The statistics that only JSON has, so that tables stay narrow and CSV keeps its header.
    pub fn named_details(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.stats.into_iter().flat_map(|stats| {
            [
                ("samples", stats.samples),
                ("sensing_uj", stats.sensing_uj),
                ("actions", stats.actions),
                ("latency_ms", stats.latency.as_millis().unsigned_abs()),
            ]
        })
    }

    /// The mean and the greatest duty cycle, if there are statistics. CSV leaves them out,
    /// to keep its header.
    pub fn duty_cycles(&self) -> Option<[Option<f64>; 2]> {
        let duty = self.stats?.duty;
        Some([duty.map(|duty| duty.mean), duty.map(|duty| duty.max)])
    }
}
