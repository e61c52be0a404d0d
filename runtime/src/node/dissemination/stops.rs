//! The queries that have ended, and relaying their stops.
//!
//! A stop is relayed outward, ring by ring, in the windows at the start of an epoch. A mote that
//! misses it goes on reporting, and any neighbour that knows better replies with the stop.
//!
//! A mote that was away or has rebooted goes by its [`ActiveQueries`].

use heapless::{HistoryBuf, Vec};

use crate::limits::QUERIES;
use crate::node::deadline::NextDeadline;
use crate::node::state::NodeState;
use crate::{ActiveQueries, Micros, QueryId};

/// The ended queries that a mote remembers.
const REMEMBERED: usize = 8;

/// How often a mote relays a stop. Each copy has its own share of the window.
const COPIES: usize = 2;

/// Motes that miss a stop hear of it in the next epochs. A station waits for this many of them,
/// if that takes no longer than this.
const GRACE_EPOCHS: u32 = 3;
const LONGEST_GRACE: Micros = Micros::from_millis(10_000);

/// Without a key, ids that lie farther behind are taken to be those of another station's run.
const IDS_SUPERSEDED: u32 = 1024;

pub struct Stops {
    pub active: ActiveQueries,
    /// Whether the active queries have changed since they were last put in flash.
    pub is_unsaved: bool,
    /// With a key, ids never go back, and an old one is a replay.
    pub is_authenticated: bool,
    /// When the latest query should be over everywhere.
    pub settled_at: Micros,
    ended: HistoryBuf<QueryId, REMEMBERED>,
    relays: Vec<(Micros, QueryId), { COPIES * QUERIES }>,
    reply: Option<(Micros, QueryId)>,
    /// Whether one neighbour has already sent the stop that `reply` would.
    is_reply_doubled: bool,
}

impl Stops {
    pub const fn new() -> Self {
        Self {
            active: ActiveQueries::BLANK,
            is_unsaved: false,
            is_authenticated: false,
            settled_at: Micros::ZERO,
            ended: HistoryBuf::new(),
            relays: Vec::new(),
            reply: None,
            is_reply_doubled: false,
        }
    }

    pub fn contains(&self, query: QueryId) -> bool {
        self.ended.contains(&query)
    }

    /// Whether the mote has seen `query` end, or a later one begin without it.
    pub fn is_over(&self, query: QueryId) -> bool {
        let is_past = self.active.has(query) || self.is_earlier(query);
        is_past && !self.active.is_open(query)
    }

    /// Whether the mote is sure enough that `query` is over to tell others so.
    pub fn has_seen_end(&self, query: QueryId) -> bool {
        self.contains(query)
            || self.is_over(query) && (self.active.has(query) || self.is_authenticated)
    }

    /// Whether a frame of `query` can only be a replay.
    pub fn is_replay(&self, query: QueryId) -> bool {
        self.is_authenticated && self.is_earlier(query) && !self.active.has(query)
    }

    /// Notes a query and its peers. Without a key, one that is being flooded is the latest, whatever
    /// its id.
    pub fn set_active(&mut self, queries: [QueryId; QUERIES], is_flooding: bool) {
        let is_latest = !self.is_earlier(queries[0]) || is_flooding && !self.is_authenticated;
        if is_latest && !self.active.has(queries[0]) {
            let mut open = 0;
            for &query in queries.iter().rev() {
                let has_ended =
                    self.contains(query) || self.is_authenticated && self.is_over(query);
                open = open << 1 | u8::from(!has_ended);
            }
            (self.active, self.is_unsaved) = (ActiveQueries { queries, open }, true);
        }
    }

    fn is_earlier(&self, query: QueryId) -> bool {
        let latest = self.active.latest();
        query < latest && (self.is_authenticated || latest.0 - query.0 <= IDS_SUPERSEDED)
    }

    /// The ended query that a report names.
    pub fn by_short_id(&self, short_id: u8) -> Option<QueryId> {
        self.ended.iter().copied().find(|query| query.short_id() == short_id)
    }

    pub fn remember(&mut self, query: QueryId) {
        self.is_unsaved |= self.active.close(query);
        if !self.contains(query) {
            self.ended.write(query);
        }
    }

    /// Notes a stop from someone else, which may be lost. The second makes a reply of this mote's own needless.
    pub fn hear(&mut self, query: QueryId) {
        self.remember(query);
        self.reply.take_if(|(_, pending)| {
            *pending == query && core::mem::replace(&mut self.is_reply_doubled, true)
        });
    }

    /// Plans to pass the stop on in the brief window that opens at `window`.
    pub fn relay(&mut self, query: QueryId, window: Micros, period: Micros, node: &mut NodeState) {
        // Long epochs have long guards, which the stop takes one of for each ring.
        self.settled_at =
            window + (period * GRACE_EPOCHS).min(LONGEST_GRACE + Micros(period.0 >> 6));
        let share = Micros(node.radio.brief_window().0 / COPIES as i64);
        for copy in 0..COPIES as u32 {
            let at = window + share * copy + node.jitter(share - node.radio.brief_frame());
            // Without room, replies to the neighbours' reports still spread the stop.
            let _no_room = self.relays.push((at, query));
        }
    }

    pub fn reply(&mut self, query: QueryId, at: Micros) {
        if self.reply.is_none() {
            (self.reply, self.is_reply_doubled) = (Some((at, query)), false);
        }
    }

    pub fn add_deadlines(&self, next: &mut NextDeadline) {
        self.relays.iter().chain(&self.reply).for_each(|&(due, _)| next.consider(due));
    }

    /// The query to send a stop for now, if any.
    pub fn poll(&self, now: Micros) -> Option<QueryId> {
        self.reply.iter().chain(&self.relays).find(|&&(due, _)| due <= now).map(|&(_, query)| query)
    }

    /// Notes that a stop went out, which serves for all of that query that were due.
    pub fn sent(&mut self, now: Micros, query: QueryId) {
        let is_served = |&(due, pending): &(Micros, QueryId)| due <= now && pending == query;
        self.reply.take_if(|reply| is_served(reply));
        while let Some(index) = self.relays.iter().position(is_served) {
            self.relays.remove(index);
        }
    }
}
