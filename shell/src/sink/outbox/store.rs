//! The rows that a receiver has not acknowledged: in the history, or else in a temporary file.

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rusqlite::{Connection, Result, params};
use tokio::sync::watch;

/// Stations can share a history, so a position is never given out twice.
const TABLE: &str = "CREATE TABLE IF NOT EXISTS outbox (
    position INTEGER PRIMARY KEY AUTOINCREMENT, address TEXT NOT NULL, json TEXT NOT NULL, topic TEXT);
  CREATE INDEX IF NOT EXISTS outbox_by_address ON outbox (address, position)";

/// What waits in an outbox.
pub(crate) struct Message {
    /// Where a broker is to retain it, unless it is a row.
    pub topic: Option<String>,
    pub json: String,
}

pub(crate) struct Outbox {
    database: Mutex<Connection>,
    /// What tells the receiver from others.
    address: String,
    /// How many rows there are. It changes only under the database's lock.
    backlog: watch::Sender<u64>,
}

impl Outbox {
    pub fn open(history: Option<&Path>, address: &str) -> Result<Self> {
        // Without a name, SQLite makes a file that goes when the process does.
        let database = Connection::open(history.unwrap_or(Path::new("")))?;
        // The history's own commit comes next, and waits for the disk if need be.
        database.pragma_update(None, "synchronous", "NORMAL")?;
        database.execute_batch(TABLE)?;
        let count = "SELECT count(*) FROM outbox WHERE address = ?";
        let backlog = watch::Sender::new(database.query_row(count, [address], |row| row.get(0))?);
        Ok(Self { database: Mutex::new(database), address: address.into(), backlog })
    }

    pub fn backlog(&self) -> watch::Receiver<u64> {
        self.backlog.subscribe()
    }

    pub fn put(&self, rows: &[Message]) -> Result<()> {
        let (count, mut database) = (rows.len() as u64, self.lock());
        let file = database.transaction()?;
        for Message { topic, json } in rows {
            file.prepare_cached("INSERT INTO outbox (address, json, topic) VALUES (?, ?, ?)")?
                .execute(params![self.address, json, topic])?;
        }
        file.commit()?;
        self.backlog.send_modify(|backlog| *backlog += count);
        Ok(())
    }

    /// The oldest rows, with their positions.
    pub fn oldest(&self, most: usize) -> Result<Vec<(i64, Message)>> {
        let database = self.lock();
        let mut oldest = database.prepare_cached(
            "SELECT position, topic, json FROM outbox WHERE address = ? ORDER BY position LIMIT ?",
        )?;
        let rows = oldest.query_map(params![self.address, most], |row| {
            let (position, topic, json) = row.try_into()?;
            Ok((position, Message { topic, json }))
        })?;
        let rows: Vec<_> = rows.collect::<Result<_>>()?;
        if rows.is_empty() {
            // Another station with this history has sent them.
            self.backlog.send_replace(0);
        }
        Ok(rows)
    }

    pub fn remove_up_to(&self, position: i64) -> Result<()> {
        let database = self.lock();
        let delete = "DELETE FROM outbox WHERE address = ? AND position <= ?";
        let count = database.prepare_cached(delete)?.execute(params![self.address, position])?;
        self.backlog.send_modify(|backlog| *backlog = backlog.saturating_sub(count as u64));
        Ok(())
    }

    fn lock(&self) -> MutexGuard<'_, Connection> {
        self.database.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
