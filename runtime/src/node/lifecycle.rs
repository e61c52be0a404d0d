//! How queries come to a mote and leave it: plans, wakes and stops.

use super::Node;
use super::announcements::TIME_TO_OVERHEAR;
use super::dissemination::Topics;
use super::engine::AnyEngine;
use super::execution::{digest, queries_in};
use super::query::Query;
use crate::{Fragment, Micros, Place, QueryId, Report, Ring, Wake};

/// In one of this many epochs of a query, a mote names another that it runs.
const EPOCHS_PER_REMINDER: u32 = 8;

/// A neighbour that lacks that one stays awake for this many of its epochs, which is enough to ask.
const EPOCHS_AWAKE: u32 = 4;

/// With longer epochs, a stop does not wait for the next. It is announced after a preamble.
const LONGEST_WAIT_FOR_STOP: Micros = Micros::from_millis(30_000);

/// A mote listens for so many short epochs after a stop. The station's next wake-up comes after them.
const EPOCHS_AFTER_STOP: u32 = 3;

/// A mote that has dropped a query listens for it for so many more epochs, unless that is longer than this.
const EPOCHS_TO_LISTEN: u32 = 128;
const LONGEST_LISTENING: Micros = Micros::from_millis(600_000);

impl Node {
    pub(super) fn handle_wake(&mut self, now: Micros, wake: Wake) {
        if let Some(ended) = self.stops.by_short_id(wake.query) {
            return self.stops.reply(ended, self.state.reply_time(now));
        }
        let is_known = self.table.by_short_id(wake.query).is_some();
        if let Some((host, _)) = self.table.by_short_id(wake.host_query).filter(|_| !is_known)
            && let Some(window) = host.wake_window(now, &self.state.radio)
        {
            self.wake_relay.hear(now, wake, window, &mut self.state);
        }
    }

    /// Has the epoch that the query at `index` has just begun carry a wake frame for another, if
    /// any is due.
    pub(super) fn remind(&mut self, now: Micros, index: usize) -> Option<()> {
        let (host, others) = (self.table.get(index)?, self.table.len() as u32 - 1);
        let mut window = host.wake_window(now, &self.state.radio)?;
        let repeat = self.wake_relay.take_repeat(host.id.short_id());
        let (wake, copies) = repeat
            .filter(|(wake, _)| self.stops.by_short_id(wake.query).is_none())
            .or_else(|| {
                let draw =
                    (others > 0).then(|| self.state.below(EPOCHS_PER_REMINDER * others))? as usize;
                let named = self.table.get(draw + usize::from(draw >= index))?;
                // Its stop may have passed the mote by. Inner rings would know, and listen at its turn.
                if let Some(turn) = host.report_time().filter(|_| named.is_disconnected()) {
                    (window.opens, window.lasts) = (turn, self.state.radio.brief_window());
                }
                let seconds =
                    (named.plan.schedule.period / Micros::from_millis(1000) + 1) * EPOCHS_AWAKE;
                Some((
                    Wake { host_query: host.id.short_id(), query: named.id.short_id(), seconds },
                    1,
                ))
            })?;
        self.wake_relay.schedule(wake, copies, window, &mut self.state);
        Some(())
    }

    /// A report for a query that the mote does not run.
    pub(super) fn handle_unknown_report(&mut self, now: Micros, report: Report) {
        if let Some(ended) = self.stops.by_short_id(report.query) {
            self.stops.reply(ended, self.state.reply_time(now));
        } else if !self.table.is_full() {
            self.requester.hear_report(report, self.state.reply_time(now));
            if self.sniffs() {
                // If the epochs are short, it has the plan by then. If not, it asks.
                self.sniffer.stay_awake_if_affordable(now, now + TIME_TO_OVERHEAR);
                self.suspect_missing_query(now + TIME_TO_OVERHEAR);
            }
        }
    }

    /// `origin` is the start of the query's epoch 0 on this mote's clock.
    // Not inlined, its large frame is off the stack while a report is decoded.
    #[inline(never)]
    pub(super) fn handle_fragment(
        &mut self,
        now: Micros,
        origin: Micros,
        place: Place,
        fragment: Fragment,
        piece: &[u8],
    ) {
        if let Some(query) = self.table.get_mut(fragment.query) {
            return query.handle_fragment(fragment, piece);
        }
        let is_welcome = place.ring == Ring::ROOT
            || self.fetcher.awaits(fragment.query)
            || self.requester.would_follow(fragment);
        let (id, is_early, stops) = (fragment.query, fragment.age < Micros::ZERO, &mut self.stops);
        // A mote that knows a query and lacks it has rebooted since its flood, so one now is a replay.
        if stops.is_replay(id) || stops.is_authenticated && is_early && stops.active.has(id) {
            return;
        }
        if stops.is_over(id) && stops.active.has(id) {
            // It ended before a reboot, and the sender should be told.
            stops.remember(id);
        }
        let is_flooding = is_early || place.ring == Ring::ROOT;
        if stops.is_over(id) && !is_flooding {
            return self.requester.found(id);
        }
        if !is_welcome || self.stops.contains(fragment.query) {
            return;
        }
        // A query that ends at this very moment gives up its memory first.
        self.end_queries_over_by(now);
        let Some(bytes) = self.table.room_for_plan(fragment.total.into()) else { return };
        let Some(position) = self.reassembler.add(bytes, fragment, piece, place) else { return };
        let loaded = AnyEngine::load(bytes, position, now, origin, &self.state.radio);
        let Some((plan, engine)) =
            loaded.filter(|(plan, _)| position.place.ring <= plan.schedule.last_ring())
        else {
            return;
        };
        let digest = digest(bytes);
        self.stops.set_active(queries_in(bytes, id), is_early);
        while let Some((ended, _)) = self.table.remove(|query| self.stops.is_over(query.id)) {
            self.stops.remember(ended);
        }
        let was_fetched = self.stop_waiting_for(id);
        if !self.table.has_room_for(&plan) {
            return self.configure_link(now, false);
        }
        let is_reliable = engine.reliable().is_some();
        self.state.reseed(digest);
        self.table.push(Query::new(now, origin, id, plan, engine, &mut self.state));
        self.configure_link(now, is_reliable);
        let is_root = place.ring == Ring::ROOT;
        if is_root {
            self.begin_wake_up(now, id);
        }
        if !self.lacks_active_query() {
            self.solicitor.relax(now, &mut self.state);
        }
        // Neighbours may lack it too. Under `reliable` they hear of it with the mote's route.
        if !is_early && !is_reliable && self.state.uses_preambles() && (was_fetched || is_root) {
            self.announce(now, Topics::BEACONS, None, is_root);
        }
    }

