//! The mote's state machine. The simulator, a Linux process and firmware can all drive it, because
//! it does no I/O and reads no clock.

mod alarm;
mod announcer;
mod assembly;
mod backoff;
#[cfg(feature = "baselines")]
mod baseline;
mod bearings;
mod clock;
mod context;
mod footing;
mod lifecycle;
mod query;
mod reception;
mod round;
mod row;
mod sealing;
mod seeker;
mod stops;
mod stored_plan;
mod table;
mod transmit;
mod waker;

use core::mem::offset_of;
use core::ops::Range;

use serde::{Deserialize, Serialize};

use self::alarm::Alarm;
use self::assembly::Assembly;
use self::backoff::Backoff;
#[cfg(feature = "baselines")]
pub use self::baseline::{Settlement, View};
use self::context::Context;
use self::query::Query;
pub use self::reception::Reception;
pub use self::row::Place;
use self::seeker::Seeker;
use self::stops::Stops;
use self::table::Table;
use self::transmit::Purpose;
pub use self::transmit::Transmit;
use self::waker::Waker;
use crate::limits::QUERIES;
use crate::{Action, Frame, Micros, NodeId, QueryId, RadioProfile, Sensors, Storage};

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
/// It also keeps what [`poll_lineup`](Self::poll_lineup) gives, and with a key begins with
/// [`expect_seals`](Self::expect_seals).
// Small and busy fields come first, where a mote reaches them with shorter instructions.
#[repr(C)]
pub struct Node {
    seeker: Seeker,
    backoff: Backoff,
    waker: Waker,
    context: Context,
    stops: Stops,
    assembly: Assembly,
    table: Table,
}

/// What a frame did to a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effect {
    /// It was a report, and became part of the mote's own.
    pub fused: bool,
    /// It may have changed what the driver polls for. If not, the driver can sleep on.
    pub stirred: bool,
}

/// A query that a mote runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Held {
    /// The station's name for it.
    pub id: QueryId,

    /// Where the mote stands in its rings.
    pub place: Place,
}

impl Node {
    /// The few of a node's bytes that most calls use. A driver of more nodes than its cache holds
    /// can fetch them ahead.
    pub const BUSIEST_BYTES: [Range<usize>; 8] = {
        let ([query, plan, state], table) = (Table::BUSIEST_BYTES, offset_of!(Self, table));
        [
            bytes_at(offset_of!(Self, context), size_of::<Context>()),
            bytes_at(offset_of!(Self, seeker), size_of::<Seeker>()),
            bytes_at(offset_of!(Self, stops), size_of::<Stops>()),
            bytes_at(offset_of!(Self, waker), size_of::<Waker>()),
            bytes_at(offset_of!(Self, backoff), size_of::<Backoff>()),
            table + query.start..table + query.end,
            table + plan.start..table + plan.end,
            table + state.start..table + state.end,
        ]
    };

    /// A mote that has just booted. It listens until it learns a query.
    pub const fn new(id: NodeId, radio: RadioProfile) -> Self {
        Self {
            context: Context::new(id, radio),
            table: Table::new(),
            assembly: Assembly::new(),
            seeker: Seeker::new(),
            stops: Stops::new(),
            waker: Waker::new(),
            backoff: Backoff::new(),
        }
    }

    /// Gives a node that was made at compile time the identity that its board turns out to have.
    #[cfg(feature = "embedded")]
    pub(crate) fn identify(&mut self, id: NodeId, radio: RadioProfile) {
        self.context = Context::new(id, radio);
    }

    /// The queries that the mote runs.
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn queries(&self) -> [Option<Held>; QUERIES] {
        let held = |query: &Query| Held { id: query.id, place: query.place() };
        let mut queries = self.table.iter().map(held);
        core::array::from_fn(|_| queries.next())
    }

