//! The mote's state machine. The simulator, a Linux process and firmware can all drive it, because
//! it does no I/O and reads no clock.
//!
//! This file hands each event to a layer. `query` joins the layers for one query, `engine` is the
//! protocol that carries its synopses, and below that lie `dissemination`, `execution`, `timesync`
//! and `mac`.

mod authentication;
mod deadline;
mod dissemination;
mod engine;
mod execution;
mod lifecycle;
mod mac;
mod position;
mod query;
mod state;
mod table;
mod timesync;

use core::mem::offset_of;
use core::ops::Range;

use self::deadline::NextDeadline;
use self::dissemination::{PlanRequester, Reassembler, Stops, WakeRelay};
use self::engine::AnyEngine;
pub use self::engine::{Effect, baseline};
pub use self::execution::{DecodeCache, Reception};
pub use self::mac::Transmit;
use self::mac::{Backoff, Purpose};
use self::query::Query;
use self::state::NodeState;
use self::table::{QueryTable, bytes_at};
use crate::limits::QUERIES;
use crate::{Action, Frame, Held, Micros, NodeId, Place, QueryId, RadioProfile, Sensors, Storage};

/// One mote.
///
/// A driver hands it whatever happens, with the time on the mote's own clock:
///
/// - [`handle_frame`](Self::handle_frame) when the radio has received a frame,
/// - [`handle_command`](Self::handle_command) when an attached station sends one.
///
/// After each of these, when the radio has finished sending, and when it wakes, the driver:
///
/// 1. calls [`handle_timeout`](Self::handle_timeout), and then [`poll_action`](Self::poll_action),
/// 2. calls [`poll_transmit`](Self::poll_transmit) if the radio is free. It sends the frame and calls
///    [`handle_sent`](Self::handle_sent), or hears a carrier and calls [`handle_busy`](Self::handle_busy),
/// 3. turns the receiver on or off as [`is_listening`](Self::is_listening) says,
/// 4. sleeps until [`poll_timeout`](Self::poll_timeout).
///
/// It also keeps what [`poll_active_queries`](Self::poll_active_queries) gives, and with a key
/// begins with [`require_authentication`](Self::require_authentication).
pub struct Node {
    requester: PlanRequester,
    backoff: Backoff,
    wake_relay: WakeRelay,
    state: NodeState,
    stops: Stops,
    reassembler: Reassembler,
    table: QueryTable,
}

impl Node {
    /// The few of a node's bytes that most calls use. A driver of more nodes than its cache holds
    /// can fetch them ahead.
    pub const BUSIEST_BYTES: [Range<usize>; 8] = {
        let ([query, plan, state], table) = (QueryTable::BUSIEST_BYTES, offset_of!(Self, table));
        [
            bytes_at(offset_of!(Self, state), size_of::<NodeState>()),
            bytes_at(offset_of!(Self, requester), size_of::<PlanRequester>()),
            bytes_at(offset_of!(Self, stops), size_of::<Stops>()),
            bytes_at(offset_of!(Self, wake_relay), size_of::<WakeRelay>()),
            bytes_at(offset_of!(Self, backoff), size_of::<Backoff>()),
            table + query.start..table + query.end,
            table + plan.start..table + plan.end,
            table + state.start..table + state.end,
        ]
    };

    /// A mote that has just booted. It listens until it learns a query.
    pub const fn new(id: NodeId, radio: RadioProfile) -> Self {
        Self {
            state: NodeState::new(id, radio),
            table: QueryTable::new(),
            reassembler: Reassembler::new(),
            requester: PlanRequester::new(),
            stops: Stops::new(),
            wake_relay: WakeRelay::new(),
            backoff: Backoff::new(),
        }
    }

    /// Gives a node that was made at compile time the identity that its board turns out to have.
    #[cfg(feature = "embedded")]
    pub(crate) fn identify(&mut self, id: NodeId, radio: RadioProfile) {
        self.state = NodeState::new(id, radio);
    }

    /// The queries that the mote runs.
    pub fn queries(&self) -> [Option<Held>; QUERIES] {
        let held = |query: &Query| Held { id: query.id, place: query.engine.place() };
        let mut queries = self.table.iter().map(held);
        core::array::from_fn(|_| queries.next())
    }

    /// For an observer of a simulation: the engine of a query that runs one of the papers' methods.
    #[doc(hidden)]
    pub fn baseline(&self, short_id: u8) -> Option<&baseline::BaselineEngine> {
        match &self.table.iter().find(|query| query.id.short_id() == short_id)?.engine {
            AnyEngine::Baseline(engine) => Some(engine),
            AnyEngine::Broadcast(_) => None,
        }
    }

    /// The queries that the mote runs, each with the time from the start of its epoch 0 until `now`.
    pub fn ages(&self, now: Micros) -> [Option<(QueryId, Micros)>; QUERIES] {
        core::array::from_fn(|index| self.table.get(index).map(|query| (query.id, query.age(now))))
    }

    /// When the neighbours can be expected to have ended the last query too, and so to be listening.
    pub fn settled_at(&self) -> Micros {
        self.stops.settled_at
    }

