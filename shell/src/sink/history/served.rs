//! The queries of `motesql serve`. They are all of one run, so that their numbers last.

use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::path::PathBuf;

use motesql_runtime::Micros;
use motesql_station::{Checkpoint, EpochOffset, Launch};
use rusqlite::{Connection, OpenFlags, OptionalExtension, params};

use super::{History, HistoryError, NOW, ROW_COUNT, StoredId, insert_standing};
use crate::error::Error;

/// Such a query, as the history has it.
pub(crate) struct Served {
    pub id: StoredId,
    pub number: u32,
    /// In the server's own words.
    pub about: String,
    pub has_ended: bool,
    pub is_stopped: bool,
    pub rows: u64,
    pub past: EpochOffset,
}

/// How many rows `--keep` has deleted, of each query that has lost any.
pub(crate) type DeletedRows = BTreeMap<StoredId, u64>;

/// Reads them from any thread, while the station writes.
#[derive(Clone)]
pub(crate) struct HistoryReader {
    pub(super) path: PathBuf,
}

impl History {
    /// Becomes the file's one server, and gives the last number that a server gave out.
    pub fn serve(&mut self) -> Result<u32, Error> {
        let lock = self.lock().map_err(|error| self.failed(error))?;
        self.server_lock = Some(lock);
        let latest = "SELECT query_id FROM served ORDER BY query_id DESC LIMIT 1";
        let id = self.write(|file| file.query_row(latest, [], |row| row.get(0)).optional())?;
        id.map_or(Ok(0), |id| self.resume_run_of(StoredId(id)))
    }

    /// Notes what a server needs to know of a query that it is about to launch.
    pub fn keep_served(&mut self, StoredId(id): StoredId, about: &str) -> Result<(), Error> {
        self.write(|file| {
            file.execute("DELETE FROM standing WHERE query_id = ?", [id])?;
            let keep = "INSERT INTO served (query_id, about) VALUES (?1, ?2)
                        ON CONFLICT DO UPDATE SET about = ?2";
            file.execute(keep, params![id, about]).map(drop)
        })
    }

    /// Notes that it has been launched on a real network.
    pub fn mark_open(
        &mut self,
        id: StoredId,
        standing: &(Launch, Checkpoint),
    ) -> Result<(), Error> {
        self.write(|file| insert_standing(file, id, standing))
    }

    /// Notes that a user has stopped it, whether or not it had ended.
    pub fn stop_served(&mut self, StoredId(id): StoredId) -> Result<(), Error> {
        let end = format!("UPDATE queries SET ended = coalesce(ended, {NOW}) WHERE query_id = ?");
        let flag = "UPDATE served SET is_stopped = true WHERE query_id = ?";
        let changes = [&end, flag, "DELETE FROM standing WHERE query_id = ?"];
        self.write(|file| changes.iter().try_for_each(|sql| file.execute(sql, [id]).map(drop)))
    }

    pub fn reader(&self) -> HistoryReader {
        HistoryReader { path: self.path().into() }
    }

    /// Takes the server's lock. That is a file of its own, since closing any handle of a file drops
    /// SQLite's locks on it.
    fn lock(&self) -> Result<File, HistoryError> {
        let mut path = self.path().as_os_str().to_owned();
        path.push("-lock");
        let file = File::options().append(true).create(true).open(path)?;
        match file.try_lock() {
            Ok(()) => Ok(file),
            Err(TryLockError::WouldBlock) => Err(HistoryError::Served),
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
    }
}

impl HistoryReader {
    /// The queries that have not ended and so many of the latest, the oldest first.
    pub fn recent(&self, latest: usize) -> Result<Vec<Served>, Error> {
        let wanted =
            "ended IS NULL OR query_id IN (SELECT query_id FROM served ORDER BY 1 DESC LIMIT ?)";
        self.queries(wanted, latest as i64)
    }

    pub fn query(&self, number: u32) -> Result<Option<Served>, Error> {
        Ok(self.queries("query = ?", number.into())?.pop())
    }

    /// Gives `take` a query's rows from the position `from` on, for as long as it wants more and they
    /// follow each other. If the first of those have been deleted, it gives none, and tells how many.
    pub fn rows(
        &self,
        StoredId(id): StoredId,
        from: u64,
        is_observer: bool,
        mut take: impl FnMut(&str) -> bool,
    ) -> Result<u64, Error> {
        self.read(|file| {
            let mut all = file.prepare(
                "SELECT position, coalesce(iif(?, observed, NULL), json) FROM stored_rows
                 WHERE query_id = ? AND position >= ? ORDER BY position",
            )?;
            let (mut rows, mut next) = (all.query(params![is_observer, id, from])?, from);
            while let Some(row) = rows.next()? {
                let deleted = row.get::<_, u64>(0)? - next;
                if deleted > 0 && next == from {
                    return Ok(deleted);
                }
                if deleted > 0 || !take(row.get_ref(1)?.as_str()?) {
                    break;
                }
                next += 1;
            }
            Ok(0)
        })
    }

    pub fn deleted_rows(&self) -> Result<DeletedRows, Error> {
        let sql = "SELECT query_id, deleted FROM queries WHERE deleted > 0";
        let count = |row: &rusqlite::Row<'_>| Ok((StoredId(row.get(0)?), row.get(1)?));
        self.read(|file| file.prepare(sql)?.query_map([], count)?.collect())
    }

    fn queries(&self, condition: &str, parameter: i64) -> Result<Vec<Served>, Error> {
        let sql = format!(
            "SELECT query_id, query, about, ended IS NOT NULL, is_stopped, epochs, elapsed_us,
               {ROW_COUNT}
             FROM served JOIN queries USING (query_id) WHERE {condition} ORDER BY query_id"
        );
        let served = |row: &rusqlite::Row<'_>| {
            let (id, number, about, has_ended, is_stopped, epochs, elapsed, rows) =
                row.try_into()?;
            let past = EpochOffset { epochs, elapsed: Micros(elapsed) };
            Ok(Served { id: StoredId(id), number, about, has_ended, is_stopped, rows, past })
        };
        self.read(|file| file.prepare(&sql)?.query_map([parameter], served)?.collect())
    }

    fn read<T>(&self, look: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T, Error> {
        Connection::open_with_flags(&self.path, OpenFlags::SQLITE_OPEN_READ_ONLY)
            .and_then(|file| look(&file))
            .map_err(|error| Error::History {
                path: self.path.clone(),
                cause: HistoryError::from(error).to_string(),
            })
    }
}
