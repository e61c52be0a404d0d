//! One query on one mote: passing its plan on, and sampling, fusing and reporting each epoch.

#[cfg(feature = "baselines")]
mod baseline;
mod timekeeping;

use super::alarm::Alarm;
use super::announcer::Announcer;
use super::bearings::Bearings;
use super::clock::Clock;
use super::context::Context;
use super::footing::Footing;
use super::round::Round;
use super::row::Row;
use super::stored_plan::StoredPlan;
use super::table::Memory;
use super::transmit::{Purpose, Transmit};
use super::waker::Window;
use super::{Effect, Place, Reception};
use crate::{
    Action, Epoch, Fragment, Frame, Micros, Moment, Name, Plan, QueryId, REPORT_HEADER_BYTES,
    Report, Ring, Sensors, Storage, Verdict, Written,
};

// In this order, as for `Node`.
#[repr(C)]
pub(super) struct Query {
    pub id: QueryId,
    footing: Footing,
    clock: Clock,
    next_epoch: Epoch,
    pub plan: StoredPlan,
    /// What the mote has yet to do for this epoch's row. An `Option<Action>` takes a word more.
    action_due: Option<Name>,
    argument: i32,
    /// The epoch under way, if the mote was there at its start.
    round: Option<Round>,
    bearings: Bearings,
    announcer: Announcer,
    #[cfg(feature = "baselines")]
    pub baseline: Option<alloc::boxed::Box<super::baseline::Baseline>>,
}

impl Query {
    /// `origin` is the start of epoch 0 on the mote's clock.
    pub fn new(
        now: Micros,
        id: QueryId,
        plan: &StoredPlan,
        origin: Micros,
        footing: Footing,
        context: &mut Context,
    ) -> Self {
        let (schedule, ring) = (&plan.schedule, footing.place.ring);
        // Each ring waits for its hop, so that a plan reaches a mote first by its shortest path.
        let hop = now.max(origin + schedule.hop_of(ring));
        // The last eighth of the hop is left for the fragments to go out in.
        let window =
            if ring == Ring::ROOT { Micros::ZERO } else { Micros(schedule.hop.0 >> 3) * 7 };
        Self {
            id,
            action_due: None,
            argument: 0,
            footing,
            clock: Clock::new(now, origin),
            next_epoch: schedule.first_epoch_from(now - origin),
            round: None,
            bearings: Bearings::new(footing, now > origin),
            announcer: Announcer::starting(hop + context.jitter(window), ring),
            plan: plan.clone(),
            #[cfg(feature = "baselines")]
            baseline: None,
        }
    }

    pub fn place(&self) -> Place {
        self.footing.place
    }

    pub fn is_root(&self) -> bool {
        self.place().ring == Ring::ROOT
    }

    pub fn is_over(&self, now: Micros) -> bool {
        self.plan.schedule.epochs.is_some_and(|end| self.has_reached(Epoch(end), now))
    }

    pub fn is_orphaned(&self, now: Micros) -> bool {
        self.bearings.is_orphaned() && self.is_new_epoch(now)
    }

    pub fn is_astray(&self) -> bool {
        self.bearings.is_astray(self.footing, &self.plan.schedule)
    }

    pub fn age(&self, now: Micros) -> Micros {
        self.clock.age(now)
    }

    /// When the mote speaks in this epoch, on its clock.
    pub fn turn(&self) -> Option<Micros> {
        Some(self.clock.local(self.round.as_ref()?.turn))
    }

    pub fn is_new_epoch(&self, now: Micros) -> bool {
        self.has_reached(self.next_epoch, now)
    }

    #[cfg_attr(target_os = "none", inline(never))]
    fn has_reached(&self, epoch: Epoch, now: Micros) -> bool {
        self.clock.age(now) >= self.plan.schedule.start_of(epoch)
    }

    /// Lays out the epoch that `now` lies in, and samples for it.
    // Its large stack frame is then not in use while a report is decoded, which needs another.
    #[inline(never)]
    pub fn begin_epoch(
        &mut self,
        now: Micros,
        memory: Memory<'_>,
        board: &mut (impl Sensors + Storage),
        context: &mut Context,
    ) {
        let (age, schedule) = (self.clock.age(now), &self.plan.schedule);
        let epoch = Epoch(age / schedule.period);
        self.next_epoch = epoch.next();
        self.round = None;
        // A reading taken late would be counted as one of the epoch's start.
        if age - schedule.start_of(epoch) > schedule.slot {
            return;
        }
        #[cfg(feature = "baselines")]
        if self.baseline.is_some() {
            self.begin_baseline_epoch(now, epoch, memory.plan, board, context);
            return;
        }
        let place = self.lay_out(epoch, context);
        let Ok(plan) = &postcard::from_bytes::<Plan>(memory.plan) else { return };
        let (state, notes) = memory.state.split_at_mut(self.plan.first_note());
        let moment = Moment { epoch, period: plan.schedule.period };
        let mut row = Row::new(context.id, place, moment, board, notes);
        row.catch_up(plan);
        let verdict = plan.generate(state, context.id, epoch, &mut |attribute| row.load(attribute));
        if verdict != Verdict::Filtered {
            self.put_action(row.carry_out(plan));
        }
        self.round.iter_mut().for_each(|round| round.out_of_range = verdict == Verdict::OutOfRange);
    }

