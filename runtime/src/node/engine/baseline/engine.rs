//! The engine that runs a [`Router`] on the clock and windows of the `broadcast` engine.

use alloc::boxed::Box;
use core::ops::Range;

use super::context::RouterContext;
use super::routers::{self, Router};
use super::state::RouterState;
use super::synopses::Message;
use super::view::View;
use super::wire::{BaselinePlan, Label};
use crate::node::deadline::NextDeadline;
use crate::node::dissemination::Window;
use crate::node::engine::broadcast::{BroadcastEngine, EpochParams, EpochSchedule, ListenMode};
use crate::node::engine::{Effect, Engine, EngineContext};
use crate::node::execution::{Memory, Reception, StoredPlan};
use crate::node::mac::{Purpose, Transmit};
use crate::{
    Epoch, Fragment, Frame, Load, Micros, NodeId, Place, Plan, RadioProfile, Report, Ring,
    Schedule, Verdict,
};

/// The engine of a query that runs one of the papers' methods.
pub struct BaselineEngine(Box<RouterEngine>);

struct RouterEngine {
    rings: BroadcastEngine,
    router: Box<dyn Router>,
    state: RouterState,
}

impl BaselineEngine {
    pub(in crate::node) fn load(
        bytes: &[u8],
        rings: BroadcastEngine,
        radio: &RadioProfile,
    ) -> Option<(StoredPlan, Self)> {
        let plan = BaselinePlan::decode(bytes).ok()?;
        let engine = RouterEngine {
            rings,
            router: routers::new(plan.routing),
            state: RouterState::new(&plan),
        };
        Some((StoredPlan::new(&plan.plan, plan.burst, bytes, radio)?, Self(Box::new(engine))))
    }

    /// What an observer may see of the epoch under way, if the engine is that of `mote`.
    pub fn view(&self, mote: NodeId) -> Option<View<'_>> {
        let RouterEngine { rings, router, state } = &*self.0;
        Some(View { router: &**router, state, mote, epoch: rings.current.as_ref()?.epoch })
    }

    pub(in crate::node) fn as_engine(&self) -> &(dyn Engine + 'static) {
        &*self.0
    }

    pub(in crate::node) fn as_engine_mut(&mut self) -> &mut (dyn Engine + 'static) {
        &mut *self.0
    }
}

impl RouterEngine {
    /// `None` outside an epoch that the mote takes part in.
    fn router_at<'a>(
        &'a mut self,
        cx: &'a mut EngineContext<'_>,
    ) -> Option<(&'a mut dyn Router, RouterContext<'a>)> {
        let context = RouterContext {
            now: cx.age(),
            local_now: cx.now,
            place: self.rings.position.place,
            state: &mut self.state,
            epoch: self.rings.current.as_mut()?,
            plan: cx.plan,
            node: cx.node,
        };
        Some((&mut *self.router, context))
    }

    /// A router that chooses its own rings takes any report as a sign that the query runs on. The
    /// longer none has come, the longer the mote listens for one.
    fn params_in_place(&mut self, epoch: Epoch, cx: &EngineContext<'_>) -> EpochParams {
        self.rings.estimator.epochs_unheard += 1;
        let listen = match self.rings.estimator.epochs_unheard {
            ..=8 => ListenMode::None,
            9..=10 => ListenMode::ForTime,
            _ => ListenMode::AllRings,
        };
        EpochParams::new(epoch, listen, cx.clock, &cx.plan.schedule)
    }

    /// A router may send outside its ring's slot, and its stamps then wrap round. This moves the time
    /// at which a report `began` by as many wraps.
    fn unwrap_stamp(&self, began: Micros, report: Report, cx: &EngineContext<'_>) -> Micros {
        let schedule = &cx.plan.schedule;
        let ring = self.place().ring.nearest(report.ring).unwrap_or(Ring::ROOT);
        let epoch =
            self.rings.current.as_ref().and_then(|current| current.epoch.nearest(report.epoch));
        let Some(epoch) = epoch else { return began };
        let (off, span) =
            (schedule.time_of(report, epoch, ring) - cx.clock.age(began), stamp_span(schedule));
        began + Micros((off.0 + span.0 / 2).div_euclid(span.0) * span.0)
    }
}

