//! The rows that a receiver has not acknowledged: in the history, or else in a temporary file.

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rusqlite::{Connection, Result, params};
use tokio::sync::watch;

use crate::sink::history::LOCK_PATIENCE;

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

impl Message {
    pub fn bytes(&self) -> usize {
        self.json.len() + self.topic.as_ref().map_or(0, String::len)
    }
}

impl Outbox {
    pub fn open(history: Option<&Path>, address: &str) -> Result<Self> {
        // Without a name, SQLite makes a file that goes when the process does.
        let database = Connection::open(history.unwrap_or(Path::new("")))?;
        database.busy_timeout(LOCK_PATIENCE)?;
        // A removal that a power cut undoes only has a row sent twice.
        database.pragma_update(None, "synchronous", "NORMAL")?;
        database.execute_batch(TABLE)?;
        let count = "SELECT count(*) FROM outbox WHERE address = ?";
        let backlog = watch::Sender::new(database.query_row(count, [address], |row| row.get(0))?);
        Ok(Self { database: Mutex::new(database), address: address.into(), backlog })
    }

    pub fn backlog(&self) -> watch::Receiver<u64> {
        self.backlog.subscribe()
    }

    pub fn put(&self, messages: &[Message]) -> Result<()> {
        {
            let mut database = self.lock();
            let file = database.transaction()?;
            self.insert(&file, messages)?;
            file.commit()?;
        }
        self.count(messages);
        Ok(())
    }

    /// Writes `messages` through any connection to its file.
    pub fn insert(&self, file: &Connection, messages: &[Message]) -> Result<()> {
        let insert = "INSERT INTO outbox (address, json, topic) VALUES (?, ?, ?)";
        messages.iter().try_for_each(|Message { topic, json }| {
            file.prepare_cached(insert)?.execute(params![self.address, json, topic]).map(drop)
        })
    }

    /// Adds `messages`, which have been committed, to the backlog.
    pub fn count(&self, messages: &[Message]) {
        let _database = self.lock();
        self.backlog.send_if_modified(|backlog| {
            *backlog += messages.len() as u64;
            !messages.is_empty()
        });
    }

    /// The oldest rows with their positions: the first, and as many more as fit both limits.
    pub fn oldest(&self, most_rows: usize, most_bytes: usize) -> Result<Vec<(i64, Message)>> {
        let database = self.lock();
        let mut oldest = database.prepare_cached(
            "SELECT position, topic, json FROM outbox WHERE address = ? ORDER BY position LIMIT ?",
        )?;
        let (mut rows, mut bytes) = (Vec::new(), 0);
        for row in oldest.query_map(params![self.address, most_rows], |row| row.try_into())? {
            let (position, topic, json) = row?;
            let message = Message { topic, json };
            bytes += message.bytes();
            if bytes > most_bytes && !rows.is_empty() {
                break;
            }
            rows.push((position, message));
        }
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
