//! What a station has to tell its user beside results, such as that a gateway is gone.
//!
//! These events cannot wait in a queue: they come from the tasks that keep connections, also while the
//! front end is blocked, and often explain a wait.

use std::sync::Arc;

use motesql_runtime::NodeId;

/// One thing to tell the user.
pub struct Note {
    /// What it is about.
    pub kind: NoteKind,
    /// A sentence without its full stop.
    pub text: String,
}

/// What a [`Note`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoteKind {
    /// The network, or a wait.
    Info,
    /// Something that the user should put right.
    Warning,
    /// The survey before the first query.
    Survey,
    /// The pilot run of a query with ERROR WITHIN.
    Pilot,
    /// The connection of the gateway whose root this is to its broker.
    Gateway(NodeId),
}

/// The front end's subscription to notes. It is called at once, from whichever task has one.
#[derive(Clone)]
pub struct Notes(Arc<dyn Fn(Note) + Send + Sync>);

impl Notes {
    /// Has each note go to `subscriber`.
    pub fn to(subscriber: impl Fn(Note) + Send + Sync + 'static) -> Self {
        Self(Arc::new(subscriber))
    }

    /// Drops all notes.
    pub fn ignored() -> Self {
        Self::to(drop)
    }

    pub(crate) fn send(&self, kind: NoteKind, text: impl Into<String>) {
        (self.0)(Note { kind, text: text.into() });
    }

    pub(crate) fn info(&self, text: impl Into<String>) {
        self.send(NoteKind::Info, text);
    }
}
