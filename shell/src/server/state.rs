//! All that the runner and the clients share.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::http::StatusCode;
use motesql_station::{OutputOptions, Station};
use tokio::sync::{Semaphore, mpsc, oneshot, watch};
use tokio::time::timeout;

use super::buffer::{Phase, QueryBuffer};
use super::error::ApiError;
use super::metrics::Counters;
use super::requests::{Accepted, Change, Control, Requests, Submission};
use super::site::Site;
use crate::error::Error;
use crate::options::StationOptions;
use crate::output::Values;
use crate::sink::history::{DeletedRows, History, HistoryReader};
use crate::sink::{DeliveryStatus, Sinks};

pub(super) const MOST_STREAMS: usize = 512;

/// Older ones are forgotten, or left to the history.
pub(super) const KEPT_QUERIES: usize = 32;

/// The statements that can wait for the runner, and likewise the controls.
const MOST_WAITING: usize = 64;

/// The statements that the history answers at once, and the time and the memory that each may take.
const MOST_SELECTS: usize = 2;
const SELECT_TIME: Duration = Duration::from_secs(10);
const SELECT_BYTES: usize = 16 << 20;

pub(super) struct AppState {
    pub site: Site,
    /// What the options add to the rows.
    pub output: OutputOptions,
    pub counters: Counters,
    /// A permit for each stream or download that can be opened.
    pub streams: Arc<Semaphore>,
    /// How the broker and the web hook stand.
    pub deliveries: Vec<DeliveryStatus>,
    reader: Option<HistoryReader>,
    selects: Semaphore,
    buffers: Mutex<BTreeMap<u32, Arc<QueryBuffer>>>,
    submissions: mpsc::Sender<Submission>,
    controls: mpsc::Sender<Control>,
    closing: watch::Sender<bool>,
}

impl AppState {
    pub fn new(station: &mut Station, sinks: &Sinks, options: &StationOptions) -> (Self, Requests) {
        let (submissions, their_submissions) = mpsc::channel(MOST_WAITING);
        let (controls, their_controls) = mpsc::channel(MOST_WAITING);
        let app = Self {
            site: Site::of(station),
            output: options.run.output(),
            counters: Counters::default(),
            streams: Semaphore::new(MOST_STREAMS).into(),
            deliveries: sinks.statuses(),
            reader: sinks.history.as_ref().map(History::reader),
            selects: Semaphore::new(MOST_SELECTS),
            buffers: Mutex::default(),
            submissions,
            controls,
            closing: watch::Sender::new(false),
        };
        (app, Requests { submissions: their_submissions, controls: their_controls })
    }

    /// The queries' buffers, in the order of their ids.
    pub fn buffers(&self) -> Vec<Arc<QueryBuffer>> {
        self.lock().values().cloned().collect()
    }

    pub fn post(&self, buffer: Arc<QueryBuffer>) {
        let mut buffers = self.lock();
        buffers.insert(buffer.id, buffer);
        let is_done = |buffer: &&Arc<QueryBuffer>| {
            matches!(buffer.state().phase, Phase::Ended | Phase::Stopped)
        };
        let old: Vec<_> = buffers
            .values()
            .rev()
            .filter(is_done)
            .skip(KEPT_QUERIES)
            .map(|buffer| buffer.id)
            .collect();
        buffers.retain(|id, _| !old.contains(id));
    }

    pub async fn buffer(&self, id: u32) -> Result<Arc<QueryBuffer>, ApiError> {
        if let Some(buffer) = self.lock().get(&id) {
            return Ok(buffer.clone());
        }
        let served = self.look_up(move |reader| reader.query(id)).await?.flatten();
        let buffer = served.as_ref().and_then(QueryBuffer::of_served).map(Arc::new);
        buffer
            .ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, format!("there is no query {id}")))
    }

    pub fn has_history(&self) -> bool {
        self.reader.is_some()
    }

    pub async fn deleted_rows(&self) -> Result<DeletedRows, ApiError> {
        Ok(self.look_up(HistoryReader::deleted_rows).await?.unwrap_or_default())
    }

    /// What `look` finds in the history, if there is one.
    pub async fn look_up<T: Send + 'static>(
        &self,
        look: impl FnOnce(&HistoryReader) -> Result<T, Error> + Send + 'static,
    ) -> Result<Option<T>, ApiError> {
        let Some(reader) = self.reader.clone() else { return Ok(None) };
        Ok(Some(tokio::task::spawn_blocking(move || look(&reader)).await.map_err(|_| ending())??))
    }

    /// The answer of the history to a client's `sql`.
    pub async fn select(&self, sql: &str) -> Result<Values, ApiError> {
        let Some(reader) = &self.reader else {
            return Err(ApiError::new(StatusCode::CONFLICT, "this server has no --history"));
        };
        let crowded =
            |_| ApiError::busy(format!("{MOST_SELECTS} such statements are running already"));
        let _permit = self.selects.try_acquire().map_err(crowded)?;
        let slow = |_| {
            let limit = format!("this takes longer than the limit of {} s", SELECT_TIME.as_secs());
            ApiError::bad_request(limit).help("narrow it with WHERE, or use the shell")
        };
        let answer = timeout(SELECT_TIME, reader.select(sql, SELECT_BYTES)).await.map_err(slow)?;
        answer.map_err(|diagnostic| ApiError::of_diagnostic(diagnostic, sql))
    }

    /// Has the runner carry out a statement, unless this is dropped before that is planned.
    pub async fn submit(&self, sql: String) -> Result<Accepted, ApiError> {
        let (reply, answer) = oneshot::channel();
        let crowded = |_| ApiError::busy(format!("{MOST_WAITING} statements are waiting already"));
        self.submissions.try_send(Submission { sql, reply }).map_err(crowded)?;
        answer.await.map_err(|_| ending())?
    }

    /// Returns when the runner has made `change`.
    pub async fn control(&self, change: Change) -> Result<(), ApiError> {
        let (reply, answer) = oneshot::channel();
        self.controls.send(Control { change, reply }).await.map_err(|_| ending())?;
        answer.await.map_err(|_| ending())
    }

    /// Becomes true when the server is ending.
    pub fn closing(&self) -> watch::Receiver<bool> {
        self.closing.subscribe()
    }

    pub fn close(&self) {
        self.closing.send_replace(true);
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<u32, Arc<QueryBuffer>>> {
        self.buffers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn ending() -> ApiError {
    ApiError::busy("the server is ending")
}
