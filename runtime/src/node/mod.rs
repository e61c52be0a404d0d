//! The mote's state machine. The simulator, a Linux process and firmware can all drive it, because
//! it does no I/O and reads no clock.
//!
//! This file hands each event to a layer. `query` joins the layers for one query, `engine` is the
//! protocol that carries its synopses, and below that lie `dissemination`, `execution`, `timesync`,
//! `link` and `mac`. `announcements` and `routing` are the node's dealings with its neighbours that
//! belong to no one query.

mod announcements;
mod authentication;
mod deadline;
mod dissemination;
mod engine;
mod execution;
mod lifecycle;
mod link;
mod link_frames;
mod mac;
mod position;
mod query;
mod routing;
mod state;
mod state_memory;
mod table;
mod timesync;

use core::mem::offset_of;
use core::ops::Range;

use self::deadline::NextDeadline;
use self::dissemination::{
    Announcer, PlanFetcher, PlanRequester, Reassembler, Rendezvous, Solicitor, Stops, Topics,
    WakeRelay,
};
use self::engine::AnyEngine;
pub use self::engine::{Effect, baseline};
pub use self::execution::{DecodeCache, Reception};
pub use self::mac::Transmit;
use self::mac::{Backoff, Purpose, Sniffer};
use self::query::Query;
use self::routing::RouteUpkeep;
use self::state::NodeState;
pub use self::state::Usage;
use self::table::QueryTable;
use crate::limits::QUERIES;
use crate::{
    Action, AnyFrame, Frame, Held, LinkFrame, Micros, NodeId, Place, QueryId, RadioProfile, Rssi,
    Sensing, Sensors, SniffRate, Storage,
};

/// One mote.
///
/// A driver hands it whatever happens, with the time on the mote's own clock:
///
/// - [`handle_frame`](Self::handle_frame) when the radio has received a frame,
/// - [`handle_carrier`](Self::handle_carrier) when it has sensed any other signal,
/// - [`handle_command`](Self::handle_command) when an attached station sends one.
///
/// After each of these, when the radio has finished sending, and when it wakes, the driver:
///
/// 1. calls [`handle_timeout`](Self::handle_timeout), and then [`poll_action`](Self::poll_action),
/// 2. calls [`poll_transmit`](Self::poll_transmit) if the radio is free. It sends the frame and calls
///    [`handle_sent`](Self::handle_sent), or hears a carrier and calls [`handle_busy`](Self::handle_busy),
/// 3. turns the receiver on or off as [`is_listening`](Self::is_listening) says,
/// 4. sleeps until [`poll_timeout`](Self::poll_timeout), while the radio sniffs at
///    [`sniff_rate`](Self::sniff_rate).
///
/// It also keeps what [`poll_active_queries`](Self::poll_active_queries) gives, and with a key
/// begins with [`require_authentication`](Self::require_authentication).
#[repr(C)]
pub struct Node {
    requester: PlanRequester,
    backoff: Backoff,
    wake_relay: WakeRelay,
    stops: Stops,
    sniffer: Sniffer,
    announcer: Announcer,
    solicitor: Solicitor,
    fetcher: PlanFetcher,
    rendezvous: Rendezvous,
    route: RouteUpkeep,
    /// Since when acknowledgements have named other queries than the mote's.
    disagrees_since: Option<Micros>,
    state: NodeState,
    reassembler: Reassembler,
    table: QueryTable,
}

impl Node {
    /// The few of a node's bytes that most calls use. A driver of more nodes than its cache holds
    /// can fetch them ahead.
    pub const BUSIEST_BYTES: [Range<usize>; 4] = {
        let ([query, plan, state], table) = (QueryTable::BUSIEST_BYTES, offset_of!(Self, table));
        [
            0..offset_of!(Self, state) + offset_of!(NodeState, link),
            table + query.start..table + query.end,
            table + plan.start..table + plan.end,
            table + state.start..table + state.end,
        ]
    };

    /// A mote without a query. Unless it is told that it can sense a carrier, it listens until it
    /// learns one.
    pub const fn new(id: NodeId, radio: RadioProfile) -> Self {
        Self {
            state: NodeState::new(id, radio),
            table: QueryTable::new(),
            reassembler: Reassembler::new(),
            requester: PlanRequester::new(),
            stops: Stops::new(),
            wake_relay: WakeRelay::new(),
            backoff: Backoff::new(),
            sniffer: Sniffer::new(),
            announcer: Announcer::new(),
            solicitor: Solicitor::new(),
            fetcher: PlanFetcher::new(),
            rendezvous: Rendezvous::new(),
            route: RouteUpkeep::new(),
            disagrees_since: None,
        }
    }

    /// Tells a node that has just booted what its radio can sense.
    pub fn set_sensing(&mut self, sensing: Sensing) {
        self.state.sensing = sensing;
    }

