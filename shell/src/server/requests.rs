//! What clients ask of the station, and what comes of it.

use std::sync::Arc;

use motesql_runtime::NodeId;
use tokio::sync::{mpsc, oneshot};

use super::about::PlanLine;
use super::buffer::QueryBuffer;
use super::error::ApiError;

pub(super) struct Requests {
    pub submissions: mpsc::Receiver<Submission>,
    pub controls: mpsc::Receiver<Control>,
}

pub(super) struct Submission {
    pub sql: String,
    pub reply: oneshot::Sender<Result<Accepted, ApiError>>,
}

/// What came of a statement.
pub(super) enum Accepted {
    Query(Arc<QueryBuffer>),
    Plan {
        lines: Vec<PlanLine>,
        notes: Vec<String>,
    },
    /// A listing or an answer from the table `motes`, with an object for each line.
    Rows(Vec<serde_json::Value>),
    Done,
}

/// A change that takes no time.
pub(super) struct Control {
    pub change: Change,
    pub reply: oneshot::Sender<()>,
}

pub(super) enum Change {
    Stop(Arc<QueryBuffer>),
    Life { mote: NodeId, is_alive: bool },
}