    /// Ends all waiting for the plan of `id`, and tells whether the mote had asked a neighbour for it.
    fn stop_waiting_for(&mut self, id: QueryId) -> bool {
        self.requester.found(id);
        self.wake_relay.found(id.short_id());
        self.rendezvous.found(id);
        self.fetcher.found(id)
    }

    /// Whether a query that the mote believes to be running is not among its own.
    pub(super) fn lacks_active_query(&self) -> bool {
        let is_lacking = |&id: &QueryId| {
            self.stops.active.is_open(id) && self.table.iter().all(|query| query.id != id)
        };
        self.stops.active.queries.iter().any(is_lacking)
    }

    /// Drops the queries that have long had no route, or whose lease is over. They leave no stop behind,
    /// so the mote can learn them again.
    pub(super) fn drop_timed_out(&mut self, now: Micros) {
        let Some(query) = self.table.iter().find(|query| query.has_timed_out(now)) else { return };
        // A root of one `reliable` query is that of all, so it gives them up together.
        let is_reliable_root = |query: &Query| query.is_root() && query.engine.reliable().is_some();
        let resigns = is_reliable_root(query);
        // Where epochs are short, a preamble would destroy several, and listening for reports is quick.
        let wait = Some(query.plan.schedule.period * EPOCHS_TO_LISTEN)
            .filter(|&wait| wait <= LONGEST_LISTENING);
        let wait = wait.unwrap_or(TIME_TO_OVERHEAR);
        while self
            .table
            .remove(|query| query.has_timed_out(now) || resigns && is_reliable_root(query))
            .is_some()
        {}
        self.configure_link(now, false);
        if self.sniffs() || resigns {
            self.sniffer.stay_awake(now + wait);
            self.solicitor.hurry(now + wait);
        }
    }

    /// Notes that a query has run its course or has been stopped.
    fn note_end(&mut self, now: Micros) {
        self.configure_link(now, false);
        self.sniffer.expect_commands(now);
        if self.table.is_empty() {
            self.announcer.cancel();
            // A mote that has been cut off goes on asking, since it may have missed a flood.
            if !self.solicitor.is_urgent() {
                self.solicitor.expect_query(now, &mut self.state);
            }
        }
    }

    pub(super) fn end_queries_over_by(&mut self, now: Micros) {
        while let Some((id, schedule)) = self.table.remove(|query| query.is_over(now)) {
            self.stops.remember(id);
            // Their clocks may be behind.
            self.stops.settled_at = now + schedule.slot;
            self.note_end(now);
        }
    }

    pub(super) fn stop(&mut self, now: Micros, id: QueryId) {
        self.stops.hear(id);
        self.announcer.hear(Topics::STOPS);
        self.stop_waiting_for(id);
        let Some(query) = self.table.get_mut(id) else { return };
        let (radio, schedule, origin) =
            (self.state.radio, query.plan.schedule, now - query.age(now));
        let (window, hops) = (query.stop_window(now, &radio), query.command_hops());
        self.table.remove(|query| query.id == id);
        if let Some(window) = window {
            self.stops.relay(id, window, schedule.period, &mut self.state);
            // A neighbour that misses the stop is told at its next report, or else when somebody asks.
            if schedule.period * EPOCHS_AFTER_STOP <= TIME_TO_OVERHEAR {
                self.sniffer.stay_awake(window + schedule.period * EPOCHS_AFTER_STOP);
            }
        }
        if window.is_none()
            || schedule.period > LONGEST_WAIT_FOR_STOP && self.state.uses_preambles()
        {
            // Without room, the replies to the neighbours' beacons still spread the stop.
            let _no_room = self.announcer.stops.push(id);
            self.announce(now, Topics::STOPS, Some(origin), false);
            if window.is_none() {
                self.stops.settled_at = now + self.announcer.planned_hop(&self.state) * hops;
            }
        }
        self.note_end(now);
    }
}
