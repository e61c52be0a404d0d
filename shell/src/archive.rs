//! Where rows go before anyone sees them: into the history, and on their way to a broker.

use std::collections::BTreeMap;
use std::time::Duration;

use motesql_planner::QueryPlan;

use crate::error::Error;
use crate::history::{Durability, History, StoredId};
use crate::options::StationOptions;
use crate::output::{Format, RowWriter};
use crate::publish::Publisher;
use crate::station::{Delivery, Recipe, Station};

/// At the end of a run, how long a broker may take no row before the rest is given up.
pub(crate) const PATIENCE_WITH_BROKER: Duration = Duration::from_secs(10);

pub(crate) struct Archive {
    pub history: Option<History>,
    pub publisher: Option<Publisher>,
    /// Those of the running queries, by their numbers.
    records: BTreeMap<u32, Record>,
}

struct Record {
    /// If there is a history.
    id: Option<StoredId>,
    writer: RowWriter,
}

impl Archive {
    pub async fn open(options: &StationOptions) -> Result<Self, Error> {
        let (run, is_real) = (&options.run, options.real.connect.is_some());
        let durability = if is_real { Durability::PowerCut } else { Durability::Kill };
        let history = run.history.as_ref().map(|path| History::open(path, durability));
        let history = history.transpose()?;
        let publisher = match &run.publish {
            Some(broker) => {
                let path = history.as_ref().map(History::path);
                Some(Publisher::open(options.broker.login(broker)?, path).await?)
            }
            None => None,
        };
        Ok(Self { history, publisher, records: BTreeMap::new() })
    }

    /// Enters a query that has just started. One that `lasts` can be taken up by the next station.
    pub fn begin(
        &mut self,
        station: &Station,
        number: u32,
        recipe: Recipe,
        lasts: bool,
    ) -> Result<(), Error> {
        let id = self.history.as_mut().map(|history| {
            let text = recipe.sql();
            let standing = station.launch_of(number, recipe).filter(|_| lasts);
            history.begin(&station.network.describe(), number, &text, standing)
        });
        let id = id.transpose()?;
        if let Some((_, query)) = station.queries().find(|&(other, _)| other == number) {
            self.follow(number, id, &query.plan);
        }
        Ok(())
    }

    /// Keeps the rows of a query that is in the history as `id`, if there is one.
    pub fn follow(&mut self, number: u32, id: Option<StoredId>, plan: &QueryPlan) {
        if id.is_some() || self.publisher.is_some() {
            self.records.insert(number, Record { id, writer: RowWriter::new(Format::Jsonl, plan) });
        }
    }

    /// Stores an epoch, with its rows if they `are_shown`.
    pub fn store(&mut self, delivery: &Delivery, are_shown: bool) -> Result<(), Error> {
        let Some(Record { id, writer }) = self.records.get_mut(&delivery.query) else {
            return Ok(());
        };
        let rows = delivery.rows.iter().filter(|_| are_shown);
        let rows: Vec<_> = rows.map(|row| (row, writer.render(row))).collect();
        // In this order, a row that is in the history reaches the broker whenever the station dies.
        if let Some(publisher) = &self.publisher {
            publisher.send(rows.iter().map(|(_, json)| json.trim_end()))?;
        }
        let kept = self.history.as_mut().zip(*id);
        kept.map_or(Ok(()), |(history, id)| history.add(id, &rows, delivery))
    }

    /// Notes that a query has run its course, or was stopped.
    pub fn end(&mut self, number: u32) -> Result<(), Error> {
        let id = self.records.remove(&number).and_then(|record| record.id);
        self.history.as_mut().zip(id).map_or(Ok(()), |(history, id)| history.end(id))
    }

    /// Keeps no more rows of a query, whose end is another's to note.
    pub fn forget(&mut self, number: u32) {
        self.records.remove(&number);
    }

    /// Notes the end of all queries, which the station is about to stop.
    pub fn end_all(&mut self) {
        while let Some(&number) = self.records.keys().next() {
            // If the history cannot be written, the next station finds that the query has ended.
            let _ = self.end(number);
        }
    }

    /// Waits for any broker to take the last rows, unless it takes none for so long.
    pub async fn close(self, patience: Duration) -> Result<(), Error> {
        match self.publisher {
            Some(publisher) => publisher.close(patience).await,
            None => Ok(()),
        }
    }
}
