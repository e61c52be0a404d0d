//! `--keep`: deleting the rows that were stored too long ago.

use std::time::{Duration, Instant};

use rusqlite::params;

use super::History;
use crate::error::Error;

/// Rows are looked at this often, or else once in each time that they are kept for.
const INTERVAL: Duration = Duration::from_secs(3600);

/// Only a query's oldest rows go, so that the others keep their positions. A row of version 1 has no time
/// of storing, and counts by the end of its query, or else by its own time.
const DELETE: &str = "DELETE FROM stored_rows WHERE query_id = ?1 AND position < coalesce((
    SELECT position FROM stored_rows JOIN queries USING (query_id)
    WHERE query_id = ?1
      AND coalesce(stored, unixepoch(coalesce(ended, time, 'now'))) >= unixepoch() - ?2
    ORDER BY position LIMIT 1), 9223372036854775807)";

pub(super) struct Retention {
    time: Duration,
    next_look: Instant,
}

impl History {
    /// Has rows deleted once they have been stored for this `time`.
    pub fn keep_for(&mut self, time: Duration) -> Result<(), Error> {
        self.retention = Some(Retention { time, next_look: Instant::now() });
        self.delete_old_rows()
    }

    pub(super) fn delete_old_rows(&mut self) -> Result<(), Error> {
        let now = Instant::now();
        let Some(due) = self.retention.as_mut().filter(|some| now >= some.next_look) else {
            return Ok(());
        };
        due.next_look = now + due.time.min(INTERVAL);
        let seconds = i64::try_from(due.time.as_secs()).unwrap_or(i64::MAX);
        self.write(|file| {
            let mut all = file.prepare("SELECT query_id FROM queries")?;
            let ids = all.query_map([], |row| row.get(0))?.collect::<Result<Vec<i64>, _>>()?;
            for id in ids {
                let count = file.prepare_cached(DELETE)?.execute([id, seconds])?;
                let update =
                    "UPDATE queries SET deleted = deleted + ?1 WHERE query_id = ?2 AND ?1 > 0";
                file.prepare_cached(update)?.execute(params![count, id])?;
            }
            Ok(())
        })
    }
}
