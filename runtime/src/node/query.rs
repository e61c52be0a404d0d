//! One query on one mote. It joins the layers: its plan, its clock, its dissemination and its engine.

use super::deadline::NextDeadline;
use super::dissemination::{PlanBroadcaster, Window};
use super::engine::{AnyEngine, Effect, Engine, EngineContext};
use super::execution::{self, Memory, Reception, StoredPlan};
use super::mac::{Purpose, Transmit};
use super::state::NodeState;
use super::timesync::QueryClock;
use crate::{
    Action, Epoch, Fragment, Micros, Moment, QueryId, RadioProfile, Report, Ring, Sensors, Storage,
};

pub struct Query {
    pub id: QueryId,
    pub plan: StoredPlan,
    pub engine: AnyEngine,
    /// What the mote has yet to do for this epoch's row.
    pub action: Option<Action>,
    clock: QueryClock,
    next_epoch: Epoch,
    broadcaster: PlanBroadcaster,
}

impl Query {
    /// `origin` is the start of epoch 0 on the mote's clock.
    pub fn new(
        now: Micros,
        origin: Micros,
        id: QueryId,
        plan: StoredPlan,
        engine: AnyEngine,
        node: &mut NodeState,
    ) -> Self {
        let broadcaster =
            PlanBroadcaster::new(now, origin, engine.place().ring, &plan.schedule, node);
        Self {
            id,
            action: None,
            clock: QueryClock::new(now, origin),
            next_epoch: plan.schedule.first_epoch_from(now - origin),
            broadcaster: if engine.repeats_plan() {
                broadcaster
            } else {
                broadcaster.without_repeats()
            },
            plan,
            engine,
        }
    }

    pub fn is_root(&self) -> bool {
        self.engine.place().ring == Ring::ROOT
    }

    pub fn age(&self, now: Micros) -> Micros {
        self.clock.age(now)
    }

    pub fn is_over(&self, now: Micros) -> bool {
        self.plan.schedule.epochs.is_some_and(|end| self.has_reached(Epoch(end), now))
    }

    pub fn is_new_epoch(&self, now: Micros) -> bool {
        self.has_reached(self.next_epoch, now)
    }

    pub fn has_timed_out(&self, now: Micros) -> bool {
        self.is_new_epoch(now) && self.engine.has_timed_out()
    }

    pub fn is_disconnected(&self) -> bool {
        self.engine.is_disconnected(&self.plan.schedule)
    }

    /// Takes a [lease](Fragment::lease) of so many `epochs`, and with it the station's time.
    pub fn renew_lease(&mut self, origin: Micros, epochs: u8) {
        self.clock.set(origin);
        self.engine.renew_lease(epochs);
    }

    /// Has the engine plan the epoch that `now` lies in, and samples for it.
    // Not inlined, its large frame is off the stack while the mote does anything else.
    #[inline(never)]
    pub fn begin_epoch(
        &mut self,
        now: Micros,
        memory: Memory<'_>,
        board: &mut (impl Sensors + Storage),
        node: &mut NodeState,
    ) {
        let (age, schedule) = (self.age(now), self.plan.schedule);
        let epoch = Epoch(age / schedule.period);
        self.next_epoch = epoch.next();
        // A reading taken late would be counted as one of the epoch's start.
        if age - schedule.start_of(epoch) > schedule.slot {
            return self.engine.skip_epoch();
        }
        let (engine, mut cx) = self.engine_at(now, node);
        engine.begin_epoch(epoch, &mut cx);
        let (mote, moment) =
            ((cx.node.id, engine.place()), Moment { epoch, period: schedule.period });
        self.action =
            execution::sample(memory, cx.plan, mote, moment, board, |plan, synopses, load| {
                engine.handle_row(plan, synopses, load, &mut cx)
            });
    }

    pub fn handle_timeout(&mut self, now: Micros, node: &mut NodeState) {
        let (engine, mut cx) = self.engine_at(now, node);
        engine.handle_timeout(&mut cx);
    }

    pub fn handle_report(
        &mut self,
        now: Micros,
        report: Report,
        heard: &mut Reception<'_>,
        memory: Memory<'_>,
        node: &mut NodeState,
    ) -> Effect {
        let (engine, mut cx) = self.engine_at(now, node);
        engine.handle_report(report, heard, memory, &mut cx)
    }

