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

/// How a station's key and its gateway's differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum KeyMismatch {
    /// Only the gateway has one.
    #[error("the gateway has a key; give it with --key-file")]
    Missing,
    /// Only the station has one.
    #[error("the gateway has no key; give its motes this one, or use --no-key")]
    Unexpected,
    /// Each has its own.
    #[error("the gateway has another key")]
    Different,
}

impl Error {
    /// How the keys differ, if that is why a gateway cannot be used.
    pub fn key_mismatch(&self) -> Option<KeyMismatch> {
        let Self::Gateway { source, .. } = self else { return None };
        source.get_ref()?.downcast_ref().copied()
    }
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
