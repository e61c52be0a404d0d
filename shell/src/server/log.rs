//! The station's latest notes, such as on its gateways and what it waits for, for clients to read.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use motesql_input::WallTime;
use motesql_runtime::Micros;
use motesql_station::as_micros;
use serde::Serialize;

const KEPT_NOTES: usize = 16;

/// Global like standard error, of which it is a copy.
static NOTES: Mutex<VecDeque<Note>> = Mutex::new(VecDeque::new());

#[derive(Clone, Serialize)]
pub(super) struct Note {
    time: String,
    text: String,
}

/// Takes all that the process says. What it says of a query is kept with that.
pub(super) fn overhear(label: &str, text: &str) {
    if !["note", "survey", "pilot"].contains(&label) {
        return;
    }
    let mut notes = NOTES.lock().unwrap_or_else(PoisonError::into_inner);
    if notes.len() == KEPT_NOTES {
        notes.pop_front();
    }
    notes.push_back(Note { time: now(), text: text.into() });
}

/// The time on the clock that notes go by.
pub(super) fn now() -> String {
    let since = as_micros(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
    WallTime::utc(Micros::from_millis(since.as_millis())).to_string()
}

/// The oldest first.
pub(super) fn notes() -> VecDeque<Note> {
    NOTES.lock().unwrap_or_else(PoisonError::into_inner).clone()
}
