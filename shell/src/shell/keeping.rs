//! Keeping queries and rows in the history, reading them back, and going on with those left open.

use motesql_planner::QueryPlan;
use motesql_query::Mistake;

use super::view::View;
use super::{Outcome, Shell, unless_interrupted};
use crate::error::{Error, Failure};
use crate::history::{Standing, StoredId, table_in};
use crate::output::{Format, RowWriter, print, render_values};
use crate::progress::say;
use crate::script::Entry;
use crate::station::{Delivery, Fate, Recipe};

/// A running query's place in the history.
pub(super) struct Record {
    id: StoredId,
    writer: RowWriter,
    /// Whether it was taken up, and no statement has asked for it again since.
    is_unclaimed: bool,
}

impl Record {
    fn new(id: StoredId, plan: &QueryPlan, is_unclaimed: bool) -> Self {
        Self { id, writer: RowWriter::new(Format::Jsonl, plan), is_unclaimed }
    }
}

impl Shell {
    /// Goes on with the queries that a station with this history left running.
    pub fn take_up(&mut self) -> Result<(), Error> {
        let Some(history) = &mut self.history else { return Ok(()) };
        let (mut latest, mut has_lost_one) = (None, false);
        for Standing { id, number, launch, bookmark } in history.standing()? {
            let (label, text) = (format!("query {number}"), launch.recipe.sql());
            match self.station.take_up(number, &launch, bookmark, self.epochs, self.extras) {
                Fate::Elsewhere => {}
                Fate::Ended => history.end(id)?,
                Fate::Unreadable => {
                    let cause = "the catalog or the options have changed";
                    say(&label, &format!("cannot be taken up, since {cause}: {text}"));
                    has_lost_one = true;
                    history.end(id)?;
                }
                Fate::TakenUp => {
                    let Some(query) = self.station.query(number) else { continue };
                    let (plan, epoch) = (&query.plan, query.epoch.0);
                    say(&label, &format!("taken up at epoch {epoch}: {text}"));
                    let view = View::new(self.format, self.extras, plan, text);
                    self.views.insert(number, view);
                    self.records.insert(number, Record::new(id, plan, true));
                    latest = Some(id);
                }
            }
        }
        if let Some(id) = latest {
            self.station.go_on_from(history.resume_run_of(id)?);
            // The script has to start that one again.
            if !has_lost_one {
                history.expect_steps()?;
            }
        }
        Ok(())
    }

    /// Runs an entry of a script, unless the station whose queries were taken up has done so.
    pub(super) async fn run_step(
        &mut self,
        entry: &Entry,
        name: Option<&str>,
    ) -> Result<Outcome, Error> {
        if self.history.as_mut().is_some_and(|history| history.skips(&entry.text)) {
            say("note", &format!("done before the restart: {}", entry.text));
            return Ok(Outcome::Done);
        }
        let outcome = self.run_entry(entry, name).await?;
        let is_lasting = outcome == Outcome::Done && self.station.network.simulator().is_none();
        if let Some(history) = self.history.as_mut().filter(|_| is_lasting) {
            history.step(&entry.text)?;
        }
        Ok(outcome)
    }

    /// Notes the end of all queries, which the station is about to stop.
    pub(super) fn end_records(&mut self) {
        for (number, Record { id, is_unclaimed, .. }) in std::mem::take(&mut self.records) {
            if is_unclaimed {
                say(&format!("query {number}"), "stopped, as the station is ending");
            }
            // If the history cannot be written, the next station finds that the query has ended.
            let _ = self.history.as_mut().map(|history| history.end(id));
        }
    }

    /// Whether the statement is one for the history, and not for the motes. A buffer's name comes first.
    pub(super) fn asks_of_the_past(&self, text: &str) -> Result<bool, Mistake> {
        let buffers = &self.station.catalog().buffers.all;
        let is_free =
            |(name, _): &_| buffers.iter().all(|other| other.name.to_lowercase() != *name);
        match table_in(text).filter(is_free) {
            Some((name, span)) if self.history.is_none() => {
                let mistake = Mistake::new(span, format!("there is no buffer `{name}`"));
                Err(mistake.help("past results need --history FILE"))
            }
            table => Ok(table.is_some()),
        }
    }

    pub(super) async fn recall(&mut self, text: &str) -> Result<Outcome, Failure> {
        self.show_news()?;
        let Some(history) = &self.history else { return Ok(Outcome::Done) };
        let found = unless_interrupted(self.is_interactive, history.recall(text)).await;
        let Some((headings, lines)) = found.transpose()? else { return Ok(Outcome::Interrupted) };
        self.last_shown = None;
        print(&render_values(headings, lines, self.format))?;
        Ok(Outcome::Done)
    }

    /// The number of a query that was taken up and has this `text`, so that it is not started twice.
    pub(super) fn claim(&mut self, text: &str) -> Option<u32> {
        let is_same = |number| self.views.get(number).is_some_and(|view| view.text == text);
        let (&number, record) = self
            .records
            .iter_mut()
            .find(|(number, record)| record.is_unclaimed && is_same(number))?;
        record.is_unclaimed = false;
        Some(number)
    }

    /// Enters a query that has just started. One that `lasts` can be taken up by the next station.
    pub(super) fn record(&mut self, number: u32, recipe: Recipe, lasts: bool) -> Result<(), Error> {
        let Some(history) = &mut self.history else { return Ok(()) };
        let text = recipe.sql();
        let standing = self.station.launch_of(number, recipe).filter(|_| lasts);
        let id = history.begin(&self.station.network.describe(), number, &text, standing)?;
        let record = self.station.query(number).map(|query| Record::new(id, &query.plan, false));
        self.records.extend(record.map(|record| (number, record)));
        Ok(())
    }

    /// Stores an epoch, with its rows if they `are_shown`.
    pub(super) fn store(&mut self, delivery: &Delivery, are_shown: bool) -> Result<(), Error> {
        let record = self.records.get_mut(&delivery.query);
        let Some((history, record)) = self.history.as_mut().zip(record) else { return Ok(()) };
        let rows = delivery.rows.iter().filter(|_| are_shown);
        let rows: Vec<_> = rows.map(|row| (row, record.writer.render(row))).collect();
        history.add(record.id, &rows, self.station.bookmark(delivery.query, delivery.epoch.next()))
    }

    pub(super) fn record_end(&mut self, number: u32) -> Result<(), Error> {
        let kept = self.history.as_mut().zip(self.records.remove(&number));
        kept.map_or(Ok(()), |(history, record)| history.end(record.id))
    }
}
