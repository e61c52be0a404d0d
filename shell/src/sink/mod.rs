//! Where rows go before anyone sees them: into the history, and to each [`Sink`].
//!
//! To send rows to a new place, implement that trait in a file here, and open it in [`Sinks::open`].

pub(crate) mod history;
mod mote_stats;
mod notify;
mod outbox;
mod publish;

use std::collections::BTreeMap;
use std::time::Duration;

use motesql_planner::QueryPlan;
use motesql_station::{EpochResult, PlanInputs, Row, Station, as_duration};
use rusqlite::Connection;

use self::history::{Durability, History, StoredId};
use self::mote_stats::MoteStatsFile;
use self::notify::Notifier;
pub(crate) use self::outbox::DeliveryStatus;
use self::outbox::{Batch, Delivery, Message};
pub(crate) use self::publish::PUBLISH_OPTION;
use self::publish::Publisher;
use crate::error::Error;
use crate::options::StationOptions;
use crate::output::{Format, RowWriter};

/// At the end of a run, how long a sink may take no row before the rest is given up.
pub(crate) const PATIENCE_WITH_SINKS: Duration = Duration::from_secs(10);

/// A place outside the process that gets every row.
trait Sink: Send + Sync {
    /// What it is to be sent for one epoch's rows, each with its line of JSON.
    fn messages(&mut self, rows: &[(&Row, String)], query: &Record) -> Vec<Message>;

    /// What carries those to it.
    fn delivery(&self) -> &Delivery;
}

pub(crate) struct Sinks {
    /// It is more than a sink: it also keeps queries, and can be read.
    pub history: Option<History>,
    others: Vec<Box<dyn Sink>>,
    mote_stats: Option<MoteStatsFile>,
    /// Those of the running queries, by their numbers.
    records: BTreeMap<u32, Record>,
}

/// What is known of a running query.
struct Record {
    /// If there is a history.
    id: Option<StoredId>,
    writer: RowWriter,
    period: Duration,
}

impl Sinks {
    pub async fn open(options: &StationOptions) -> Result<Self, Error> {
        let (run, is_real) = (&options.run, options.real.connect.is_some());
        let durability = if is_real { Durability::PowerCut } else { Durability::Kill };
        let history = run.history.as_ref().map(|path| History::open(path, durability));
        let mut history = history.transpose()?;
        history.as_mut().zip(run.keep).map(|(history, time)| history.keep_for(time)).transpose()?;
        let mut others: Vec<Box<dyn Sink>> = Vec::new();
        if let Some(broker) = &run.publish {
            let (login, path) =
                (options.broker.credentials().login(broker)?, history.as_ref().map(History::path));
            others.push(Box::new(Publisher::open(login, &options.topics, path).await?));
        }
        if let Some(hook) = run.notify.clone() {
            others.push(Box::new(Notifier::open(hook, history.as_ref().map(History::path))?));
        }
        let mote_stats = run.mote_stats.as_deref().map(MoteStatsFile::create).transpose()?;
        Ok(Self { history, others, mote_stats, records: BTreeMap::new() })
    }

    /// Hands `station` what the history has of its alerts and its motes. A new simulation gets nothing.
    pub fn restore(&mut self, station: &mut Station) -> Result<(), Error> {
        let (Some(history), network) = (&mut self.history, station.network.real_name()) else {
            return Ok(());
        };
        if network.is_some() || history.is_served() {
            station.alerts = history.alerts()?;
        }
        let health = network.map(|name| history.health_of(name)).transpose()?;
        health.flatten().into_iter().for_each(|health| station.restore_health(health));
        Ok(())
    }

    /// Those of the broker and the web hook, as far as there are any.
    pub fn statuses(&self) -> Vec<DeliveryStatus> {
        self.others.iter().map(|sink| sink.delivery().status()).collect()
    }

    /// Enters a query that has just started. One that `lasts` can be resumed by the next station.
    pub fn begin(
        &mut self,
        station: &Station,
        number: u32,
        inputs: PlanInputs,
        lasts: bool,
    ) -> Result<(), Error> {
        let id = self.history.as_mut().map(|history| {
            let text = inputs.sql();
            let standing = station.launch_of(number, inputs).filter(|_| lasts);
            history.begin(&station.describe_network(), number, &text, standing)
        });
        let id = id.transpose()?;
        if let Some((_, query)) = station.queries().find(|&(other, _)| other == number) {
            self.follow(number, id, &query.plan)?;
        }
        Ok(())
    }

    /// Keeps the rows of a query that is in the history as `id`, if there is one.
    pub fn follow(
        &mut self,
        number: u32,
        id: Option<StoredId>,
        plan: &QueryPlan,
    ) -> Result<(), Error> {
        if id.is_some() || !self.others.is_empty() {
            let (writer, period) =
                (RowWriter::new(Format::Jsonl, plan), as_duration(plan.schedule.period));
            self.records.insert(number, Record { id, writer, period });
        }
        let names = plan.names().iter().enumerate().filter(|&(column, _)| plan.is_reading(column));
        let names = Vec::from_iter(names.map(|(_, name)| name.as_str()));
        self.history
            .as_mut()
            .zip(id)
            .map_or(Ok(()), |(history, id)| history.name_readings(id, &names))
    }

    /// Stores an epoch, with its rows if they `are_shown`.
    pub fn store(&mut self, result: &EpochResult, are_shown: bool) -> Result<(), Error> {
        self.store_rows(result, if are_shown { &result.rows } else { &[] }, &[])
    }

    /// Stores an epoch, and has the history keep each row's `observed` form too, where it has one.
    pub fn store_observed(
        &mut self,
        result: &EpochResult,
        observed: &[Option<&str>],
    ) -> Result<(), Error> {
        self.store_rows(result, &result.rows, observed)
    }

    fn store_rows(
        &mut self,
        result: &EpochResult,
        rows: &[Row],
        observed: &[Option<&str>],
    ) -> Result<(), Error> {
        self.mote_stats.as_mut().map(|file| file.add(result)).transpose()?;
        let Some(record) = self.records.get_mut(&result.query) else {
            return Ok(());
        };
        let rows = Vec::from_iter(rows.iter().map(|row| (row, record.writer.render(row))));
        let batches = Vec::from_iter(self.others.iter_mut().map(|sink| {
            let messages = sink.messages(&rows, record);
            sink.delivery().batch(messages)
        }));
        let Some((history, id)) = self.history.as_mut().zip(record.id) else {
            return batches.into_iter().try_for_each(Batch::put);
        };
        // Whenever the station dies, the history and the outboxes have the same rows.
        let outgoing = |file: &Connection| batches.iter().try_for_each(|batch| batch.insert(file));
        history.add(id, (&rows, observed), result, outgoing)?;
        batches.into_iter().for_each(Batch::release);
        Ok(())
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

    /// Waits for each sink to deliver the last rows, unless it delivers none for so long.
    pub async fn close(self, patience: Duration) -> Result<(), Error> {
        let mut outcome = Ok(());
        for sink in self.others {
            outcome = outcome.and(sink.delivery().drain(patience).await);
        }
        outcome
    }
}
