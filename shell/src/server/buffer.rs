//! One query as clients see it: how it stands, and its latest rows.
//!
//! A row's *position* is the number of the query's rows before it. Each client keeps its own, so
//! the station neither waits for a slow one nor holds anything for it.

use std::collections::VecDeque;
use std::sync::Arc;

use motesql_planner::Coverage;
use motesql_runtime::Epoch;
use serde::Serialize;
use serde_json::{Value, json};
use tokio::sync::watch;

use super::about::About;
use super::latest::LatestEpoch;
use crate::sink::history::{DeletedRows, Served, StoredId};

/// What a query's rows may take of the memory. Older ones are left to the history.
const KEPT_BYTES: usize = 4 << 20;

const KEPT_NOTES: usize = 16;

pub(super) struct QueryBuffer {
    pub id: u32,
    /// If there is a history.
    pub stored: Option<StoredId>,
    state: watch::Sender<State>,
}

pub(super) struct State {
    pub about: Arc<About>,
    pub phase: Phase,
    pub epochs_done: u32,
    pub latest: Arc<LatestEpoch>,
    notes: VecDeque<String>,
    /// The position of the first of `lines`.
    first: u64,
    lines: VecDeque<BufferedRow>,
    bytes: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Phase {
    /// It waits for the motes to listen.
    Starting,
    Running,
    Ended,
    Stopped,
    /// It could not be planned again after a restart. The next one tries again.
    Failed,
}

/// A row in JSON.
pub(super) struct BufferedRow {
    pub epoch: Epoch,
    /// As the options of the server have it.
    pub plain: Arc<str>,
    /// With all that a simulation can add, if that is more.
    pub observed: Option<Arc<str>>,
}

impl QueryBuffer {
    pub fn new(id: u32, stored: Option<StoredId>, about: About) -> Self {
        let state = State {
            epochs_done: about.past.epochs,
            about: about.into(),
            phase: Phase::Starting,
            latest: Arc::default(),
            notes: VecDeque::new(),
            first: 0,
            lines: VecDeque::new(),
            bytes: 0,
        };
        Self { id, stored, state: watch::Sender::new(state) }
    }

    /// `None` if what the history has of it is damaged.
    pub fn of_served(served: &Served) -> Option<Self> {
        let about = serde_json::from_str(&served.about).ok()?;
        let buffer = Self::new(served.number, Some(served.id), about);
        buffer.change(|state| {
            (state.first, state.epochs_done) = (served.rows, served.past.epochs);
            if served.has_ended {
                state.phase = if served.is_stopped { Phase::Stopped } else { Phase::Ended };
            }
        });
        Some(buffer)
    }

    /// The runner cannot change it meanwhile, so look briefly.
    pub fn state(&self) -> watch::Ref<'_, State> {
        self.state.borrow()
    }

    pub fn changes(&self) -> watch::Receiver<State> {
        self.state.subscribe()
    }

    pub fn change(&self, change: impl FnOnce(&mut State)) {
        self.state.send_modify(change);
    }

    /// The query as the API describes it.
    pub fn describe(&self, deleted: &DeletedRows) -> Value {
        let state = self.state();
        let About { sql, columns, alert, epoch_ms, epochs, plan, .. } = &*state.about;
        let motes = state.latest.coverage.map(|Coverage { heard, deployed, is_exact }| {
            json!({ "heard": heard, "deployed": deployed, "estimated": heard.is_some() && !is_exact })
        });
        let unstored = self.stored.map_or(u64::MAX, |id| deleted.get(&id).copied().unwrap_or(0));
        json!({
            "id": self.id,
            "sql": sql,
            "state": state.phase,
            "epoch_ms": epoch_ms,
            "epochs": epochs,
            "epochs_done": state.epochs_done,
            "rows": state.end(),
            "rows_dropped": state.first.min(unstored),
            "motes": motes,
            "columns": columns,
            "alert": alert,
            "plan": plan,
            "notes": state.notes,
        })
    }
}

impl State {
    /// The position of the oldest row in memory.
    pub fn first(&self) -> u64 {
        self.first
    }

    /// The position of the next row to come.
    pub fn end(&self) -> u64 {
        self.first + self.lines.len() as u64
    }

    /// The rows in memory, from a position on.
    pub fn lines_from(&self, position: u64) -> impl Iterator<Item = &BufferedRow> {
        let skipped = position.clamp(self.first, self.end()) - self.first;
        self.lines.range(skipped as usize..)
    }

    /// Adds an epoch's rows, all of which stay until the next, however large they are. Old rows go
    /// in whole epochs, so that what is left does not pass a part of one off as all of it.
    pub fn add(&mut self, lines: Vec<BufferedRow>) {
        self.bytes += lines.iter().map(BufferedRow::bytes).sum::<usize>();
        while self.bytes > KEPT_BYTES
            && !lines.is_empty()
            && let Some(oldest) = self.lines.front().map(|line| line.epoch)
        {
            let count = self.lines.iter().take_while(|line| line.epoch == oldest).count();
            self.bytes -= self.lines.drain(..count).map(|line| line.bytes()).sum::<usize>();
            self.first += count as u64;
        }
        self.lines.extend(lines);
    }

    pub fn note(&mut self, note: String) {
        if self.notes.len() == KEPT_NOTES {
            self.notes.pop_front();
        }
        self.notes.push_back(note);
    }
}

impl Phase {
    pub const ALL: [Self; 5] =
        [Self::Starting, Self::Running, Self::Ended, Self::Stopped, Self::Failed];

    /// Whether no more rows come from this server.
    pub fn is_over(self) -> bool {
        !matches!(self, Self::Starting | Self::Running)
    }
}

impl BufferedRow {
    fn bytes(&self) -> usize {
        size_of::<Self>() + self.plain.len() + self.observed.as_deref().map_or(0, str::len)
    }
}
