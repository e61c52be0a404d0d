//! What a station has to tell, which can be read while the station itself is waiting.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use motesql_planner::Outcome;
use motesql_runtime::{Epoch, NodeId, Ring};
use motesql_sim::EpochStats;
use tokio::sync::Notify;

use super::{Bookmark, Past};
use crate::row::Row;

pub(crate) enum News {
    Epoch(Box<Delivery>),
    /// The query with this number has run its course, or was stopped.
    Ended(u32),
}

/// One epoch of a query.
pub(crate) struct Delivery {
    pub query: u32,
    /// As the rows have it.
    pub epoch: Epoch,
    /// Up to its end.
    pub past: Past,
    pub rows: Vec<Row>,
    /// Without its rows.
    pub outcome: Outcome,
    pub is_silent: bool,
    /// In this epoch or an earlier one.
    pub has_misfit: bool,
    /// In a simulation, whether or not the rows show them.
    pub stats: Option<EpochStats>,
    /// In a simulation, if asked for.
    pub census: Option<Census>,
    /// On a real network, where the next station would go on.
    pub bookmark: Option<Bookmark>,
}

/// How the simulated motes stood in an epoch, in the order of their ids.
#[derive(Default)]
pub(crate) struct Census {
    /// Each live one, with its ring if it had the query.
    pub rings: Vec<(NodeId, Option<Ring>)>,
    /// Those in the answer.
    pub contributors: Vec<NodeId>,
}

/// A clone reads the same news.
#[derive(Clone, Default)]
pub(crate) struct NewsQueue {
    waiting: Arc<Mutex<VecDeque<News>>>,
    arrival: Arc<Notify>,
}

impl NewsQueue {
    pub(super) fn push(&self, news: News) {
        self.waiting().push_back(news);
        self.arrival.notify_one();
    }

    pub fn pop(&self) -> Option<News> {
        self.waiting().pop_front()
    }

    /// Waits until there may be more to [`pop`](Self::pop).
    pub async fn arrival(&self) {
        self.arrival.notified().await;
    }

    fn waiting(&self) -> MutexGuard<'_, VecDeque<News>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
