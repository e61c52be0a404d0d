//! Where the station's news is filed: in the archive first, and then on the board.

use std::collections::BTreeMap;
use std::sync::Arc;

use motesql_planner::QueryPlan;

use super::about::About;
use super::board::Board;
use super::feed::{Feed, Line, Phase};
use crate::archive::Archive;
use crate::error::Error;
use crate::output::{Format, RowWriter};
use crate::progress::say;
use crate::remarks::Remarks;
use crate::row::Row;
use crate::station::{Delivery, Extras, News, NewsQueue, Recipe, Station};

pub(super) struct Desk {
    pub archive: Archive,
    board: Arc<Board>,
    news: NewsQueue,
    /// Those of the queries that have a plan and have not ended.
    files: BTreeMap<u32, File>,
}

struct File {
    feed: Arc<Feed>,
    writer: RowWriter,
    remarks: Remarks,
}

impl Desk {
    pub fn new(archive: Archive, board: Arc<Board>, news: NewsQueue) -> Self {
        Self { archive, board, news, files: BTreeMap::new() }
    }

    /// Enters a new query.
    pub fn enter(
        &mut self,
        id: u32,
        network: &str,
        recipe: &Recipe,
        about: About,
    ) -> Result<Arc<Feed>, Error> {
        let history = self.archive.history.as_mut();
        let stored = history.map(|history| history.begin(network, id, &recipe.sql(), None));
        Ok(Arc::new(Feed::new(id, stored.transpose()?, about)))
    }

    /// Notes that a query is about to be launched. From now on it outlives the server.
    pub fn keep(&mut self, feed: &Feed) -> Result<(), Error> {
        let about = serde_json::to_string(&*feed.state().about).expect("its keys are text");
        let kept = self.archive.history.as_mut().zip(feed.stored);
        kept.map_or(Ok(()), |(history, id)| history.keep_served(id, &about))
    }

    /// Expects a query's news.
    pub fn follow(&mut self, feed: &Arc<Feed>, plan: &QueryPlan) {
        let (writer, remarks) = (RowWriter::new(Format::Jsonl, plan), Remarks::new(plan));
        self.archive.follow(feed.id, feed.stored, plan);
        self.files.insert(feed.id, File { feed: feed.clone(), writer, remarks });
        self.board.post(feed.clone());
    }

    /// Notes that `station` has launched a query.
    pub fn launched(
        &mut self,
        feed: &Feed,
        station: &Station,
        recipe: Recipe,
    ) -> Result<(), Error> {
        feed.change(|state| state.phase = Phase::Running);
        let kept = self.archive.history.as_mut().zip(feed.stored);
        match kept.zip(station.launch_of(feed.id, recipe)) {
            Some(((history, id), standing)) => history.stand(id, &standing),
            None => Ok(()),
        }
    }

    /// Notes that a query has run its course, or was stopped, whatever came before.
    pub fn finish(&mut self, feed: &Feed, phase: Phase) -> Result<(), Error> {
        self.archive.forget(feed.id);
        if let Some((history, id)) = self.archive.history.as_mut().zip(feed.stored) {
            if phase == Phase::Stopped { history.stop_served(id) } else { history.end(id) }?;
        }
        let last = self.files.remove(&feed.id).and_then(|file| file.remarks.at_end(feed.id));
        last.into_iter().for_each(|remark| tell(feed, remark.text));
        feed.change(|state| state.phase = phase);
        Ok(())
    }

    pub fn file_news(&mut self) -> Result<(), Error> {
        while let Some(news) = self.news.pop() {
            match news {
                News::Epoch(delivery) => self.file_epoch(*delivery)?,
                News::Ended(id) => {
                    if let Some(feed) = self.files.get(&id).map(|file| file.feed.clone()) {
                        self.finish(&feed, Phase::Ended)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn file_epoch(&mut self, mut delivery: Delivery) -> Result<(), Error> {
        let Some(File { feed, writer, remarks }) = self.files.get_mut(&delivery.query) else {
            return Ok(());
        };
        remarks.on(&delivery).into_iter().for_each(|remark| tell(feed, remark.text));
        delivery.rows.retain(|_| remarks.has_rows_to_show());
        let extras = self.board.extras;
        let lines = delivery.rows.iter_mut().map(|row| line_of(row, writer, extras)).collect();
        self.archive.store(&delivery, true)?;
        self.board.counters.count_epoch(&delivery);
        feed.change(|state| {
            state.add(lines);
            state.epochs_done = delivery.past.epochs;
            (state.coverage, state.census) =
                (delivery.outcome.coverage, delivery.census.map(Arc::new));
        });
        Ok(())
    }
}

/// Has `note` in the log, and with its query.
pub(super) fn tell(feed: &Feed, note: impl Into<String>) {
    let note = note.into();
    say(&format!("query {}", feed.id), &note);
    feed.change(|state| state.note(note));
}

/// Leaves of `row` what `extras` ask for.
fn line_of(row: &mut Row, writer: &mut RowWriter, extras: Extras) -> Line {
    let whole: Arc<str> = writer.render(row).trim_end().into();
    let taken = (row.truth.take_if(|_| !extras.truth), row.stats.take_if(|_| !extras.stats));
    match taken {
        (None, None) => Line { plain: whole, observed: None },
        _ => Line { plain: writer.render(row).trim_end().into(), observed: Some(whole) },
    }
}
