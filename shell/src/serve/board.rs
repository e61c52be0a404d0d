//! All that the engine and the clients share.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::http::StatusCode;
use tokio::sync::{Semaphore, mpsc, oneshot, watch};

use super::engine::{Accepted, Change, Inbox, Order, Submission};
use super::feed::{Feed, Phase};
use super::metrics::Counters;
use super::refusal::Refusal;
use super::site::Site;
use crate::archive::Archive;
use crate::error::Error;
use crate::history::{History, Shelf};
use crate::options::StationOptions;
use crate::publish::Publisher;
use crate::station::{Extras, Station};

pub(super) const MOST_STREAMS: usize = 512;

/// Older ones are forgotten, or left to the history.
pub(super) const KEPT_QUERIES: usize = 32;

/// The statements that can wait for the engine, and likewise the orders.
const MOST_WAITING: usize = 64;

pub(super) struct Board {
    pub site: Site,
    /// What the options add to the rows.
    pub extras: Extras,
    pub counters: Counters,
    /// A permit for each stream or download that can be opened.
    pub streams: Arc<Semaphore>,
    /// The rows that a broker has yet to take, if there is one.
    pub backlog: Option<watch::Receiver<u64>>,
    shelf: Option<Shelf>,
    feeds: Mutex<BTreeMap<u32, Arc<Feed>>>,
    submissions: mpsc::Sender<Submission>,
    orders: mpsc::Sender<Order>,
    closing: watch::Sender<bool>,
}

impl Board {
    pub fn new(
        station: &mut Station,
        archive: &Archive,
        options: &StationOptions,
    ) -> (Self, Inbox) {
        let (submissions, their_submissions) = mpsc::channel(MOST_WAITING);
        let (orders, their_orders) = mpsc::channel(MOST_WAITING);
        let board = Self {
            site: Site::of(station),
            extras: options.run.extras(),
            counters: Counters::default(),
            streams: Semaphore::new(MOST_STREAMS).into(),
            backlog: archive.publisher.as_ref().map(Publisher::backlog),
            shelf: archive.history.as_ref().map(History::shelf),
            feeds: Mutex::default(),
            submissions,
            orders,
            closing: watch::Sender::new(false),
        };
        (board, Inbox { submissions: their_submissions, orders: their_orders })
    }

    /// In the order of their ids.
    pub fn feeds(&self) -> Vec<Arc<Feed>> {
        self.lock().values().cloned().collect()
    }

    pub fn post(&self, feed: Arc<Feed>) {
        let mut feeds = self.lock();
        feeds.insert(feed.id, feed);
        let is_done =
            |feed: &&Arc<Feed>| matches!(feed.state().phase, Phase::Ended | Phase::Stopped);
        let old: Vec<_> =
            feeds.values().rev().filter(is_done).skip(KEPT_QUERIES).map(|feed| feed.id).collect();
        feeds.retain(|id, _| !old.contains(id));
    }

    pub async fn feed(&self, id: u32) -> Result<Arc<Feed>, Refusal> {
        if let Some(feed) = self.lock().get(&id) {
            return Ok(feed.clone());
        }
        let served = self.look_up(move |shelf| shelf.query(id)).await?.flatten();
        let feed = served.as_ref().and_then(Feed::of_served).map(Arc::new);
        feed.ok_or_else(|| Refusal::new(StatusCode::NOT_FOUND, format!("there is no query {id}")))
    }

    /// What `look` finds in the history, if there is one.
    pub async fn look_up<T: Send + 'static>(
        &self,
        look: impl FnOnce(&Shelf) -> Result<T, Error> + Send + 'static,
    ) -> Result<Option<T>, Refusal> {
        let Some(shelf) = self.shelf.clone() else { return Ok(None) };
        Ok(Some(tokio::task::spawn_blocking(move || look(&shelf)).await.map_err(|_| ending())??))
    }

    /// Has the engine carry out a statement, unless this is dropped before that is planned.
    pub async fn submit(&self, sql: String) -> Result<Accepted, Refusal> {
        let (reply, answer) = oneshot::channel();
        let crowded = |_| Refusal::busy(format!("{MOST_WAITING} statements are waiting already"));
        self.submissions.try_send(Submission { sql, reply }).map_err(crowded)?;
        answer.await.map_err(|_| ending())?
    }

    /// Returns when the engine has made `change`.
    pub async fn order(&self, change: Change) -> Result<(), Refusal> {
        let (reply, answer) = oneshot::channel();
        self.orders.send(Order { change, reply }).await.map_err(|_| ending())?;
        answer.await.map_err(|_| ending())
    }

    /// Becomes true when the server is ending.
    pub fn closing(&self) -> watch::Receiver<bool> {
        self.closing.subscribe()
    }

    pub fn close(&self) {
        self.closing.send_replace(true);
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<u32, Arc<Feed>>> {
        self.feeds.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn ending() -> Refusal {
    Refusal::busy("the server is ending")
}
