//! Opening a history file: making a new one, migrating an older one, and leaving any other alone.

use std::fs;
use std::path::Path;
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags, TransactionBehavior};

use super::HistoryError;

/// SQLite's `application_id`.
const APPLICATION: i32 = i32::from_be_bytes(*b"mote");

/// What each version adds to the one before it.
const MIGRATIONS: [&str; 2] = [include_str!("version_1.sql"), include_str!("version_2.sql")];

/// SQLite's `user_version`.
pub(super) const VERSION: i32 = MIGRATIONS.len() as i32;

/// What `motesql serve` knows of its queries. A file of version 1 may lack it.
const SERVED: &str = "CREATE TABLE IF NOT EXISTS served (
  query_id INTEGER PRIMARY KEY REFERENCES queries, about TEXT NOT NULL,
  is_stopped INTEGER NOT NULL DEFAULT 0, epochs INTEGER NOT NULL DEFAULT 0,
  elapsed_us INTEGER NOT NULL DEFAULT 0)";

/// How long to wait for another program that is writing to the file.
pub(crate) const LOCK_PATIENCE: Duration = Duration::from_secs(10);

/// What a row outlasts once it is stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Durability {
    /// The end of the process. That does for a simulation, which can be run again.
    Kill,
    /// That of the machine too, at the price of waiting for the disk in each epoch.
    PowerCut,
}

pub(super) fn open(path: &Path, durability: Durability) -> Result<Connection, HistoryError> {
    // SQLite has its own meanings for names such as `:memory:`.
    let path = Path::new(".").join(path);
    // It also gives no reason for a file that it cannot open, as the system does.
    fs::OpenOptions::new().append(true).create(true).open(&path)?;
    let mut log = path.clone().into_os_string();
    log.push("-wal");
    let has_log = fs::metadata(log).is_ok();

    let mut database = Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    database.busy_timeout(LOCK_PATIENCE)?;
    // Closing would move a log into the file, which may turn out to be someone else's.
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, has_log)?;
    let version = version_of(&database)?;
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;

    // With a write-ahead log, readers and the station never wait for each other.
    database.pragma_update(None, "journal_mode", "WAL")?;
    let waits = if durability == Durability::PowerCut { "FULL" } else { "NORMAL" };
    database.pragma_update(None, "synchronous", waits)?;
    if version < VERSION {
        let file = database.transaction_with_behavior(TransactionBehavior::Immediate)?;
        // Another station may have been quicker.
        for migration in &MIGRATIONS[version_of(&file)? as usize..] {
            file.execute_batch(migration)?;
        }
        file.pragma_update(None, "application_id", APPLICATION)?;
        file.pragma_update(None, "user_version", VERSION)?;
        file.commit()?;
    }
    database.execute_batch(SERVED)?;
    Ok(database)
}

/// The version of a history that this release reads, or 0 for a file that has nothing in it.
fn version_of(database: &Connection) -> Result<i32, HistoryError> {
    let marks = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
                 FROM pragma_application_id, pragma_user_version";
    match database.query_row(marks, [], |row| <(i32, i32, u32)>::try_from(row))? {
        (0, 0, 0) => Ok(0),
        (APPLICATION, version @ 1..=VERSION, _) => Ok(version),
        (APPLICATION, version, _) | (0, version, 0) if version > VERSION => {
            Err(HistoryError::Newer(version))
        }
        _ => Err(HistoryError::Foreign),
    }
}
