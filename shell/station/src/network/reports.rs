//! The roots' reports on their way to the station.

use motesql_runtime::{Micros, NodeId};
use tokio::sync::mpsc;
use tokio::time::Instant;

/// The reports that wait for a station whose output is blocked.
pub(super) const BACKLOG: usize = 65_536;

/// A real network's reports, each with when it came, and from which root.
pub type Reports = mpsc::Receiver<(Instant, NodeId, Vec<u8>)>;

/// A report, as it reaches the station.
pub struct Arrival {
    /// When, on the station's clock.
    pub at: Micros,
    pub root: NodeId,
    /// With any MIC.
    pub frame: Vec<u8>,
}
