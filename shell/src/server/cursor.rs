//! Reading a query's rows in their order: old ones from the history, and the latest from memory.

use std::sync::Arc;

use super::buffer::QueryBuffer;
use super::error::ApiError;
use super::state::AppState;

/// A client's place in a query's rows.
pub(super) struct Cursor {
    app: Arc<AppState>,
    pub buffer: Arc<QueryBuffer>,
    pub position: u64,
    /// Whether it wants all that a simulation can add.
    is_observer: bool,
}

/// Rows that follow each other.
#[derive(Default)]
pub(super) struct Batch {
    /// How many before them were no longer kept.
    pub lost: u64,
    pub rows: Vec<Arc<str>>,
    room_for_rows: usize,
    room_for_bytes: usize,
}

impl Cursor {
    pub fn new(
        app: Arc<AppState>,
        buffer: Arc<QueryBuffer>,
        from: Option<i64>,
        is_observer: bool,
    ) -> Result<Self, ApiError> {
        let (from, end) = (from.unwrap_or(0), buffer.state().end());
        let position = u64::try_from(from).unwrap_or(end.saturating_add_signed(from));
        if position > end {
            let id = buffer.id;
            return Err(ApiError::bad_request(format!("query {id} has only {end} rows so far")));
        }
        Ok(Self { app, buffer, position, is_observer })
    }

    /// Whether it is past the last row that the query will have.
    pub fn is_finished(&self) -> bool {
        let state = self.buffer.state();
        state.phase.is_over() && self.position == state.end()
    }

    /// The next rows that there are, up to so many, or to just over so many bytes.
    pub async fn read(&mut self, most_rows: usize, most_bytes: usize) -> Result<Batch, ApiError> {
        loop {
            let end = self.buffer.state().end();
            let batch = self.try_read(most_rows, most_bytes).await?;
            if batch.lost > 0 || !batch.rows.is_empty() || most_rows == 0 || self.position >= end {
                return Ok(batch);
            }
        }
    }

    /// The same, but it finds none if they have just left the memory.
    async fn try_read(&mut self, most_rows: usize, most_bytes: usize) -> Result<Batch, ApiError> {
        let (mut batch, start) = (Batch::with_room(most_rows, most_bytes), self.position);
        let (first, is_observer) = (self.buffer.state().first(), self.is_observer);
        if let Some(id) = self.buffer.stored.filter(|_| start < first && batch.has_room()) {
            let stored = self.app.look_up(move |reader| {
                loop {
                    let from = start + batch.lost;
                    let deleted = reader.rows(id, from, is_observer, |json| {
                        batch.add(json.into());
                        batch.has_room() && from + (batch.rows.len() as u64) < first
                    })?;
                    batch.lost += deleted.min(first - from);
                    if deleted == 0 || start + batch.lost == first {
                        return Ok(batch);
                    }
                }
            });
            batch = stored.await?.unwrap_or_default();
        }
        let (state, next) = (self.buffer.state(), start + batch.rows.len() as u64);
        if batch.rows.is_empty() && batch.lost == 0 {
            let gone_before = if self.buffer.stored.is_some() { first } else { state.first() };
            batch.lost = gone_before.saturating_sub(start);
        }
        // If the memory has moved on meanwhile, the next read finds those rows in the history.
        if next + batch.lost >= state.first() {
            let mut lines = state.lines_from(next + batch.lost);
            while let Some(line) = lines.next().filter(|_| batch.has_room()) {
                let observed = line.observed.as_ref().filter(|_| self.is_observer);
                batch.add(observed.unwrap_or(&line.plain).clone());
            }
        }
        self.position += batch.lost + batch.rows.len() as u64;
        Ok(batch)
    }
}

impl Batch {
    fn with_room(room_for_rows: usize, room_for_bytes: usize) -> Self {
        Self { room_for_rows, room_for_bytes, ..Self::default() }
    }

    fn has_room(&self) -> bool {
        self.room_for_rows > 0 && self.room_for_bytes > 0
    }

    fn add(&mut self, row: Arc<str>) {
        self.room_for_rows -= 1;
        self.room_for_bytes = self.room_for_bytes.saturating_sub(row.len());
        self.rows.push(row);
    }
}
