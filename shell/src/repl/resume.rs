//! Reading past results from the history, and going on with the queries that it has left open.

use motesql_query::Diagnostic;
use motesql_station::{ResumeOutcome, RunningQuery};

use super::view::View;
use super::{Outcome, Shell, unless_interrupted};
use crate::error::{Error, Failure};
use crate::output::progress::say;
use crate::output::{print, render_values};
use crate::repl::script::Entry;
use crate::sink::history::{OpenQuery, table_in};

/// An answer of the history is held in memory, so that a table can fit its columns to it.
const MOST_BYTES: usize = 256 << 20;

impl Shell {
    /// Goes on with the queries that a station with this history left running.
    pub fn resume(&mut self) -> Result<(), Error> {
        let Some(history) = &mut self.sinks.history else { return Ok(()) };
        let (mut taken, mut has_lost_one) = (Vec::new(), false);
        for OpenQuery { id, number, launch, checkpoint, gaps } in history.open_queries()? {
            let text = launch.inputs.sql();
            match self.station.resume(number, &launch, (checkpoint, gaps), self.epochs, self.output)
            {
                ResumeOutcome::Elsewhere => {}
                ResumeOutcome::Ended => history.end(id)?,
                ResumeOutcome::Unreadable => {
                    let cause = "the catalog or the options have changed";
                    let message = format!("cannot be taken up, since {cause}: {text}");
                    say(&format!("query {number}"), &message);
                    has_lost_one = true;
                    history.end(id)?;
                }
                ResumeOutcome::Resumed => taken.push((id, number, text)),
            }
        }
        if let Some(&(latest, ..)) = taken.last() {
            self.station.finish_resuming(history.resume_run_of(latest)?);
            // The script has to start that one again.
            if !has_lost_one {
                history.expect_steps()?;
            }
        }
        for (id, number, text) in taken {
            let Some(RunningQuery { plan, epoch, .. }) = self.station.query(number) else {
                continue;
            };
            say(&format!("query {number}"), &format!("taken up at epoch {}: {text}", epoch.0));
            let mut view = View::new(self.format, self.output, plan, text);
            view.is_unclaimed = true;
            self.views.insert(number, view);
            self.sinks.follow(number, Some(id), plan)?;
        }
        Ok(())
    }

    /// Runs an entry of a script, unless the station whose queries were resumed has done so.
    pub(super) async fn run_step(
        &mut self,
        entry: &Entry,
        name: Option<&str>,
    ) -> Result<Outcome, Error> {
        if self.sinks.history.as_mut().is_some_and(|history| history.skips(&entry.text)) {
            say("note", &format!("done before the restart: {}", entry.text));
            return Ok(Outcome::Done);
        }
        let outcome = self.run_entry(entry, name).await?;
        let is_lasting = outcome == Outcome::Done && self.station.network.simulator().is_none();
        if let Some(history) = self.sinks.history.as_mut().filter(|_| is_lasting) {
            history.step(&entry.text)?;
        }
        Ok(outcome)
    }

    /// Whether the statement is one for the history, and not for the motes. A buffer's name comes
    /// first.
    pub(super) fn asks_of_the_past(&self, text: &str) -> Result<bool, Diagnostic> {
        let buffers = &self.station.catalog().buffers.all;
        let is_free =
            |(name, _): &_| buffers.iter().all(|other| other.name.to_lowercase() != *name);
        match table_in(text).filter(is_free) {
            Some((name, span)) if self.sinks.history.is_none() => {
                let diagnostic = Diagnostic::new(span, format!("there is no buffer `{name}`"));
                Err(diagnostic.help("past results need --history FILE"))
            }
            table => Ok(table.is_some()),
        }
    }

    pub(super) async fn select(&mut self, text: &str) -> Result<Outcome, Failure> {
        self.show_events()?;
        let Some(history) = &self.sinks.history else { return Ok(Outcome::Done) };
        let reader = history.reader();
        let found = unless_interrupted(self.is_interactive, reader.select(text, MOST_BYTES)).await;
        let Some((headings, lines)) = found.transpose()? else { return Ok(Outcome::Interrupted) };
        self.last_shown = None;
        print(&render_values(headings, lines, self.format))?;
        Ok(Outcome::Done)
    }

    /// The number of a query that was resumed and has this `text`, so that it is not started twice.
    pub(super) fn claim(&mut self, text: &str) -> Option<u32> {
        let mut views = self.views.iter_mut();
        let (&number, view) = views.find(|(_, view)| view.is_unclaimed && view.text == text)?;
        view.is_unclaimed = false;
        Some(number)
    }
}
