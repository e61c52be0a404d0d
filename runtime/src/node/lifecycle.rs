//! How queries come to a mote and leave it: plans, wakes and stops.

use super::footing::Footing;
use super::query::Query;
use super::stored_plan::{StoredPlan, digest, lineup_in};
use super::{Node, Place};
use crate::{Fragment, Micros, QueryId, Report, Ring, Wake};

/// In one of this many epochs of a query, a mote names another that it runs.
const EPOCHS_PER_REMINDER: u32 = 8;

/// A neighbour that lacks that one stays awake for this many of its epochs, which is enough to ask.
const EPOCHS_AWAKE: u32 = 4;

impl Node {
    pub(super) fn hear_wake(&mut self, now: Micros, word: Wake) {
        if let Some(ended) = self.stops.tagged(word.query) {
            return self.stops.reply(ended, self.context.reply_time(now));
        }
        let is_known = self.table.tagged(word.query).is_some();
        if let Some((carrier, _)) = self.table.tagged(word.host_query).filter(|_| !is_known) {
            let window = carrier.next_wake_window(now, &self.context);
            self.waker.heed(now, word, window, &mut self.context);
        }
    }

    /// Has the epoch that the query at `index` has just begun carry word of another, if any is due.
    #[inline(never)]
    pub(super) fn remind(&mut self, now: Micros, index: usize) -> Option<()> {
        let (carrier, others) = (self.table.get(index)?, self.table.len() as u32 - 1);
        let mut window = carrier.next_wake_window(now, &self.context);
        let repeat = self.waker.take_repeat(carrier.id.short_id());
        let (word, copies) =
            repeat.filter(|(word, _)| self.stops.tagged(word.query).is_none()).or_else(|| {
                let draw = (others > 0).then(|| self.context.below(EPOCHS_PER_REMINDER * others))?
                    as usize;
                let named = self.table.get(draw + usize::from(draw >= index))?;
                // Its stop may have passed the mote by. Inner rings would know, and listen at its turn.
                if let Some(turn) = carrier.turn().filter(|_| named.is_astray()) {
                    (window.opens, window.lasts) = (turn, self.context.radio.brief_window());
                }
                let seconds =
                    (named.plan.schedule.period / Micros::from_millis(1000) + 1) * EPOCHS_AWAKE;
                Some((
                    Wake { host_query: carrier.id.short_id(), query: named.id.short_id(), seconds },
                    1,
                ))
            })?;
        self.waker.give(word, copies, window, &mut self.context);
        Some(())
    }

    /// A report for a query that the mote does not run.
    pub(super) fn hear_strange_report(&mut self, now: Micros, report: Report) {
        if let Some(ended) = self.stops.tagged(report.query) {
            self.stops.reply(ended, self.context.reply_time(now));
        } else if !self.table.is_full() {
            self.seeker.hear_report(report, self.context.reply_time(now));
        }
    }

    /// `origin` is the start of the query's epoch 0 on this mote's clock.
    // Its large stack frame is then not in use while a report is decoded.
    #[inline(never)]
    pub(super) fn hear_fragment(
        &mut self,
        now: Micros,
        origin: Micros,
        place: Place,
        fragment: Fragment,
        piece: &[u8],
    ) {
        if let Some(query) = self.table.get_mut(fragment.query) {
            return query.hear_fragment(fragment, piece);
        }
        let is_welcome = place.ring == Ring::ROOT || self.seeker.would_follow(fragment);
        let (id, is_early, stops) = (fragment.query, fragment.age < Micros::ZERO, &mut self.stops);
        // A mote that knows a query and lacks it has rebooted since its flood, so one now is a replay.
        if stops.is_ancient(id) || stops.is_keyed && is_early && stops.lineup.has(id) {
            return;
        }
        if stops.is_over(id) && stops.lineup.has(id) {
            // It ended before a reboot, and the sender should be told.
            stops.remember(id);
        }
        let is_flooding = is_early || place.ring == Ring::ROOT;
        if stops.is_over(id) && !is_flooding {
            return self.seeker.found(id);
        }
        if !is_welcome || self.stops.contains(fragment.query) {
            return;
        }
        // A query that ends at this very moment gives up its memory first.
        self.end_queries_over_by(now);
        let Some(bytes) = self.table.room_for_plan(fragment.total.into()) else { return };
        let Some(footing) = self.assembly.add(bytes, fragment, piece, place) else { return };
        if let Some(plan) = &StoredPlan::new(bytes, &self.context.radio)
            && footing.place.ring <= plan.schedule.last_ring()
        {
            let (queries, digest) = (lineup_in(bytes, fragment.query), digest(bytes));
            self.stops.line_up(queries, fragment.age < Micros::ZERO);
            while let Some((id, _)) = self.table.remove(|query| self.stops.is_over(query.id)) {
                self.stops.remember(id);
            }
            self.take_on(now, fragment.query, plan, digest, origin, footing);
        }
    }

    // A query is large, and this keeps it off the stack while the plan is checked.
    #[inline(never)]
    fn take_on(
        &mut self,
        now: Micros,
        id: QueryId,
        plan: &StoredPlan,
        digest: u32,
        origin: Micros,
        footing: Footing,
    ) {
        if self.table.has_room_for(plan) {
            self.context.stir(digest);
            self.table.push(Query::new(now, id, plan, origin, footing, &mut self.context));
            #[cfg(feature = "baselines")]
            if let Some((query, memory)) = self.table.iter_mut().last() {
                query.adopt_baseline(memory.plan);
            }
        }
        self.seeker.found(id);
        self.waker.found(id.short_id());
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
        self.seeker.found(id);
        self.waker.found(id.short_id());
        let window = self.table.get_mut(id).map(|query| query.next_stop_window(now, &self.context));
        if let Some((window, (_, schedule))) = window.zip(self.table.remove(|query| query.id == id))
        {
            self.stops.relay(id, window, schedule.period, &mut self.context);
        }
    }
}