    fn put_action(&mut self, action: Option<Action>) {
        self.action_due = None;
        if let Some(Action { name, argument }) = action {
            (self.action_due, self.argument) = (Some(name), argument);
        }
    }

    pub fn take_action(&mut self) -> Option<Action> {
        Some(Action { name: self.action_due.take()?, argument: self.argument })
    }

    /// Fuses any report of this epoch that comes before the mote's own, from whatever ring.
    pub fn hear_report(
        &mut self,
        began: Micros,
        report: Report,
        heard: &mut Reception<'_>,
        memory: Memory<'_>,
    ) -> Effect {
        let stirred = self.take_time(began, report).is_some();
        Effect { fused: self.fuse(report, heard, memory).is_some(), stirred }
    }

    pub fn hear_fragment(&mut self, fragment: Fragment, piece: &[u8]) {
        self.footing.hear(fragment, piece.len());
        #[cfg(feature = "baselines")]
        if let Some(baseline) = &mut self.baseline {
            baseline.route.hear_announcement(fragment, self.footing.place);
        }
        if fragment.offset == 0 {
            self.announcer.hear_echo();
        }
    }

    /// Of the motes in the ring asked, those answer that have just reported.
    pub fn hear_request(&mut self, now: Micros, ring: u8, context: &mut Context) {
        let has_reported = self.round.as_ref().is_some_and(|round| !round.is_gathering());
        #[cfg(feature = "baselines")]
        let has_reported = self
            .baseline
            .as_ref()
            .map_or(has_reported, |some| some.books.outbox.last_sealed.is_some());
        let has_room_beyond = self.place().ring < self.plan.schedule.last_ring();
        if ring == self.place().ring.short_id() && has_reported && has_room_beyond {
            self.announcer.answer(now + context.jitter(context.radio.brief_window()));
        }
    }

    pub fn poll_transmit(
        &mut self,
        now: Micros,
        memory: &Memory<'_>,
        out: &mut [u8],
        context: &Context,
    ) -> Option<Transmit> {
        let out = out.get_mut(..self.plan.frame_bytes.into())?;
        self.poll_report(now, memory, out).or_else(|| {
            let fragment = Fragment {
                offset: self.announcer.poll(now)?,
                query: self.id,
                sender: context.id,
                ring: self.place().ring,
                age: self.clock.age(now),
                total: memory.plan.len() as u16,
            };
            let (len, next_offset) = fragment.encode(memory.plan, out);
            Some(Transmit::new(len, Purpose::Fragment { query: self.id, next_offset }))
        })
    }

    /// Notes that a report is on the air until `ends`.
    pub fn sent_report(&mut self, ends: Micros, next_group: u16, context: &Context) {
        let replies_end = self.clock.age(ends) + context.radio.reply_window();
        if let Some(round) = &mut self.round {
            round.sent(self.plan.page_count(), next_group, replies_end);
        }
    }

    pub fn sent_fragment(&mut self, now: Micros, next_offset: Option<u16>) {
        // The next ring has had its hop, and has been heard if it can be, before any repeat.
        self.announcer.sent(next_offset, now + self.plan.schedule.hop * 2);
    }

    pub fn is_listening(&self, now: Micros) -> bool {
        let age = self.clock.age(now);
        #[cfg(feature = "baselines")]
        if self.baseline.as_ref().is_some_and(|baseline| baseline.books.is_listening(age)) {
            return true;
        }
        // The root counts its neighbours for itself, in case they are too many to get through.
        let counts_crowd = self.is_root() && age < Micros::ZERO;
        counts_crowd
            || self.is_astray()
            || self.announcer.deadline().is_some()
            || self.round.as_ref().is_some_and(|round| round.is_listening(age))
    }