    /// Tells the node what its attributes `duty` and `reboots` come from. Without this they are NULL.
    #[doc(hidden)]
    pub fn set_usage(&mut self, usage: Usage) {
        self.state.usage = usage;
    }

    /// Gives a node that was made at compile time the identity that its board turns out to have.
    #[cfg(feature = "embedded")]
    pub(crate) fn identify(&mut self, id: NodeId, radio: RadioProfile) {
        self.state = NodeState::new(id, radio);
    }

    /// Gives a node that has just booted these `words` for its synopses.
    #[cfg(feature = "embedded")]
    pub(crate) fn lend_memory(&mut self, words: &'static mut [u32]) {
        self.table.states.lend(words);
    }

    /// Lets a node that has just booted take so many `words` for its synopses from the heap.
    #[cfg(feature = "baselines")]
    #[doc(hidden)]
    pub fn allow_memory(&mut self, words: usize) {
        self.table.states.allow(words);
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
            AnyEngine::Reliable(_) | AnyEngine::Broadcast(_) => None,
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

    /// The strength of the last frame that the mote took, if its radio measures that.
    pub fn last_rssi(&self) -> Option<Rssi> {
        self.state.last_rssi
    }

    /// Takes a frame whose last byte arrived at `now`.
    pub fn handle_frame(&mut self, now: Micros, heard: &mut Reception<'_>) -> Effect {
        self.state.last_rssi = heard.rssi;
        let frame = match heard.frame {
            AnyFrame::Basic(frame, _) => frame,
            AnyFrame::Link(frame) => return self.handle_link_frame(now, frame, heard),
        };
        match frame {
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
            Frame::Stop(id) => {
                self.sniffer.hear_control_frame(now, &self.state.radio);
                self.stop(now, id);
            }
            Frame::Wake(wake) => self.handle_wake(now, wake),
        }
        Effect::POLL
    }

    /// Notes that the radio has sensed a signal since it was last asked, in a sniff or as it listened.
    pub fn handle_carrier(&mut self, now: Micros) {
        // A wait that ends at this very moment was under way when the signal came.
        let was_asleep = !self.is_listening(now - Micros(1));
        // A short preamble can be over by the first sniff after a cell.
        let may_be_preamble =
            was_asleep || self.route.is_active() && self.sniffer.rate(now) == SniffRate::Quick;
        self.sniffer.handle_carrier(now, may_be_preamble, &self.state);
        if self.route.is_active() {
            self.state.link.carrier_at = now;
        }
    }

    /// Takes a frame from a station attached to this mote, which makes it the root.
    pub fn handle_command(&mut self, now: Micros, bytes: &[u8]) {
        match Frame::decode(bytes) {
            Ok((Frame::Fragment(fragment), piece)) => {
                // A root that rebooted may have learned the query back from a neighbour.
                if self
                    .table
                    .remove(|query| query.id == fragment.query && !query.is_root())
                    .is_some()
                {
                    self.configure_link(now, false);
                }
                let origin = now - fragment.age;
                if fragment.total > 0 {
                    self.handle_fragment(now, origin, Place::ROOT, fragment, piece);
                } else if let Some(query) = self.table.get_mut(fragment.query) {
                    query.renew_lease(origin, fragment.ring.short_id());
                    // That may have corrected the time of the flood.
                    if self.announcer.planned_topics().has_any(Topics::WAKE_UP) {
                        self.begin_wake_up(now, fragment.query);
                    }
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
        self.drop_timed_out(now);
        if self.route.is_active() {
            let link = &mut self.state.link;
            link.receiver.handle_timeout(now, link.carrier_at);
            self.review_route(now);
        }
        let (mut begun, state_words) = (None, self.table.states.capacity() as u16);
        for (index, (query, memory)) in self.table.iter_mut().enumerate() {
            if query.is_new_epoch(now) {
                query.begin_epoch(now, memory, state_words, board, &mut self.state);
                begun = Some(index);
            }
            query.handle_timeout(now, &mut self.state);
        }
        if let Some(host) = begun {
            self.remind(now, host);
        }
        if self.route.is_active() {
            self.review_route(now);
        }
        self.advance_announcements(now);
        let needs_sniffs = self.state.sensing == Sensing::Frames
            && !self.listens_always()
            && self.state.uses_preambles();
        self.sniffer.handle_timeout(now, needs_sniffs, &self.state);
    }

    /// The next action that a query has asked of the mote, if any.
    pub fn poll_action(&mut self) -> Option<Action> {
        self.table.iter_mut().find_map(|(query, _)| query.action.take())
    }

    /// Writes the next frame that is due, if there is one, to `out`, which has room for the radio's
    /// longest. It stays due until it has been sent.
    pub fn poll_transmit(&mut self, now: Micros, out: &mut [u8]) -> Option<Transmit> {
        if let Some(lasts) = self.announcer.preamble_left(now) {
            return Some(Transmit::new(LinkFrame::Filler.encode(out)?, Purpose::Preamble(lasts)));
        }
        if self.route.is_active() {
            if let Some(ack) = self.write_ack(now, out) {
                return Some(ack);
            }
            if self.state.link.ack_deadline(now).is_some() {
                return None;
            }
        }
        if self.backoff.deadline().is_some_and(|end| now < end) {
            return None;
        }
        for (query, memory) in self.table.iter_mut() {
            if let Some(transmit) = query.poll_transmit(now, &memory, out, &mut self.state) {
                return Some(transmit);
            }
        }
        if let Some(transmit) =
            self.write_announcement(now, out).or_else(|| self.write_probe(now, out))
        {
            return Some(transmit);
        }
        if let Some(request) = self.fetcher.poll(now) {
            return Some(Transmit::new(
                LinkFrame::PlanRequest(request).encode(out)?,
                Purpose::PlanRequest,
            ));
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
            | Purpose::Try { query, .. }
            | Purpose::Echo { query }
            | Purpose::Handover { query, .. }
            | Purpose::Fragment { query, .. } => {
                if let Some(query) = self.table.get_mut(query) {
                    query.handle_sent(now, transmit, &mut self.state);
                }
            }
            Purpose::Request { query } => self.requester.hear_request(query),
            Purpose::Stop(query) => self.stops.sent(now, query),
            Purpose::Wake => self.wake_relay.sent(&mut self.state),
            Purpose::Ack => self.state.link.receiver.ack = None,
            Purpose::Probe { query, to } => _ = self.note_probe(now, transmit.len, query, to),
            Purpose::PlanRequest => self.fetcher.sent(now, &mut self.state),
            Purpose::Announcement(position) => self.note_announced(now, position),
            Purpose::Preamble(_) => {}
        }
    }

    /// Notes that a neighbour was sending. The mote listens on, and tries again after a random
    /// wait, by when its report may have more in it.
    pub fn handle_busy(&mut self, now: Micros, transmit: Transmit) {
        match transmit.purpose {
            // An acknowledgement cannot wait.
            Purpose::Ack => self.handle_sent(now, transmit),
            _ if transmit.is_for_station(false) => self.handle_sent(now, transmit),
            Purpose::Try { query, .. } => {
                if let Some(query) = self.table.get_mut(query) {
                    query.handle_busy(now, &mut self.state);
                }
            }
            _ => self.backoff.begin(now, transmit.len, &mut self.state),
        }
    }

    /// Whether the receiver should be on.
    pub fn is_listening(&self, now: Micros) -> bool {
        let link = &self.state.link;
        self.table.iter().any(|query| query.is_listening(now))
            || self.listens_always()
            || self.route.is_active()
                && (link.receiver.is_listening()
                    || link.ack_deadline(now).is_some()
                    || self.route.is_probing())
            || self.sniffer.is_listening(now)
            || self.rendezvous.is_listening(now)
            || self.wake_relay.is_awake(now)
            || self.fetcher.deadline().is_some()
    }

    /// How often the radio should sniff while its receiver is off, if it can sense a carrier.
    pub fn sniff_rate(&self, now: Micros) -> SniffRate {
        self.sniffer.rate(now)
    }

    /// Whether the mote sleeps when it has no query.
    fn sniffs(&self) -> bool {
        self.state.sensing == Sensing::Carrier
    }

    /// A root of `reliable` queries has the station's power, and its children count on that.
    fn listens_always(&self) -> bool {
        if self.route.is_active() {
            self.state.link.router.is_root() || !self.state.uses_preambles()
        } else {
            self.table.is_empty() && !self.sniffs()
        }
    }

    /// The next time after `now` at which the mote has something to do.
    pub fn poll_timeout(&self, now: Micros) -> Option<Micros> {
        let mut next = NextDeadline::after(now);
        let of_queries = self.table.iter().map(|query| query.next_deadline(now));
        for deadline in of_queries
            .chain([self.requester.deadline(), self.backoff.deadline(), self.fetcher.deadline()])
            .flatten()
        {
            next.consider(deadline);
        }
        self.stops.add_deadlines(&mut next);
        self.wake_relay.add_deadlines(&mut next);
        self.sniffer.add_deadlines(&mut next);
        self.announcer.add_deadlines(&mut next);
        self.rendezvous.add_deadlines(&mut next);
        next.consider(self.solicitor.deadline());
        if self.route.is_active() {
            let link = &self.state.link;
            link.receiver
                .deadline()
                .into_iter()
                .chain(link.ack_deadline(now))
                .for_each(|due| next.consider(due));
            self.route.add_deadlines(&mut next);
        }
        next.earliest
    }
}
