//! One query on one mote. It joins the layers: its plan, its clock, its dissemination and its engine.

use super::deadline::NextDeadline;
use super::dissemination::{PlanBroadcaster, Window};
use super::engine::{AnyEngine, Effect, Engine, EngineContext, ReliableEngine};
use super::execution::{self, Memory, Reception, StoredPlan};
use super::mac::{Purpose, Transmit};
use super::state::NodeState;
use super::timesync::QueryClock;
use crate::{
    Ack, Action, Ancestors, Beacon, Cost, Data, Epoch, Fragment, LinkFrame, Micros, Moment, Probe,
    QueryId, RadioProfile, Receipt, Report, Route, Sensors, Storage, WrappedTime,
};

pub struct Query {
    pub id: QueryId,
    pub plan: StoredPlan,
    pub engine: AnyEngine,
    /// What the mote has yet to do for this epoch's row.
    pub action: Option<Action>,
    clock: QueryClock,
    /// The age at which it ends by itself.
    end: Micros,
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
            end: engine.end(&plan.schedule),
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
        self.engine.is_from_station()
    }

    pub fn age(&self, now: Micros) -> Micros {
        self.clock.age(now)
    }

    pub fn is_over(&self, now: Micros) -> bool {
        self.age(now) >= self.end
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

    /// Whether the flood has begun. Only a root has the plan before that.
    pub fn is_flooded(&self, now: Micros) -> bool {
        self.age(now) + self.plan.schedule.lead >= Micros::ZERO
    }

    /// Whether the plan is being flooded, which ends with the start of epoch 0.
    pub fn is_in_flood(&self, now: Micros) -> bool {
        self.is_flooded(now) && self.age(now) < Micros::ZERO
    }

    /// Whether motes within so many `rings` send synopses in so much `time` from `now`.
    pub fn is_busy_within(&self, now: Micros, time: Micros, rings: u16) -> bool {
        self.engine.busy_span(self.age(now), rings, &self.plan.schedule).start
            < self.age(now) + time
    }

    /// Whether they then pause for a good deal longer than `time`, which is worth waiting for.
    pub fn has_gap_for(&self, now: Micros, time: Micros, rings: u16) -> bool {
        let first = self.engine.busy_span(self.age(now), rings, &self.plan.schedule);
        self.engine.busy_span(first.end, rings, &self.plan.schedule).start > first.end + time * 2
    }

    /// The hops that the station allows a wake-up or a stop.
    pub fn command_hops(&self) -> u32 {
        self.plan.schedule.command_hops(self.engine.reliable().map(|engine| engine.rounds))
    }

    /// The mote's way to the root for this query, if it has one.
    pub fn route(&self, node: &NodeState) -> Option<Route> {
        if self.engine.reliable().is_some() {
            return node.link.router.route();
        }
        let ring = self.engine.place().ring;
        (!self.is_disconnected()).then_some(Route {
            ring,
            cost: Cost(0),
            ancestors: Ancestors::default(),
        })
    }

    /// Whether the mote gives the plan to a neighbour that lacks it. A query that is cut off may have
    /// been stopped, but one that logs is of use even so.
    pub fn is_offered(&self, node: &NodeState) -> bool {
        self.route(node).is_some() || self.plan.logs && self.engine.reliable().is_some()
    }

    pub fn beacon(&self, now: Micros, node: &NodeState) -> Beacon {
        let age = WrappedTime::of(self.age(now));
        Beacon {
            sender: node.id,
            query: self.id,
            clock: WrappedTime::of(now),
            age,
            route: self.route(node),
        }
    }

    /// Takes a [lease](Fragment::lease) of so many `epochs`, and with it the station's time.
    pub fn renew_lease(&mut self, origin: Micros, epochs: u8) {
        self.clock.set(origin);
        self.engine.renew_lease(epochs);
    }

    /// Has the engine plan the epoch that `now` lies in, and samples for it. The mote has
    /// `state_words` for all its queries.
    // Not inlined, its large frame is off the stack while the mote does anything else.
    #[inline(never)]
    pub fn begin_epoch(
        &mut self,
        now: Micros,
        memory: Memory<'_>,
        state_words: u16,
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
        let diagnostics = cx.node.diagnostics(state_words);
        let mote = execution::NodeAttributes { id: cx.node.id, place: engine.place(), diagnostics };
        let moment = Moment { epoch, period: schedule.period };
        self.action =
            execution::sample(memory, cx.plan, &mote, moment, board, |plan, synopses, load| {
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

    /// Takes a data frame for this mote, and tells whether it was fused.
    pub fn handle_data(
        &mut self,
        now: Micros,
        data: &Data<'_>,
        heard: &mut Reception<'_>,
        memory: Memory<'_>,
        node: &mut NodeState,
    ) -> bool {
        self.reliable_at(now, node)
            .is_some_and(|(engine, mut cx)| engine.handle_data(data, heard, memory, &mut cx))
    }

    pub fn handle_probe(&mut self, now: Micros, probe: &Probe, node: &mut NodeState) {
        if let Some((engine, mut cx)) =
            self.reliable_at(now, node).filter(|(engine, _)| engine.has_time())
        {
            engine.acknowledge(probe.unicast, Receipt::Refused, probe.wants_cell, &mut cx);
        }
    }

    /// See [`ReliableEngine::handle_ack`].
    pub fn handle_ack(
        &mut self,
        now: Micros,
        began: Micros,
        ack: &Ack,
        is_try: bool,
        node: &mut NodeState,
    ) {
        if let Some((engine, mut cx)) = self.reliable_at(now, node) {
            engine.handle_ack(began, ack, is_try, &mut cx);
        }
    }

    /// Notes that a try found the channel busy.
    pub fn handle_busy(&mut self, now: Micros, node: &mut NodeState) {
        if let Some((engine, mut cx)) = self.reliable_at(now, node) {
            engine.handle_busy(&mut cx);
        }
    }

    pub fn handle_echo(&mut self, now: Micros, frame: LinkFrame<'_>, node: &mut NodeState) {
        let (engine, cx) = self.engine_at(now, node);
        engine.handle_echo(frame, &cx);
    }

    /// Sends the plan once, for a neighbour that has asked this mote for it.
    pub fn send_plan(&mut self, now: Micros) {
        self.broadcaster.answer(now);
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
        let (len, next_offset) =
            fragment.encode(memory.plan, out.get_mut(..self.plan.frame_bytes.into())?);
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
        // Under the `reliable` engine, routes form meanwhile.
        self.is_in_flood(now) && (self.is_root() || self.engine.reliable().is_some())
            || self.broadcaster.deadline().is_some() && self.is_flooded(now)
            || self.engine.is_listening(age, &self.plan.schedule)
    }

    /// The first time after `now` at which the query has something to do.
    pub fn next_deadline(&self, now: Micros) -> Option<Micros> {
        let age = self.age(now);
        let mut next = NextDeadline::after(age);
        next.consider(self.plan.schedule.start_of(self.next_epoch).max(age + Micros(1)));
        next.consider(self.end);
        next.consider(Micros::ZERO - self.plan.schedule.lead);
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
    pub fn stop_window(&self, now: Micros, radio: &RadioProfile) -> Option<Micros> {
        Some(self.clock.local(self.engine.stop_window(
            self.age(now),
            &self.plan.schedule,
            radio,
        )?))
    }

    /// [`Engine::wake_window`], on the mote's clock.
    pub fn wake_window(&self, now: Micros, radio: &RadioProfile) -> Option<Window> {
        let window = self.engine.wake_window(self.age(now), &self.plan.schedule, radio)?;
        Some(Window { opens: self.clock.local(window.opens), ..window })
    }

    fn has_reached(&self, epoch: Epoch, now: Micros) -> bool {
        self.age(now) >= self.plan.schedule.start_of(epoch)
    }

    fn reliable_at<'a>(
        &'a mut self,
        now: Micros,
        node: &'a mut NodeState,
    ) -> Option<(&'a mut ReliableEngine, EngineContext<'a>)> {
        let cx =
            EngineContext { now, query: self.id, plan: &self.plan, clock: &mut self.clock, node };
        Some((self.engine.reliable_mut()?, cx))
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