    /// The first time after `now` at which the query has something to do.
    pub fn next_deadline(&self, now: Micros) -> Micros {
        let age = self.clock.age(now);
        let mut alarm = Alarm::after(age);
        alarm.next = self.plan.schedule.start_of(self.next_epoch).max(age + Micros(1));
        self.round.iter().for_each(|round| round.set(&mut alarm));
        #[cfg(feature = "baselines")]
        if let Some(baseline) = &self.baseline {
            baseline.books.deadlines().for_each(|due| alarm.consider(due));
        }
        if let Some(due) = self.announcer.deadline() {
            alarm.consider(self.clock.age(due));
        }
        self.clock.local(alarm.next)
    }

    /// When the next ring out listens for a stop. A window that has only just opened counts: the
    /// stop may have come from a mote whose clock is behind, or that found the channel busy.
    pub fn next_stop_window(&self, now: Micros, context: &Context) -> Micros {
        self.next_window(now, context.radio.brief_window(), context)
    }

    /// The same for word of another query, which nobody can ask to hear again. It begins a guard
    /// earlier, while the mote's own ring still listens, and so also spreads along that.
    pub fn next_wake_window(&self, now: Micros, context: &Context) -> Window {
        let guard = self.plan.schedule.guard;
        let (stops, brief) =
            (self.next_window(now, guard * 2, context), context.radio.brief_window());
        let opens = now.max(stops - guard);
        let crowd = if context.radio.collides && !self.is_root() { self.place().crowd } else { 0 };
        Window { opens, lasts: stops + brief + Micros(guard.0 >> 1) - opens, crowd }
    }

    fn next_window(&self, now: Micros, grace: Micros, context: &Context) -> Micros {
        let schedule = &self.plan.schedule;
        let offset = schedule.stop_window_of(self.place().ring, &context.radio);
        let age = self.clock.age(now) - grace - offset;
        now.max(self.clock.local(schedule.start_of(schedule.first_epoch_from(age)) + offset))
    }

    fn fuse(
        &mut self,
        report: Report,
        heard: &mut Reception<'_>,
        memory: Memory<'_>,
    ) -> Option<()> {
        let round = self.round.as_mut().filter(|round| round.epoch.short_id() == report.epoch)?;
        self.bearings.hear(report, self.footing);
        if report.degraded && round.is_gathering() {
            self.bearings.take_warning();
            round.watch_all_rings(&self.plan.schedule);
        }
        round.is_gathering().then_some(())?;
        if let Some(grouping) = self.plan.grouping(memory.plan) {
            let state = &mut memory.state[..self.plan.first_note()];
            grouping.fuse(heard.payload, report.page, state, heard.scratch()).ok()?;
        } else {
            let (page, words) = self.plan.page(report.page, memory.plan)?;
            heard.fuse_into(&mut memory.state[words], page, &self.plan)?;
        }
        round.out_of_range |= report.out_of_range;
        Some(())
    }

    fn poll_report(&self, now: Micros, memory: &Memory<'_>, out: &mut [u8]) -> Option<Transmit> {
        #[cfg(feature = "baselines")]
        if self.baseline.is_some() {
            return self.poll_message(now, out);
        }
        let (age, round) = (self.clock.age(now), self.round.as_ref()?);
        let index = round.page_due(age, self.plan.page_count())?;
        let (header, payload) = out.split_at_mut(REPORT_HEADER_BYTES);
        let Written { len, flags, next: next_group } = match self.plan.grouping(memory.plan) {
            Some(groups) => {
                groups.write(memory.state, round.next_group, self.plan.groups_per_frame, payload)?
            }
            None => {
                let (page, words) = self.plan.page(index, memory.plan)?;
                Written { len: page.write(&memory.state[words], payload), flags: index, next: 0 }
            }
        };
        let (report, into_slot) = self.report_at(age, round, flags);
        let len = Frame::Report(report).encode(header) + len;
        let (query, is_overdue) = (self.id, into_slot * 2 > self.plan.schedule.slot);
        let purpose = if self.is_root() {
            Purpose::Answer { query, next_group, is_overdue }
        } else {
            Purpose::Report { query, next_group }
        };
        Some(Transmit::new(len, purpose))
    }

    /// The header for `page` if it is sent at `age`, and how far into the mote's slot that is.
    fn report_at(&self, age: Micros, round: &Round, page: u8) -> (Report, Micros) {
        let (ring, schedule) = (self.place().ring, &self.plan.schedule);
        let into_slot = age - schedule.start_of(round.epoch) - schedule.slot_of(ring);
        let report = Report {
            query: self.id.short_id(),
            epoch: round.epoch.short_id(),
            ring: ring.short_id(),
            eighth: self.footing.eighth(),
            page,
            out_of_range: round.out_of_range,
            degraded: round.is_adrift(schedule) || self.bearings.has_lost_its_way(),
            stamp: schedule.stamp(into_slot),
        };
        (report, into_slot)
    }
}