    /// For an observer: the query with `tag`, if it runs one of the papers' methods.
    #[cfg(feature = "baselines")]
    pub fn view(&self, tag: u8) -> Option<View<'_>> {
        self.table.iter().find(|query| query.id.short_id() == tag)?.view(self.context.id)
    }

    /// The same queries, each with the time from the start of its epoch 0 until `now`.
    pub fn ages(&self, now: Micros) -> [Option<(QueryId, Micros)>; QUERIES] {
        core::array::from_fn(|index| self.table.get(index).map(|query| (query.id, query.age(now))))
    }

    /// When the neighbours can be expected to have ended the last query too, and so to be listening.
    pub fn settled_at(&self) -> Micros {
        self.stops.settled_at
    }

    /// Takes a frame whose last byte arrived at `now`.
    pub fn handle_frame(&mut self, now: Micros, heard: &mut Reception<'_>) -> Effect {
        let began = now - self.context.radio.airtime(heard.len);
        match heard.frame {
            Frame::Report(report) => match self.table.tagged(report.query) {
                #[cfg(feature = "baselines")]
                Some((query, _)) if query.baseline.is_some() => {
                    return query.hear_message(now, report, heard, &mut self.context);
                }
                Some((query, memory)) => return query.hear_report(began, report, heard, memory),
                None => self.hear_strange_report(now, report),
            },
            Frame::Fragment(fragment) => {
                let (ring, parent) = (fragment.ring.outer(), Some(fragment.sender));
                let place = Place { ring, parent, crowd: 0 };
                self.hear_fragment(now, began - fragment.age, place, fragment, heard.payload);
            }
            Frame::Request { query, ring } => {
                self.seeker.hear_request(query);
                if let Some((held, _)) = self.table.tagged(query) {
                    held.hear_request(now, ring, &mut self.context);
                }
            }
            // Only the station stops the root.
            Frame::Stop(id) if self.table.get_mut(id).is_some_and(|query| query.is_root()) => {}
            Frame::Stop(id) if self.stops.is_ancient(id) => {}
            Frame::Stop(id) => self.stop(now, id),
            Frame::Wake(word) => self.hear_wake(now, word),
        }
        Effect { fused: false, stirred: true }
    }

    /// Takes a frame from a station attached to this mote, which makes it the root.
    pub fn handle_command(&mut self, now: Micros, bytes: &[u8]) {
        match Frame::decode(bytes) {
            Ok((Frame::Fragment(fragment), piece)) => {
                // A root that rebooted may have learned the query back from a neighbour.
                self.table.remove(|query| query.id == fragment.query && !query.is_root());
                let origin = now - fragment.age;
                if fragment.total > 0 {
                    self.hear_fragment(now, origin, Place::ROOT, fragment, piece);
                } else if let Some(query) = self.table.get_mut(fragment.query) {
                    query.renew_lease(origin, fragment.ring.short_id());
                }
            }
            Ok((Frame::Stop(query), _)) => self.stop(now, query),
            Ok((Frame::Wake(word), _)) => self.hear_wake(now, word),
            Ok((Frame::Report(_) | Frame::Request { .. }, _)) | Err(_) => {}
        }
    }

    /// Does what is due by `now`: ends queries, and begins epochs by reading the `board`. Calling it
    /// early or again does no harm.
    pub fn handle_timeout(&mut self, now: Micros, board: &mut (impl Sensors + Storage)) {
        self.end_queries_over_by(now);
        // An orphan leaves no stop behind, so that it can learn the query again in another ring.
        while self.table.remove(|query| query.is_orphaned(now)).is_some() {}
        let mut begun = None;
        for (index, (query, memory)) in self.table.iter_mut().enumerate() {
            if query.is_new_epoch(now) {
                query.begin_epoch(now, memory, board, &mut self.context);
                begun = Some(index);
            }
            #[cfg(feature = "baselines")]
            query.run_alarm(now, &mut self.context);
        }
        if let Some(carrier) = begun {
            self.remind(now, carrier);
        }
    }

    /// The next action that a query has asked of the mote, if any.
    pub fn poll_action(&mut self) -> Option<Action> {
        self.table.iter_mut().find_map(|(query, _)| query.take_action())
    }

    /// Writes the next frame that is due, if there is one, to `out`, which has room for the radio's
    /// longest. It stays due until it has been sent.
    pub fn poll_transmit(&mut self, now: Micros, out: &mut [u8]) -> Option<Transmit> {
        if self.backoff.deadline().is_some_and(|end| now < end) {
            return None;
        }
        for (query, memory) in self.table.iter_mut() {
            if let Some(transmit) = query.poll_transmit(now, &memory, out, &self.context) {
                return Some(transmit);
            }
        }
        let (frame, purpose) = match (self.stops.poll(now), self.waker.poll(now)) {
            (Some(query), _) => (Frame::Stop(query), Purpose::Stop(query)),
            (None, Some(word)) => (Frame::Wake(word), Purpose::Wake),
            (None, None) => {
                let (query, ring) = self.seeker.poll(now)?;
                (Frame::Request { query, ring }, Purpose::Request { query })
            }
        };
        Some(Transmit::new(frame.encode(out), purpose))
    }

    /// Notes that the frame from `poll_transmit(now)` went on the air.
    pub fn handle_sent(&mut self, now: Micros, transmit: Transmit) {
        self.backoff = Backoff::new();
        match transmit.purpose {
            Purpose::Report { query, next_group } | Purpose::Answer { query, next_group, .. } => {
                if let Some(query) = self.table.get_mut(query) {
                    let ends = now + self.context.radio.airtime(transmit.len);
                    #[cfg(feature = "baselines")]
                    if query.baseline.is_some() {
                        return query.sent_message(now, ends, &mut self.context);
                    }
                    query.sent_report(ends, next_group, &self.context);
                }
            }
            Purpose::Fragment { query, next_offset } => {
                if let Some(query) = self.table.get_mut(query) {
                    query.sent_fragment(now, next_offset);
                }
            }
            Purpose::Request { query } => self.seeker.hear_request(query),
            Purpose::Stop(query) => self.stops.sent(now, query),
            Purpose::Wake => self.waker.sent(&mut self.context),
        }
    }

    /// Notes that a neighbour was sending. The mote listens on, and tries again after a random
    /// wait, by when its report may have more in it.
    pub fn handle_busy(&mut self, now: Micros, transmit: Transmit) {
        if transmit.is_for_station(false) {
            return self.handle_sent(now, transmit);
        }
        self.backoff.begin(now, transmit.len, &mut self.context);
    }

    /// Whether the receiver should be on.
    pub fn is_listening(&self, now: Micros) -> bool {
        self.table.is_empty()
            || self.waker.is_awake(now)
            || self.table.iter().any(|query| query.is_listening(now))
    }

    /// The next time after `now` at which the mote has something to do.
    // Its temporaries are then not on the stack while the mote samples.
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn poll_timeout(&self, now: Micros) -> Option<Micros> {
        let mut alarm = Alarm::after(now);
        self.table.iter().for_each(|query| alarm.consider(query.next_deadline(now)));
        self.stops.set(&mut alarm);
        self.waker.set(&mut alarm);
        alarm.consider(self.seeker.deadline().unwrap_or(now));
        alarm.consider(self.backoff.deadline().unwrap_or(now));
        (alarm.next != Alarm::NEVER).then_some(alarm.next)
    }
}

const fn bytes_at(offset: usize, len: usize) -> Range<usize> {
    offset..offset + len
}
