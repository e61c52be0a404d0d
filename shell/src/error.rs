//! Everything that can end a statement or a run.

use std::io;
use std::path::PathBuf;

use motesql_input::InputError;
use motesql_query::Diagnostic;
use motesql_sim::SimError;

const KEPT: &str = "; the next run with this --history and --publish sends them";

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    /// A statement was refused. The text shows the mistake under its place.
    #[error("{0}")]
    Refused(String),
    #[error(transparent)]
    Simulation(#[from] SimError),
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Station(motesql_station::Error),
    #[error("cannot publish to {address}: {cause}")]
    Publish { address: String, cause: String },
    #[error("{address} has not taken the last {}: {cause}{}", if *rows == 1 { "row".into() } else { format!("{rows} rows") }, if *are_kept { KEPT } else { "" })]
    Unpublished { address: String, cause: String, rows: u64, are_kept: bool },
    /// The options do not fit the network or the machine.
    #[error("{0}")]
    Setup(String),
    /// The options are wrong in a way that parsing them does not show.
    #[error("{0}")]
    Usage(String),
    #[error("the history {}: {cause}", path.display())]
    History { path: PathBuf, cause: String },
    #[error("--mote-stats {}: {source}", path.display())]
    MoteStats { path: PathBuf, source: io::Error },
    #[error("{name}: {source}")]
    Script { name: String, source: io::Error },
    #[error("cannot write to standard output: {0}")]
    Output(io::Error),
    #[error("cannot use the terminal: {0}")]
    Terminal(io::Error),
}

impl From<motesql_station::Error> for Error {
    fn from(error: motesql_station::Error) -> Self {
        match error {
            motesql_station::Error::Usage(cause) => Self::Usage(cause),
            other => Self::Station(other),
        }
    }
}

/// Why a statement did not run to its end, before that is put in its place in a script.
pub(crate) enum Failure {
    Diagnostic(Diagnostic),
    Other(Error),
}

impl Failure {
    /// The error shown in a statement's `text`, which begins on `line` of the script `name`.
    pub fn in_place(self, text: &str, name: Option<&str>, line: usize) -> Error {
        match self {
            Self::Diagnostic(diagnostic) => Error::Refused(diagnostic.render(text, name, line)),
            Self::Other(error) => error,
        }
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Diagnostic(diagnostic)
    }
}

impl From<motesql_station::Failure> for Failure {
    fn from(failure: motesql_station::Failure) -> Self {
        match failure {
            motesql_station::Failure::Diagnostic(diagnostic) => diagnostic.into(),
            motesql_station::Failure::Other(error) => error.into(),
        }
    }
}

impl<E: Into<Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Other(error.into())
    }
}
