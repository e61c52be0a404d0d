//! What can go wrong in setting up or running a simulation.

use std::io;
use std::path::PathBuf;

use motesql_input::InputError;
use motesql_runtime::NodeId;

/// Why a simulation cannot start or go on.
#[derive(Debug, thiserror::Error)]
pub enum SimError {
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// A user's file cannot be used.
    #[error(transparent)]
    Input(#[from] InputError),
    /// An emulated mote failed.
    #[error("the firmware of mote {mote} {cause}")]
    Firmware {
        /// The mote.
        mote: NodeId,
        /// What it did.
        cause: String,
    },
    /// The options do not fit the deployment, or each other.
    #[error("{0}")]
    Scenario(String),
}

impl SimError {
    pub(crate) fn io(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        |source| Self::Io { path: path.into(), source }
    }
}
