//! The results that a station yields, in a queue that can be read while the station itself is waiting.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use motesql_planner::DecodedEpoch;
use motesql_runtime::{Epoch, Micros, NodeId, Ring};
use motesql_sim::{EpochStats, MoteStats};
use serde::{Deserialize, Serialize};
use tokio::sync::Notify;

use crate::{AlertStates, Gaps, Health, Row};

/// Something that has happened to a user's query.
pub enum StationEvent {
    /// An epoch has ended.
    Epoch(Box<EpochResult>),
    /// The query with this number has run its course, or was stopped.
    Ended(u32),
}

/// One epoch of a query, or some late rows of it.
#[derive(Default)]
pub struct EpochResult {
    /// The query's number.
    pub query: u32,
    /// The epoch, as the rows have it.
    pub epoch: Epoch,
    /// How far the query has come by its end.
    pub past: EpochOffset,
    /// Its rows.
    pub rows: Vec<Row>,
    /// What else the reports said. Its rows have been taken out.
    pub outcome: DecodedEpoch,
    /// The name and the states of its alert, if this epoch has altered those.
    pub alert_states: Option<(String, AlertStates)>,
    /// Whether these are rows that BACKFILL has brought, and no epoch has ended.
    pub is_late: bool,
    /// On a real network, the rows that a query with BACKFILL now lacks.
    pub gaps: Option<Gaps>,
    /// Likewise the motes' health, when that is due to be stored.
    pub health: Option<Health>,
    /// What the user should know of the motes.
    pub notes: Vec<String>,
    /// Whether no root reported.
    pub is_silent: bool,
    /// Whether a mote was left out for an id or a reading out of range, in this epoch or an earlier
    /// one.
    pub has_out_of_range: bool,
    /// The statistics of a simulation, whether or not the rows show them.
    pub stats: Option<EpochStats>,
    /// The state of each simulated mote, if asked for.
    pub snapshot: Option<EpochSnapshot>,
    /// Each simulated mote's share of the statistics, if asked for.
    pub motes: Vec<MoteReport>,
    /// On a real network, where the next station would go on.
    pub checkpoint: Option<Checkpoint>,
}

/// One simulated mote in one epoch.
pub struct MoteReport {
    /// Its name, or else its id.
    pub name: String,
    /// Its ring, if it had the query.
    pub ring: Option<Ring>,
    /// What it did.
    pub stats: MoteStats,
}

/// How the simulated motes stood in an epoch, in the order of their ids.
#[derive(Default)]
pub struct EpochSnapshot {
    /// Each live one, with its ring if it had the query.
    pub rings: Vec<(NodeId, Option<Ring>)>,
    /// Each that had a parent, with that.
    pub parents: Vec<(NodeId, NodeId)>,
    /// Those in the answer.
    pub contributors: Vec<NodeId>,
}

/// The events that have not been read yet. A clone reads the same ones.
#[derive(Clone, Default)]
pub struct EventQueue {
    waiting: Arc<Mutex<VecDeque<StationEvent>>>,
    arrival: Arc<Notify>,
}

impl EventQueue {
    pub(crate) fn push(&self, event: StationEvent) {
        self.waiting().push_back(event);
        self.arrival.notify_one();
    }

    /// The oldest.
    pub fn pop(&self) -> Option<StationEvent> {
        self.waiting().pop_front()
    }

    /// Waits until there may be more to [`pop`](Self::pop).
    pub async fn arrival(&self) {
        self.arrival.notified().await;
    }

    fn waiting(&self) -> MutexGuard<'_, VecDeque<StationEvent>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// How far a query on a real network has come, for a station that resumes it.
#[derive(Clone, Copy)]
pub struct Checkpoint {
    /// The first epoch that has not been stored.
    pub next_epoch: Epoch,
    /// The start of epoch 0, in Unix time.
    pub origin: Micros,
}

/// The epochs that a query has run so far. If the motes begin it anew, its rows count on from there.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct EpochOffset {
    /// Their number.
    pub epochs: u32,
    /// Their length together.
    pub elapsed: Micros,
}