    /// Takes a frame whose last byte arrived at `now`.
    pub fn handle_frame(&mut self, now: Micros, heard: &mut Reception<'_>) -> Effect {
        match heard.frame {
            Frame::Report(report) => match self.table.by_short_id(report.query) {
                Some((query, memory)) => {
                    return query.handle_report(now, report, heard, memory, &mut self.state);
                }
                None => self.handle_unknown_report(now, report),
            },
            Frame::Fragment(fragment) => {
                let began = now - self.state.radio.airtime(heard.len);
                let (ring, parent) = (fragment.ring.outer(), Some(fragment.sender));
                let place = Place { ring, parent, crowd: 0 };
                self.handle_fragment(now, began - fragment.age, place, fragment, heard.payload);
            }
            Frame::Request { query, ring } => {
                self.requester.hear_request(query);
                if let Some((held, _)) = self.table.by_short_id(query) {
                    held.handle_request(now, ring, &mut self.state);
                }
            }
            // Only the station stops the root.
            Frame::Stop(id) if self.table.get_mut(id).is_some_and(|query| query.is_root()) => {}
            Frame::Stop(id) if self.stops.is_replay(id) => {}
            Frame::Stop(id) => self.stop(now, id),
            Frame::Wake(wake) => self.handle_wake(now, wake),
        }
        Effect { fused: false, needs_poll: true }
    }

    /// Takes a frame from a station attached to this mote, which makes it the root.
    pub fn handle_command(&mut self, now: Micros, bytes: &[u8]) {
        match Frame::decode(bytes) {
            Ok((Frame::Fragment(fragment), piece)) => {
                // A root that rebooted may have learned the query back from a neighbour.
                self.table.remove(|query| query.id == fragment.query && !query.is_root());
                let origin = now - fragment.age;
                if fragment.total > 0 {
                    self.handle_fragment(now, origin, Place::ROOT, fragment, piece);
                } else if let Some(query) = self.table.get_mut(fragment.query) {
                    query.renew_lease(origin, fragment.ring.short_id());
                }
            }
            Ok((Frame::Stop(query), _)) => self.stop(now, query),
            Ok((Frame::Wake(wake), _)) => self.handle_wake(now, wake),
            Ok((Frame::Report(_) | Frame::Request { .. }, _)) | Err(_) => {}
        }
    }

    /// Does what is due by `now`: ends queries, and begins epochs by reading the `board`. Calling it
    /// early or again does no harm.
    pub fn handle_timeout(&mut self, now: Micros, board: &mut (impl Sensors + Storage)) {
        self.end_queries_over_by(now);
        // A query that times out leaves no stop behind, so the mote can learn it again in another ring.
        while self.table.remove(|query| query.has_timed_out(now)).is_some() {}
        let mut begun = None;
        for (index, (query, memory)) in self.table.iter_mut().enumerate() {
            if query.is_new_epoch(now) {
                query.begin_epoch(now, memory, board, &mut self.state);
                begun = Some(index);
            }
            query.handle_timeout(now, &mut self.state);
        }
        if let Some(host) = begun {
            self.remind(now, host);
        }
    }

    /// The next action that a query has asked of the mote, if any.
    pub fn poll_action(&mut self) -> Option<Action> {
        self.table.iter_mut().find_map(|(query, _)| query.action.take())
    }

    /// Writes the next frame that is due, if there is one, to `out`, which has room for the radio's
    /// longest. It stays due until it has been sent.
    pub fn poll_transmit(&mut self, now: Micros, out: &mut [u8]) -> Option<Transmit> {
        if self.backoff.deadline().is_some_and(|end| now < end) {
            return None;
        }
        for (query, memory) in self.table.iter_mut() {
            if let Some(transmit) = query.poll_transmit(now, &memory, out, &mut self.state) {
                return Some(transmit);
            }
        }
        let (frame, purpose) = match (self.stops.poll(now), self.wake_relay.poll(now)) {
            (Some(query), _) => (Frame::Stop(query), Purpose::Stop(query)),
            (None, Some(wake)) => (Frame::Wake(wake), Purpose::Wake),
            (None, None) => {
                let (query, ring) = self.requester.poll(now)?;
                (Frame::Request { query, ring }, Purpose::Request { query })
            }
        };
        Some(Transmit::new(frame.encode(out), purpose))
    }

    /// Notes that the frame from `poll_transmit(now)` went on the air.
    pub fn handle_sent(&mut self, now: Micros, transmit: Transmit) {
        self.backoff = Backoff::new();
        match transmit.purpose {
            Purpose::Report { query, .. }
            | Purpose::Answer { query, .. }
            | Purpose::Fragment { query, .. } => {
                if let Some(query) = self.table.get_mut(query) {
                    query.handle_sent(now, transmit, &mut self.state);
                }
            }
            Purpose::Request { query } => self.requester.hear_request(query),
            Purpose::Stop(query) => self.stops.sent(now, query),
            Purpose::Wake => self.wake_relay.sent(&mut self.state),
        }
    }

    /// Notes that a neighbour was sending. The mote listens on, and tries again after a random
    /// wait, by when its report may have more in it.
    pub fn handle_busy(&mut self, now: Micros, transmit: Transmit) {
        if transmit.is_for_station(false) {
            return self.handle_sent(now, transmit);
        }
        self.backoff.begin(now, transmit.len, &mut self.state);
    }

    /// Whether the receiver should be on.
    pub fn is_listening(&self, now: Micros) -> bool {
        self.table.is_empty()
            || self.wake_relay.is_awake(now)
            || self.table.iter().any(|query| query.is_listening(now))
    }

    /// The next time after `now` at which the mote has something to do.
    pub fn poll_timeout(&self, now: Micros) -> Option<Micros> {
        let mut next = NextDeadline::after(now);
        let of_queries = self.table.iter().map(|query| query.next_deadline(now));
        for deadline in
            of_queries.chain([self.requester.deadline(), self.backoff.deadline()]).flatten()
        {
            next.consider(deadline);
        }
        self.stops.add_deadlines(&mut next);
        self.wake_relay.add_deadlines(&mut next);
        next.earliest
    }
}