impl Engine for RouterEngine {
    fn begin_epoch(&mut self, epoch: Epoch, cx: &mut EngineContext<'_>) {
        let last_ring = cx.plan.schedule.last_ring();
        self.router.choose_place(&mut self.rings.position.place, last_ring, cx.node);
        if self.router.uses_broadcast_rings() {
            return self.rings.begin_epoch(epoch, cx);
        }
        let params = if self.rings.is_root() {
            self.rings.root_params(cx)
        } else {
            self.params_in_place(epoch, cx)
        };
        let mut current = EpochSchedule::new(epoch, self.rings.position, params, cx.plan, cx.node);
        // Only the windows for stops and for the time are kept. The router has its own for reports.
        current.report_window.end = current.report_window.start;
        self.rings.current = Some(current);
    }

    fn skip_epoch(&mut self) {
        self.rings.skip_epoch();
    }

    fn handle_row(
        &mut self,
        plan: &Plan<'_>,
        _: &mut [u32],
        load: &mut Load<'_>,
        cx: &mut EngineContext<'_>,
    ) -> Verdict {
        let Some((router, mut cx)) = self.router_at(cx) else { return Verdict::Filtered };
        let verdict = cx.state.synopses.generate(plan, cx.node.id, cx.epoch.epoch, load);
        cx.epoch.out_of_range = verdict == Verdict::OutOfRange;
        cx.state.clear();
        router.begin_epoch(&mut cx);
        verdict
    }

    fn handle_report(
        &mut self,
        report: Report,
        heard: &mut Reception<'_>,
        _: Memory<'_>,
        cx: &mut EngineContext<'_>,
    ) -> Effect {
        let began = self.unwrap_stamp(cx.now - cx.node.radio.airtime(heard.len), report, cx);
        let needs_poll = self.rings.synchronise(began, report, false, cx).unwrap_or(false);
        let is_this_epoch = self
            .rings
            .current
            .as_ref()
            .is_some_and(|current| current.epoch.short_id() == report.epoch);
        let Some(ring) = self.place().ring.nearest(report.ring).filter(|_| is_this_epoch) else {
            return Effect { fused: false, needs_poll };
        };
        if self.router.uses_broadcast_rings() {
            self.rings.estimator.hear(report, self.rings.position);
        } else if !self.rings.is_root() {
            self.rings.estimator.epochs_unheard = 0;
        }

        let Some((router, mut cx)) = self.router_at(cx) else {
            return Effect { fused: false, needs_poll };
        };
        let pending =
            |state: &RouterState| (state.timer, state.outbox.deadline(), state.windows.len());
        let before = pending(cx.state);
        let fused = deliver(router, &mut cx, ring, heard).unwrap_or(false);
        cx.epoch.out_of_range |= fused && report.out_of_range;
        Effect { fused, needs_poll: needs_poll || pending(cx.state) != before }
    }

    fn handle_timeout(&mut self, cx: &mut EngineContext<'_>) {
        let Some((router, mut cx)) = self.router_at(cx) else { return };
        while cx.state.timer.take_if(|timer| *timer <= cx.now).is_some() {
            router.handle_timer(&mut cx);
        }
        cx.state.outbox.drop_expired(cx.now);
    }

