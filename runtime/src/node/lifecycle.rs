//! How queries come to a mote and leave it: plans, wakes and stops.

use super::Node;
use super::engine::AnyEngine;
use super::execution::{digest, queries_in};
use super::query::Query;
use crate::{Fragment, Micros, Place, QueryId, Report, Ring, Wake};

/// In one of this many epochs of a query, a mote names another that it runs.
const EPOCHS_PER_REMINDER: u32 = 8;

/// A neighbour that lacks that one stays awake for this many of its epochs, which is enough to ask.
const EPOCHS_AWAKE: u32 = 4;

impl Node {
    pub(super) fn handle_wake(&mut self, now: Micros, wake: Wake) {
        if let Some(ended) = self.stops.by_short_id(wake.query) {
            return self.stops.reply(ended, self.state.reply_time(now));
        }
        let is_known = self.table.by_short_id(wake.query).is_some();
        if let Some((host, _)) = self.table.by_short_id(wake.host_query).filter(|_| !is_known) {
            let window = host.wake_window(now, &self.state.radio);
            self.wake_relay.hear(now, wake, window, &mut self.state);
        }
    }

    /// Has the epoch that the query at `index` has just begun carry a wake frame for another, if
    /// any is due.
    pub(super) fn remind(&mut self, now: Micros, index: usize) -> Option<()> {
        let (host, others) = (self.table.get(index)?, self.table.len() as u32 - 1);
        let mut window = host.wake_window(now, &self.state.radio);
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
        let is_welcome = place.ring == Ring::ROOT || self.requester.would_follow(fragment);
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
        if self.table.has_room_for(&plan) {
            self.state.reseed(digest);
            self.table.push(Query::new(now, origin, id, plan, engine, &mut self.state));
        }
        self.requester.found(id);
        self.wake_relay.found(id.short_id());
    }

    pub(super) fn end_queries_over_by(&mut self, now: Micros) {
        while let Some((id, schedule)) = self.table.remove(|query| query.is_over(now)) {
            self.stops.remember(id);
            // Their clocks may be behind.
            self.stops.settled_at = now + schedule.slot;
        }
    }

    pub(super) fn stop(&mut self, now: Micros, id: QueryId) {
        self.stops.hear(id);
        self.requester.found(id);
        self.wake_relay.found(id.short_id());
        let window = self.table.get_mut(id).map(|query| query.stop_window(now, &self.state.radio));
        if let Some((window, (_, schedule))) = window.zip(self.table.remove(|query| query.id == id))
        {
            self.stops.relay(id, window, schedule.period, &mut self.state);
        }
    }
}
