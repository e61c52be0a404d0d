//! The settings of a network.

use std::path::PathBuf;

use motesql_input::ReadOptions;
use motesql_runtime::Key;
use motesql_sim::Scenario;

use super::{Credentials, Target};

/// The network that a station talks to.
pub enum NetworkConfig {
    /// Simulated motes.
    Simulated(Box<SimulatedConfig>),
    /// Real ones, through gateways.
    Real(Box<RealConfig>),
}

/// A simulated network.
#[derive(Clone)]
pub struct SimulatedConfig {
    /// What to simulate.
    pub scenario: Scenario,
    /// A file that declares attributes, in place of what the simulated readings show.
    pub catalog: Option<PathBuf>,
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
    /// The file of the table `motes`, which lists them if the catalog does not.
    pub motes: Option<PathBuf>,
    /// How to read that.
    pub reading: ReadOptions,
}