    fn poll_transmit(
        &self,
        _: &Memory<'_>,
        out: &mut [u8],
        cx: &EngineContext<'_>,
    ) -> Option<Transmit> {
        let (schedule, message) = (&cx.plan.schedule, self.state.outbox.due(cx.age())?);
        let payload = message.payloads.front()?;
        let (mut report, into_slot) = self.rings.header(self.rings.current.as_ref()?, 0, cx);
        report.stamp = schedule.stamp(Micros(into_slot.0.rem_euclid(stamp_span(schedule).0)));
        let out = out.get_mut(..cx.plan.frame_bytes.into())?;
        let header = Frame::Report(report).encode(out);
        out.get_mut(header..header + payload.len())?.copy_from_slice(payload);
        let purpose = if message.is_answer {
            // A long answer has no time to wait for the air.
            Purpose::Answer { query: cx.query, next_group: 0, is_overdue: true }
        } else {
            Purpose::Report { query: cx.query, next_group: 0 }
        };
        Some(Transmit::new(header + payload.len(), purpose))
    }

    fn handle_sent(&mut self, transmit: Transmit, cx: &mut EngineContext<'_>) {
        let Some((router, mut cx)) = self.router_at(cx) else { return };
        let ends = cx.now + cx.node.radio.airtime(transmit.len);
        if cx.state.outbox.sent(ends) {
            // A neighbour may reply with a stop, or ask for the plan.
            let replies_end = ends + cx.node.radio.reply_window();
            if !cx.state.is_listening(replies_end) {
                cx.state.windows.push(cx.now..replies_end);
            }
            router.sent(ends, &mut cx);
        }
    }

    fn is_listening(&self, age: Micros, schedule: &Schedule) -> bool {
        self.state.is_listening(age) || self.rings.is_listening(age, schedule)
    }

    fn add_deadlines(&self, next: &mut NextDeadline) {
        self.rings.add_deadlines(next);
        self.state.deadlines().for_each(|due| next.consider(due));
    }

    fn place(&self) -> Place {
        self.rings.place()
    }

    fn is_disconnected(&self, schedule: &Schedule) -> bool {
        self.rings.is_disconnected(schedule)
    }

    fn has_timed_out(&self) -> bool {
        self.rings.has_timed_out()
    }

    fn renew_lease(&mut self, epochs: u8) {
        self.rings.renew_lease(epochs);
    }

    fn busy_span(&self, age: Micros, rings: u16, schedule: &Schedule) -> Range<Micros> {
        self.rings.busy_span(age, rings, schedule)
    }

    fn handle_fragment(&mut self, fragment: Fragment, bytes: usize) {
        self.rings.handle_fragment(fragment, bytes);
        self.router.hear_announcement(fragment, self.rings.place());
    }

    fn repeats_plan(&self) -> bool {
        self.router.repeats_plan()
    }

    fn report_time(&self) -> Option<Micros> {
        self.rings.report_time()
    }

    fn has_reported(&self) -> bool {
        self.state.outbox.last_written_at.is_some()
    }

    fn stop_window(
        &self,
        age: Micros,
        schedule: &Schedule,
        radio: &RadioProfile,
    ) -> Option<Micros> {
        self.rings.stop_window(age, schedule, radio)
    }

    fn wake_window(
        &self,
        age: Micros,
        schedule: &Schedule,
        radio: &RadioProfile,
    ) -> Option<Window> {
        self.rings.wake_window(age, schedule, radio)
    }

    fn epoch_at(&self, age: Micros, schedule: &Schedule, radio: &RadioProfile) -> Epoch {
        self.rings.epoch_at(age, schedule, radio)
    }
}

/// The time after which stamps wrap round.
fn stamp_span(schedule: &Schedule) -> Micros {
    schedule.stamp_unit() * (u32::from(Report::LAST_STAMP) + 1)
}

/// Hands `router` the message that a frame from `ring` is or completes, and tells whether it was fused.
fn deliver(
    router: &mut dyn Router,
    cx: &mut RouterContext<'_>,
    ring: Ring,
    heard: &mut Reception<'_>,
) -> Option<bool> {
    let reassembled;
    let (label, body) = match Label::take(heard.payload).ok()? {
        (Label::Piece { .. }, _) => {
            reassembled = cx.state.pieces.add(heard.payload)?;
            Label::take(&reassembled).ok()?
        }
        whole => whole,
    };
    Some(router.hear(&mut Message { ring, label, body, cache: &mut heard.cache }, cx))
}
