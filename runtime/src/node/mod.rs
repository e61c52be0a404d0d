//! The mote's state machine. The simulator, a Linux process and firmware can all drive it, because
//! it does no I/O and reads no clock.

mod announcer;
mod assembly;
mod bearings;
mod context;
mod footing;
mod query;
mod reception;
mod round;
mod row;
mod seeker;
mod stops;
mod stored_plan;
mod table;

use self::assembly::Assembly;
use self::context::Context;
use self::query::Query;
pub use self::reception::Reception;
pub use self::row::{Place, Sensors};
use self::seeker::Seeker;
use self::stops::Stops;
use self::stored_plan::StoredPlan;
use self::table::Table;
use crate::limits::MAX_FRAME_BYTES;
use crate::{Fragment, Frame, Micros, NodeId, QueryId, RadioTiming, Report, Ring};

/// One mote.
///
/// A driver hands it whatever happens, with the time on the mote's own clock:
///
/// - [`handle_frame`](Self::handle_frame) when the radio has received a frame,
/// - [`handle_command`](Self::handle_command) when an attached station sends one,
/// - [`handle_timeout`](Self::handle_timeout) when the time from `poll_timeout` has come.
///
/// After each of these, and whenever the radio has finished sending, the driver:
///
/// 1. calls [`poll_transmit`](Self::poll_transmit) if the radio is free, and sends the frame,
/// 2. turns the receiver on or off as [`is_listening`](Self::is_listening) says,
/// 3. sleeps until [`poll_timeout`](Self::poll_timeout).
pub struct Node {
    context: Context,
    table: Table,
    assembly: Assembly,
    seeker: Seeker,
    stops: Stops,
}

/// A frame to broadcast now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transmit {
    /// Its length, at the start of the buffer.
    pub len: usize,
    /// Whether it is also for the station: the root's reports are the query's answers.
    pub to_station: bool,
}

/// A report became part of the mote's own. That changes nothing that the driver polls for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fused;

impl Node {
    /// A mote that has just booted. It listens until it learns a query.
    pub fn new(id: NodeId, radio: RadioTiming) -> Self {
        Self {
            context: Context::new(id, radio),
            table: Table::new(),
            assembly: Assembly::new(),
            seeker: Seeker::default(),
            stops: Stops::default(),
        }
    }

    /// Where the mote stands in the rings of `query`, if it runs that.
    pub fn place(&self, query: QueryId) -> Option<Place> {
        self.table.iter().find(|held| held.id == query).map(|held| held.place())
    }

    /// Takes a frame whose last byte arrived at `now`.
    pub fn handle_frame(&mut self, now: Micros, heard: &mut Reception<'_>) -> Option<Fused> {
        match heard.frame {
            Frame::Report(report) => return self.hear_report(now, report, heard),
            Frame::Fragment(fragment) => {
                let place = Place { ring: fragment.ring.outer(), parent: Some(fragment.sender) };
                let began = now - self.context.radio.airtime(heard.len);
                self.hear_fragment(now, began - fragment.age, place, fragment, heard.payload);
            }
            Frame::Request { query, ring } => {
                self.seeker.hear_request(query);
                if let Some((held, _)) = self.table.tagged(query) {
                    held.hear_request(now, ring, &mut self.context);
                }
            }
            // Only the station stops the root.
            Frame::Stop(query) if self.place(query) == Some(Place::ROOT) => {}
            Frame::Stop(query) => self.stop(now, query),
        }
        None
    }

    /// Takes a frame from a station attached to this mote, which makes it the root.
    pub fn handle_command(&mut self, now: Micros, bytes: &[u8]) {
        match Frame::decode(bytes) {
            Ok((Frame::Fragment(fragment), piece)) => {
                // A root that rebooted may have learned the query back from a neighbour.
                self.table
                    .remove(|query| query.id == fragment.query && query.place() != Place::ROOT);
                self.hear_fragment(now, now - fragment.age, Place::ROOT, fragment, piece);
            }
            Ok((Frame::Stop(query), _)) => self.stop(now, query),
            Ok((Frame::Report(_) | Frame::Request { .. }, _)) | Err(_) => {}
        }
    }

