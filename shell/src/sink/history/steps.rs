//! How far a script has come, so that a station that restarts with it does nothing twice.

use std::collections::VecDeque;

use rusqlite::params;

use super::History;
use crate::error::Error;

#[derive(Default)]
pub(super) struct Steps {
    /// How many of the script's statements are in the file.
    stored: usize,
    /// Those after them that are done, while there is no run to store them with.
    unstored: Vec<String>,
    /// Those that the last station did, as long as the script is the same.
    skippable: VecDeque<String>,
}

impl History {
    /// Expects the script of the run that has been resumed.
    pub fn expect_steps(&mut self) -> Result<(), Error> {
        let run = self.run;
        self.steps.skippable = self.write(|file| {
            let mut all = file.prepare("SELECT text FROM steps WHERE run = ? ORDER BY position")?;
            all.query_map([run], |row| row.get(0))?.collect()
        })?;
        Ok(())
    }

    /// Whether the last station has done `text`, and all the script's statements before it.
    pub fn skips(&mut self, text: &str) -> bool {
        let is_done = self.steps.skippable.pop_front().is_some_and(|done| done == text);
        if is_done {
            self.steps.stored += 1
        } else {
            self.steps.skippable.clear()
        }
        is_done
    }

    /// Notes that the script's next statement is done.
    pub fn step(&mut self, text: &str) -> Result<(), Error> {
        self.steps.unstored.push(text.into());
        self.store_steps()
    }

    pub(super) fn store_steps(&mut self) -> Result<(), Error> {
        let Some(run) = self.run.filter(|_| !self.steps.unstored.is_empty()) else { return Ok(()) };
        let (first, texts) = (self.steps.stored, std::mem::take(&mut self.steps.unstored));
        self.steps.stored += texts.len();
        self.write(|file| {
            // They are those of another script.
            file.execute("DELETE FROM steps WHERE run = ? AND position >= ?", params![run, first])?;
            (first..).zip(&texts).try_for_each(|(position, text)| {
                file.execute("INSERT INTO steps VALUES (?, ?, ?)", params![run, position, text])
                    .map(drop)
            })
        })
    }
}
