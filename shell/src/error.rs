//! Everything that can end a statement or a run.

use std::io;
use std::path::PathBuf;

use motesql_input::InputError;
use motesql_query::Diagnostic;
use motesql_sim::SimError;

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
    #[error("cannot {verb} to {address}: {cause}")]
    Delivery { verb: &'static str, address: String, cause: String },
    /// `kept_for` is the option that names the receiver, if a history keeps the rows.
    #[error("{address} has not taken the last {}: {cause}{}", in_words(*rows), kept(*kept_for))]
    Undelivered { address: String, cause: String, rows: u64, kept_for: Option<&'static str> },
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

fn in_words(rows: u64) -> String {
    if rows == 1 { "row".into() } else { format!("{rows} rows") }
}

fn kept(option: Option<&str>) -> String {
    let remedy = |option| format!("; the next run with this --history and {option} sends them");
    option.map(remedy).unwrap_or_default()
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
