//! What only an observer of the whole network can know: costs, whose readings got through, and a trace.

mod contributors;
mod mote_stats;
mod statistics;
mod trace;

use motesql_runtime::Micros;

pub(crate) use self::contributors::ReportTimes;
pub use self::mote_stats::{DutyCycle, MoteStats};
pub(crate) use self::mote_stats::{MoteAccounts, MoteCounters};
pub(crate) use self::statistics::Statistics;
pub use self::trace::{TraceEvent, TraceKind};

/// What an epoch achieved and cost. The costs include all since the epoch before, so that floods,
/// stops and other queries are counted too.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct EpochStats {
    /// The time that the costs cover.
    pub span: Micros,
    /// The motes that have not been killed, the root included.
    pub live: u64,
    /// The motes whose synopses reached the station, in every page.
    pub contributing: u64,
    /// The frames sent.
    pub frames: u64,
    /// The bytes in them.
    pub bytes: u64,
    /// The energy that all radios drew, in microjoules.
    pub energy_uj: u64,
    /// The readings that sensors took.
    pub samples: u64,
    /// The energy that those drew, in microjoules.
    pub sensing_uj: u64,
    /// The actions that motes carried out.
    pub actions: u64,
    /// The duty cycle of the live motes other than roots, if there are any.
    pub duty: Option<DutyCycle>,
    /// From when the motes sampled until the epoch was ended, with the station's row.
    pub latency: Micros,
    /// How far the motes agree, if the routing gives each an estimate.
    pub consensus: Option<Consensus>,
}

/// How far the motes agree, under a routing that gives each an estimate of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Consensus {
    /// The motes whose final synopses are the root's answer.
    pub agreeing: u64,
    /// The most messages that any mote sent until its synopses were final.
    pub rounds: u64,
    /// The longest that this took.
    pub settled_after: Micros,
}

/// How things stood when the root answered.
#[derive(Default)]
pub(crate) struct Observation {
    /// The motes that are known to be in the answer or not, whatever path led from them.
    pub known: Vec<(usize, bool)>,
    pub consensus: Option<Consensus>,
}
