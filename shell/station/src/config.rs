//! The settings of a station and of its network.

use std::path::PathBuf;

use motesql_planner::{Method, PowerModel};
use motesql_runtime::Key;
use motesql_sim::Scenario;

use crate::{Credentials, Target};

/// How a station plans its queries.
#[derive(Clone, Copy)]
pub struct StationConfig {
    /// The longest frame, with any MIC.
    pub frame_bytes: u8,
    /// The routing and the synopses.
    pub method: Method,
    /// The motes' power, with full batteries.
    pub power: PowerModel,
    /// The source of the station's random numbers.
    pub seed: u64,
}

/// The network that a station talks to.
pub enum NetworkConfig {
    /// Simulated motes.
    Simulated(Box<Scenario>),
    /// Real ones, through gateways.
    Real(Box<RealConfig>),
}

/// How to reach a real network.
pub struct RealConfig {
    /// Its gateway, or the broker of several.
    pub target: Target,
    /// For a broker.
    pub credentials: Credentials,
    /// The network's key, if it has one.
    pub key: Option<Key>,
    /// A file of its motes and attributes. What that leaves out comes from the gateways, or a survey.
    pub catalog: Option<PathBuf>,
}

/// What to add to a query's results.
#[derive(Clone, Copy, Default)]
pub struct OutputOptions {
    /// In a simulation, the exact answers.
    pub truth: bool,
    /// The motes heard, and in a simulation what each epoch cost.
    pub stats: bool,
    /// In a simulation, an [`EpochSnapshot`](crate::EpochSnapshot) of each epoch.
    pub snapshot: bool,
}
