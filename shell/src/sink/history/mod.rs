//! `--history`: queries and their rows in an SQLite file. The `.sql` files have its tables and views.
//!
//! Each method is one transaction, which has been committed when it returns.

mod file;
mod memory;
mod retention;
mod select;
mod served;
mod steps;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use motesql_runtime::{Epoch, Micros};
use motesql_station::{Checkpoint, EpochResult, Gaps, Launch, Row};
use rusqlite::{Connection, ErrorCode, Transaction, TransactionBehavior, params};

use self::file::VERSION;
pub(crate) use self::file::{Durability, LOCK_PATIENCE};
use self::memory::{json, remember};
use self::retention::Retention;
pub(crate) use self::select::table_in;
pub(crate) use self::served::{DeletedRows, HistoryReader, Served};
use self::steps::Steps;
use crate::error::Error;

const NOW: &str = "strftime('%Y-%m-%dT%H:%M:%fZ')";

/// How many rows a row of `queries` has had, the deleted ones too.
const ROW_COUNT: &str = "coalesce(
  (SELECT max(position) + 1 FROM stored_rows WHERE query_id = queries.query_id), deleted)";

/// An epoch's rows, each with its line of JSON; and the same lines with all that a simulation can add,
/// where a server has those and they say more.
pub(crate) type EpochRows<'a> = (&'a [(&'a Row, String)], &'a [Option<&'a str>]);

pub(crate) struct History {
    path: PathBuf,
    database: Connection,
    /// None until there is a query, so that merely reading the history adds nothing to it.
    run: Option<i64>,
    steps: Steps,
    retention: Option<Retention>,
    /// The name of the real network that the station is attached to.
    network: String,
    /// If this is the file's server.
    server_lock: Option<File>,
}

/// A query's place in the file. Its number in the output is its own only within a run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct StoredId(i64);

/// A query whose station did not live to see it end.
pub(crate) struct OpenQuery {
    pub id: StoredId,
    pub number: u32,
    pub launch: Launch,
    pub checkpoint: Checkpoint,
    pub gaps: Gaps,
}

/// Why the file cannot be used.
#[derive(Debug, thiserror::Error)]
pub(crate) enum HistoryError {
    #[error(
        "its format has version {0}, which is newer than the {VERSION} of this release; it is left as it is"
    )]
    Newer(i32),
    #[error("this is not a motesql history; it is left as it is")]
    Foreign,
    #[error("the disk is full; the rows shown so far are stored, and no others are shown")]
    Full,
    #[error("the system would not read or write it; is the disk full, or a quota used up?")]
    Unwritable,
    #[error("another program has long kept it locked for writing")]
    Locked,
    #[error("another `motesql serve` is using it")]
    Served,
    #[error("a row of its table `{0}` is damaged; delete that, and the station does without it")]
    Damaged(&'static str),
    #[error(transparent)]
    System(#[from] io::Error),
    #[error("{0}")]
    Sqlite(rusqlite::Error),
}

impl From<rusqlite::Error> for HistoryError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::NotADatabase) => Self::Foreign,
            Some(ErrorCode::DiskFull) => Self::Full,
            Some(ErrorCode::SystemIoFailure) => Self::Unwritable,
            Some(ErrorCode::DatabaseBusy) => Self::Locked,
            _ => Self::Sqlite(error),
        }
    }
}

impl History {
    /// Opens the file at `path`, which is made if need be.
    pub fn open(path: &Path, durability: Durability) -> Result<Self, Error> {
        let database = file::open(path, durability)
            .map_err(|cause| Error::History { path: path.into(), cause: cause.to_string() })?;
        Ok(Self {
            path: path.into(),
            database,
            run: None,
            steps: Steps::default(),
            retention: None,
            network: String::new(),
            server_lock: None,
        })
    }

    /// Where another connection finds the file.
    pub fn path(&self) -> &Path {
        self.database.path().map_or(&self.path, Path::new)
    }

    /// Whether this is the file's server.
    pub fn is_served(&self) -> bool {
        self.server_lock.is_some()
    }

    /// Notes a query that has begun on `network`, with what it takes to go on with it if that is real.
    pub fn begin(
        &mut self,
        network: &str,
        number: u32,
        sql: &str,
        standing: Option<(Launch, Checkpoint)>,
    ) -> Result<StoredId, Error> {
        let run = self.run;
        let (run, id) = self.write(|file| {
            let new_run = format!("INSERT INTO runs (started, network) VALUES ({NOW}, ?)");
            let run = run.map_or_else(|| file.prepare(&new_run)?.insert([network]), Ok)?;
            let new_query =
                format!("INSERT INTO queries (run, query, sql, started) VALUES (?, ?, ?, {NOW})");
            let id = file.prepare(&new_query)?.insert(params![run, number, sql])?;
            standing
                .iter()
                .try_for_each(|standing| insert_standing(file, StoredId(id), standing))?;
            Ok((run, id))
        })?;
        self.run = Some(run);
        self.store_steps()?;
        Ok(StoredId(id))
    }

    /// Notes the names of those of a query's columns that hold readings.
    pub fn name_readings(&mut self, StoredId(id): StoredId, names: &[&str]) -> Result<(), Error> {
        let update = "UPDATE queries SET readings = ? WHERE query_id = ?";
        self.write(|file| file.execute(update, params![json(&names), id]).map(drop))
    }

