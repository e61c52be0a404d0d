//! The settings of a station and of its queries' results.

use motesql_planner::{Dialect, Method, PowerModel};

/// How a station plans its queries.
#[derive(Clone, Copy)]
pub struct StationConfig {
    /// The longest frame, with any MIC.
    pub frame_bytes: u8,
    /// The routing and the synopses.
    pub method: Method,
    /// How to understand queries.
    pub dialect: Dialect,
    /// The motes' power, with full batteries.
    pub power: PowerModel,
    /// The source of the station's random numbers.
    pub seed: u64,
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
    /// In a simulation, a [`MoteReport`](crate::MoteReport) of each mote in each epoch.
    pub motes: bool,
}
