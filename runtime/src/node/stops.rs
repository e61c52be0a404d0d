//! The queries that have ended, and spreading the word.
//!
//! A stop is relayed outward, ring by ring, in the windows at the start of an epoch. A mote that
//! misses it goes on reporting, and any neighbour that knows better replies with the stop.
//!
//! Each plan also names the queries that run beside it. So a mote that was away or has rebooted
//! learns from the latest plan alone that all others are over, however many they are.

use heapless::{HistoryBuf, Vec};

use super::alarm::Alarm;
use super::context::Context;
use crate::limits::QUERIES;
use crate::{Micros, QueryId};

/// The ended queries that a mote remembers.
const REMEMBERED: usize = 8;

/// How often a mote relays a stop. Each copy has its own share of the window.
const COPIES: usize = 2;

/// Motes that miss a stop hear of it in the next epochs. A station waits for this many of them,
/// if that takes no longer than this.
const GRACE_EPOCHS: u32 = 3;
const LONGEST_GRACE: Micros = Micros::from_millis(10_000);

/// Ids that lie farther behind are taken to be those of another station's run.
const IDS_SUPERSEDED: u16 = 1024;

pub(super) struct Stops {
    /// The latest query that the mote knows of, and the tags of those that ran when it began.
    lineup: Option<(QueryId, [u8; QUERIES - 1])>,
    /// When the latest query should be over everywhere.
    pub settled_at: Micros,
    ended: HistoryBuf<QueryId, REMEMBERED>,
    relays: Vec<(Micros, QueryId), { COPIES * QUERIES }>,
    reply: Option<(Micros, QueryId)>,
}

impl Stops {
    pub const fn new() -> Self {
        Self {
            lineup: None,
            settled_at: Micros::ZERO,
            ended: HistoryBuf::new(),
            relays: Vec::new(),
            reply: None,
        }
    }

    pub fn contains(&self, query: QueryId) -> bool {
        self.ended.contains(&query)
    }

    /// Whether a later query has begun without `query` beside it.
    pub fn is_superseded(&self, query: QueryId) -> bool {
        self.is_earlier(query)
            && self.lineup.is_some_and(|(_, peers)| !peers.contains(&query.tag()))
    }

    /// Notes the `peers` of a query. One that is being flooded is the latest, whatever its id.
    pub fn line_up(&mut self, query: QueryId, peers: [u8; QUERIES - 1], is_flooding: bool) {
        if is_flooding || !self.is_earlier(query) {
            self.lineup = Some((query, peers));
        }
    }

    fn is_earlier(&self, query: QueryId) -> bool {
        self.lineup.is_some_and(|(latest, _)| {
            (1..=IDS_SUPERSEDED).contains(&latest.0.wrapping_sub(query.0))
        })
    }

    pub fn latest(&self) -> Option<QueryId> {
        self.ended.recent().copied()
    }

    /// The ended query that a report names.
    pub fn tagged(&self, tag: u8) -> Option<QueryId> {
        self.ended.iter().copied().find(|query| query.tag() == tag)
    }

    pub fn remember(&mut self, query: QueryId) {
        if !self.contains(query) {
            self.ended.write(query);
        }
    }

    /// Notes a stop from someone else, which makes a reply of this mote's own needless.
    pub fn hear(&mut self, query: QueryId) {
        self.remember(query);
        self.reply.take_if(|(_, pending)| *pending == query);
    }

    /// Plans to pass the stop on in the brief window that opens at `window`.
    pub fn relay(&mut self, query: QueryId, window: Micros, period: Micros, context: &mut Context) {
        // Long epochs have long guards, which the stop takes one of for each ring.
        self.settled_at =
            window + (period * GRACE_EPOCHS).min(LONGEST_GRACE + Micros(period.0 >> 6));
        let share = Micros(context.radio.brief_window().0 / COPIES as i64);
        for copy in 0..COPIES as u32 {
            let at = window + share * copy + context.jitter(share - context.radio.brief_frame());
            // Without room, replies to the neighbours' reports still spread the stop.
            let _no_room = self.relays.push((at, query));
        }
    }

    pub fn reply(&mut self, query: QueryId, at: Micros) {
        self.reply.get_or_insert((at, query));
    }

    pub fn set(&self, alarm: &mut Alarm) {
        self.relays.iter().chain(&self.reply).for_each(|&(due, _)| alarm.consider(due));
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