    /// Does what is due by `now`: ends queries, and begins epochs by reading `sensors`. Calling it
    /// early or again does no harm.
    pub fn handle_timeout(&mut self, now: Micros, sensors: &mut impl Sensors) {
        self.end_queries_over_by(now);
        // An orphan leaves no stop behind, so that it can learn the query again in another ring.
        while self.table.remove(|query| query.is_orphaned(now)).is_some() {}
        for (query, state) in self.table.iter_mut() {
            query.advance(now, state, sensors, &mut self.context);
        }
    }

    /// Writes the next frame that is due, if there is one, to `out`.
    pub fn poll_transmit(
        &mut self,
        now: Micros,
        out: &mut [u8; MAX_FRAME_BYTES],
    ) -> Option<Transmit> {
        let context = &mut self.context;
        let of_query =
            |(query, state): (&mut Query, _)| query.poll_transmit(now, state, out, context);
        self.table.iter_mut().map(|(query, state)| (query, &*state)).find_map(of_query).or_else(
            || {
                let frame = self.stops.poll(now).or_else(|| self.seeker.poll(now))?;
                Some(Transmit { len: frame.encode(out), to_station: false })
            },
        )
    }

    /// Whether the receiver should be on.
    pub fn is_listening(&self, now: Micros) -> bool {
        self.table.is_empty() || self.table.iter().any(|query| query.is_listening(now))
    }

    /// The next time after `now` at which the mote has something to do.
    pub fn poll_timeout(&self, now: Micros) -> Option<Micros> {
        let of_queries = self.table.iter().flat_map(Query::deadlines);
        let deadlines = of_queries.chain(self.stops.deadlines()).chain(self.seeker.deadline());
        deadlines.filter(|&deadline| deadline > now).min()
    }

    fn hear_report(
        &mut self,
        now: Micros,
        report: Report,
        heard: &mut Reception<'_>,
    ) -> Option<Fused> {
        if let Some((query, state)) = self.table.tagged(report.query) {
            return query.hear_report(report, heard, state);
        }
        if let Some(ended) = self.stops.tagged(report.query) {
            self.stops.reply(ended, self.context.reply_time(now));
        } else if !self.table.is_full() {
            self.seeker.hear_report(report, self.context.reply_time(now));
        }
        None
    }

    /// `origin` is the start of the query's epoch 0 on this mote's clock.
    fn hear_fragment(
        &mut self,
        now: Micros,
        origin: Micros,
        place: Place,
        fragment: Fragment,
        piece: &[u8],
    ) {
        if let Some(query) =
            self.table.iter_mut().map(|(query, _)| query).find(|query| query.id == fragment.query)
        {
            return query.hear_fragment(fragment, piece);
        }
        let is_welcome = place.ring == Ring::ROOT || self.seeker.would_follow(fragment);
        if !is_welcome || self.stops.contains(fragment.query) {
            return;
        }
        let Some((bytes, footing)) = self.assembly.add(fragment, piece, place) else { return };
        let has_a_slot = |plan: &StoredPlan| footing.place.ring <= plan.schedule.last_ring();
        if let Some(plan) = StoredPlan::new(bytes).filter(has_a_slot) {
            // A query that ends at this very moment gives up its memory first.
            self.end_queries_over_by(now);
            self.table.insert(Query::new(
                now,
                fragment.query,
                plan,
                origin,
                footing,
                &mut self.context,
            ));
            self.seeker.found(fragment.query);
        }
    }

    fn end_queries_over_by(&mut self, now: Micros) {
        while let Some(query) = self.table.remove(|query| query.is_over(now)) {
            self.stops.remember(query.id);
        }
    }

    fn stop(&mut self, now: Micros, id: QueryId) {
        self.stops.hear(id);
        if let Some(query) = self.table.remove(|query| query.id == id) {
            self.stops.relay(id, query.next_stop_window(now, &self.context), &mut self.context);
        }
    }
}
