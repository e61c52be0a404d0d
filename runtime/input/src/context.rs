//! What the readers of one run share: the user's options, and what there is to tell the user.

use std::fmt::{self, Display};
use std::path::Path;
use std::rc::Rc;

use motesql_query::printable;

use super::ReadOptions;
use super::limits::VolumeLimits;
use crate::InputError;

/// A message quotes at most this much of a cell.
const QUOTED_CHARS: usize = 40;

/// A line of a file.
#[derive(Clone, Debug)]
pub(super) struct Location {
    pub path: Rc<Path>,
    /// From 1.
    pub line: usize,
}

impl Location {
    pub fn error(&self, cause: impl Into<String>) -> InputError {
        InputError::File { path: self.path.to_path_buf(), line: self.line, cause: cause.into() }
    }

    /// The file, as a message names it.
    pub fn file(&self) -> String {
        printable(&self.path.to_string_lossy())
    }

    /// The error that `cell` is not `what` it should be.
    pub fn bad_cell(&self, cell: &str, what: &str) -> InputError {
        self.error(match cell {
            "" => format!("{what} is missing"),
            _ => format!("{} is not {what}", quoted(cell)),
        })
    }
}

impl Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file(), self.line)
    }
}

/// The start of a user's `text`, fit for a message.
pub(super) fn quoted(text: &str) -> String {
    let start: String = text.chars().take(QUOTED_CHARS).collect();
    format!("`{}{}`", printable(&start), if start.len() < text.len() { "…" } else { "" })
}

/// Reads files by the user's options.
pub struct ReadContext<'a> {
    pub(super) options: &'a ReadOptions,
    pub(super) volume: VolumeLimits,
    /// For each `--column`, whether some file has had it.
    pub(super) found_columns: Vec<bool>,
    /// Whether a row of data may have no number, as in a table of motes.
    pub(super) takes_rows_of_words: bool,
    notes: Vec<String>,
    tallies: Vec<Tally>,
}

/// A fault that can recur, of which only the first is told.
struct Tally {
    kind: &'static str,
    note: usize,
    count: usize,
}

impl<'a> ReadContext<'a> {
    /// Gives `work` a context, and adds what the user should know to `notes`, even if it fails.
    pub fn with<T, E: From<InputError>>(
        options: &'a ReadOptions,
        notes: &mut Vec<String>,
        work: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut reader = Self {
            options,
            volume: VolumeLimits::default(),
            found_columns: vec![false; options.columns.len()],
            takes_rows_of_words: false,
            notes: Vec::new(),
            tallies: Vec::new(),
        };
        let outcome = work(&mut reader);
        for Tally { note, count, .. } in &reader.tallies {
            reader.notes[*note] += &format!(" ({count} in all)");
        }
        notes.append(&mut reader.notes);
        let unused = options.columns.iter().zip(reader.found_columns).find(|&(_, found)| !found);
        match (outcome?, unused) {
            (done, None) => Ok(done),
            (_, Some((choice, _))) => Err(InputError::Options(format!(
                "--column: no file that takes a {} column has one named {}",
                choice.role.word(),
                quoted(&choice.heading)
            ))
            .into()),
        }
    }

    /// Whether the user has left it open what times that are numbers count.
    pub fn guesses_time_unit(&self) -> bool {
        self.options.time_unit.is_none()
    }

    /// Adds to what the user is told.
    pub fn note(&mut self, note: String) {
        self.notes.push(note);
    }

    /// Counts `count` faults of a `kind`. Only for the first is there a `note`.
    pub fn tally(&mut self, kind: &'static str, count: usize, note: impl FnOnce() -> String) {
        match self.tallies.iter_mut().find(|tally| tally.kind == kind) {
            Some(tally) => tally.count += count,
            None => {
                self.tallies.push(Tally { kind, note: self.notes.len(), count });
                self.note(note());
            }
        }
    }

    /// Counts a row, or whatever else `what` says, that is left out.
    pub(super) fn leave_out(&mut self, place: &Location, what: &'static str) {
        self.tally(what, 1, || format!("{place}: {what} is left out"));
    }
}