    /// Stores an epoch's rows, how far the query has then come, and whatever `alongside` writes.
    pub fn add(
        &mut self,
        StoredId(id): StoredId,
        rows: EpochRows<'_>,
        result @ &EpochResult { past, checkpoint, .. }: &EpochResult,
        alongside: impl FnOnce(&Connection) -> rusqlite::Result<()>,
    ) -> Result<(), Error> {
        self.delete_old_rows()?;
        let (is_server, network) = (self.is_served(), &self.network.clone());
        self.write(|file| {
            insert_rows(file, id, rows)?;
            alongside(file)?;
            if is_server {
                let update = "UPDATE served SET epochs = ?, elapsed_us = ? WHERE query_id = ?";
                file.execute(update, params![past.epochs, past.elapsed.0, id])?;
            }
            remember(file, id, result, is_server, network)?;
            if let Some(Checkpoint { next_epoch, origin }) = checkpoint {
                let update =
                    "UPDATE standing SET next_epoch = ?, origin_unix_us = ? WHERE query_id = ?";
                file.execute(update, params![next_epoch.0, origin.0, id])?;
            }
            Ok(())
        })
    }

    /// Notes that a query has run its course, or was stopped.
    pub fn end(&mut self, StoredId(id): StoredId) -> Result<(), Error> {
        self.write(|file| {
            file.execute(&format!("UPDATE queries SET ended = {NOW} WHERE query_id = ?"), [id])?;
            file.execute("DELETE FROM standing WHERE query_id = ?", [id]).map(drop)
        })
    }

    /// The queries that may still be running on some network, the oldest first. A server gets
    /// those of servers, and any other station the rest.
    pub fn open_queries(&mut self) -> Result<Vec<OpenQuery>, Error> {
        let is_server = self.is_served();
        self.write(|file| {
            let mut all = file.prepare(
                "SELECT query_id, query, launch, next_epoch, origin_unix_us, gaps
                 FROM standing JOIN queries USING (query_id)
                 WHERE (query_id IN (SELECT query_id FROM served)) = ? ORDER BY query_id",
            )?;
            let found = all.query_map([is_server], |row| {
                let (id, number, launch, next_epoch, origin, gaps): (
                    _,
                    _,
                    Vec<u8>,
                    _,
                    _,
                    Option<String>,
                ) = row.try_into()?;
                let checkpoint =
                    Checkpoint { next_epoch: Epoch(next_epoch), origin: Micros(origin) };
                let launch = postcard::from_bytes(&launch).ok();
                let gaps = gaps.map_or(Ok(Gaps::default()), |json| serde_json::from_str(&json));
                let open = |(launch, gaps)| OpenQuery {
                    id: StoredId(id),
                    number,
                    launch,
                    checkpoint,
                    gaps,
                };
                Ok(launch.zip(gaps.ok()).map(open))
            })?;
            found.filter_map(Result::transpose).collect()
        })
    }

    /// Goes on with the run of a query, and gives the last number that this gave out.
    pub fn resume_run_of(&mut self, StoredId(id): StoredId) -> Result<u32, Error> {
        let last = "SELECT run, max(query) FROM queries
                    WHERE run = (SELECT run FROM queries WHERE query_id = ?)";
        let (run, number) = self.write(|file| file.query_row(last, [id], |row| row.try_into()))?;
        self.run = Some(run);
        Ok(number)
    }

    fn write<T>(
        &mut self,
        change: impl FnOnce(&Transaction<'_>) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        let database = &mut self.database;
        let attempt = move || {
            let file = database.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let result = change(&file)?;
            file.commit().map(|()| result)
        };
        attempt().map_err(|error| self.failed(error.into()))
    }

    fn failed(&self, cause: HistoryError) -> Error {
        Error::History { path: self.path.clone(), cause: cause.to_string() }
    }
}

fn insert_rows(
    file: &Transaction<'_>,
    id: i64,
    (rows, observed): EpochRows<'_>,
) -> rusqlite::Result<()> {
    // They all get one time, so that `--keep` deletes whole epochs.
    let next = format!("SELECT {ROW_COUNT}, unixepoch() FROM queries WHERE query_id = ?");
    let (first, now): (usize, i64) =
        file.prepare_cached(&next)?.query_row([id], |row| row.try_into())?;
    let mut insert =
        file.prepare_cached("INSERT INTO stored_rows VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
    for (index, (row, json)) in rows.iter().enumerate() {
        let (elapsed, time) = (row.elapsed.as_millis(), row.time.map(|at| at.to_string()));
        let (nodeid, name) =
            row.mote.as_ref().map(|mote| (mote.id.0, mote.name.as_deref())).unzip();
        let (json, observed) = (json.trim_end(), observed.get(index).copied().flatten());
        let (epoch, name, position) = (row.epoch.0, name.flatten(), first + index);
        insert.execute(params![
            id, epoch, elapsed, time, json, nodeid, name, now, position, observed
        ])?;
    }
    Ok(())
}

fn insert_standing(
    file: &Transaction<'_>,
    StoredId(id): StoredId,
    (launch, Checkpoint { next_epoch, origin }): &(Launch, Checkpoint),
) -> rusqlite::Result<()> {
    let launch = postcard::to_allocvec(launch).expect("a vector grows to fit");
    let values = params![id, launch, next_epoch.0, origin.0];
    file.execute("INSERT INTO standing VALUES (?, ?, ?, ?, NULL)", values).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_disk_is_named_as_the_cause_and_what_was_stored_stays() {
        let folder = tempfile::tempdir().unwrap();
        let mut history = History::open(&folder.path().join("h.db"), Durability::Kill).unwrap();
        history.begin("test", 1, "SELECT 1", None).unwrap();
        // SQLite then fails as it does when the disk is full.
        history.database.pragma_update(None, "max_page_count", 1).unwrap();
        let error = history.begin("test", 2, &"x".repeat(99_999), None).err().unwrap();
        assert!(error.to_string().contains("h.db: the disk is full"), "{error}");
        let count =
            history.database.query_row("SELECT count(*) FROM queries", [], |row| row.get(0));
        assert_eq!(count, Ok(1));
    }
}
