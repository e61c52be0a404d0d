//! What can go wrong in a station.

use std::io;

use motesql_input::InputError;
use motesql_query::Diagnostic;
use motesql_sim::SimError;

/// Why a station cannot start or go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A simulation failed.
    #[error(transparent)]
    Simulation(#[from] SimError),
    /// A user's file cannot be used.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A gateway or a broker cannot be reached.
    #[error("cannot connect to {address}: {source}")]
    Gateway {
        /// Its address.
        address: String,
        /// The reason.
        source: io::Error,
    },
    /// The settings do not fit the network or the machine.
    #[error("{0}")]
    Setup(String),
    /// The settings contradict each other.
    #[error("{0}")]
    Usage(String),
}

/// Why a statement did not run.
#[derive(Debug)]
pub enum Failure {
    /// It was refused, and the station can go on.
    Diagnostic(Diagnostic),
    /// The station failed.
    Other(Error),
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Diagnostic(diagnostic)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}
