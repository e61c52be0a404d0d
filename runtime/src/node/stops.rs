//! The queries that have ended, and spreading the word.
//!
//! A stop is relayed outward, ring by ring, in the windows at the start of an epoch. A mote that
//! misses it goes on reporting, and any neighbour that knows better replies with the stop.

use heapless::{HistoryBuf, Vec};

use super::context::Context;
use crate::limits::QUERIES;
use crate::{Frame, Micros, QueryId};

/// The ended queries that a mote remembers.
const REMEMBERED: usize = 8;

/// How often a mote relays a stop. Each copy has its own share of the window.
const COPIES: usize = 2;

#[derive(Default)]
pub(super) struct Stops {
    ended: HistoryBuf<QueryId, REMEMBERED>,
    relays: Vec<(Micros, QueryId), { COPIES * QUERIES }>,
    reply: Option<(Micros, QueryId)>,
}

impl Stops {
    pub fn contains(&self, query: QueryId) -> bool {
        self.ended.contains(&query)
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
    pub fn relay(&mut self, query: QueryId, window: Micros, context: &mut Context) {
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

    pub fn deadlines(&self) -> impl Iterator<Item = Micros> {
        self.relays.iter().chain(&self.reply).map(|&(due, _)| due)
    }

    pub fn poll(&mut self, now: Micros) -> Option<Frame> {
        let (_, query) = self.reply.take_if(|(due, _)| *due <= now).or_else(|| {
            let index = self.relays.iter().position(|&(due, _)| due <= now)?;
            Some(self.relays.swap_remove(index))
        })?;
        Some(Frame::Stop(query))
    }
}