    pub fn handle_fragment(&mut self, fragment: Fragment, piece: &[u8]) {
        self.engine.handle_fragment(fragment, piece.len());
        if fragment.offset == 0 {
            self.broadcaster.hear_duplicate();
        }
    }

    /// Takes a request that `ring` send the plan. Only its motes that have just reported answer.
    pub fn handle_request(&mut self, now: Micros, ring: u8, node: &mut NodeState) {
        let own = self.engine.place().ring;
        let has_room_beyond = own < self.plan.schedule.last_ring();
        if ring == own.short_id() && self.engine.has_reported() && has_room_beyond {
            self.broadcaster.answer(now + node.jitter(node.radio.brief_window()));
        }
    }

    pub fn poll_transmit(
        &mut self,
        now: Micros,
        memory: &Memory<'_>,
        out: &mut [u8],
        node: &mut NodeState,
    ) -> Option<Transmit> {
        let out = out.get_mut(..self.plan.frame_bytes.into())?;
        let (engine, cx) = self.engine_at(now, node);
        if let Some(report) = engine.poll_transmit(memory, out, &cx) {
            return Some(report);
        }
        let fragment = Fragment {
            offset: self.broadcaster.poll(now)?,
            query: self.id,
            sender: node.id,
            ring: self.engine.place().ring,
            age: self.age(now),
            total: memory.plan.len() as u16,
        };
        let (len, next_offset) = fragment.encode(memory.plan, out);
        Some(Transmit::new(len, Purpose::Fragment { query: self.id, next_offset }))
    }

    pub fn handle_sent(&mut self, now: Micros, transmit: Transmit, node: &mut NodeState) {
        if let Purpose::Fragment { next_offset, .. } = transmit.purpose {
            return self.broadcaster.sent(now, next_offset, &self.plan.schedule);
        }
        let (engine, mut cx) = self.engine_at(now, node);
        engine.handle_sent(transmit, &mut cx);
    }

    pub fn is_listening(&self, now: Micros) -> bool {
        let age = self.age(now);
        // The root counts its neighbours during the flood, in case they are too many to get through.
        age < Micros::ZERO && self.is_root()
            || self.broadcaster.deadline().is_some()
            || self.engine.is_listening(age, &self.plan.schedule)
    }

    /// The first time after `now` at which the query has something to do.
    pub fn next_deadline(&self, now: Micros) -> Option<Micros> {
        let age = self.age(now);
        let mut next = NextDeadline::after(age);
        next.consider(self.plan.schedule.start_of(self.next_epoch).max(age + Micros(1)));
        self.engine.add_deadlines(&mut next);
        if let Some(due) = self.broadcaster.deadline() {
            next.consider(self.age(due));
        }
        next.earliest.map(|age| self.clock.local(age))
    }

    /// [`Engine::report_time`], on the mote's clock.
    pub fn report_time(&self) -> Option<Micros> {
        self.engine.report_time().map(|age| self.clock.local(age))
    }

    /// [`Engine::stop_window`], on the mote's clock.
    pub fn stop_window(&self, now: Micros, radio: &RadioProfile) -> Micros {
        self.clock.local(self.engine.stop_window(self.age(now), &self.plan.schedule, radio))
    }

    /// [`Engine::wake_window`], on the mote's clock.
    pub fn wake_window(&self, now: Micros, radio: &RadioProfile) -> Window {
        let window = self.engine.wake_window(self.age(now), &self.plan.schedule, radio);
        Window { opens: self.clock.local(window.opens), ..window }
    }

    fn has_reached(&self, epoch: Epoch, now: Micros) -> bool {
        self.age(now) >= self.plan.schedule.start_of(epoch)
    }

    fn engine_at<'a>(
        &'a mut self,
        now: Micros,
        node: &'a mut NodeState,
    ) -> (&'a mut dyn Engine, EngineContext<'a>) {
        (
            &mut *self.engine,
            EngineContext { now, query: self.id, plan: &self.plan, clock: &mut self.clock, node },
        )
    }
}
