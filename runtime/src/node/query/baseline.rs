//! A query's turns when it runs one of the papers' methods: it keeps the flood, the clock and the
//! stops, and leaves the rest to a [`Route`].

use super::Query;
use crate::baseline::{BaselinePlan, Label};
use crate::node::announcer::Announcer;
use crate::node::baseline::{Baseline, Heard, Route, Stage, View};
use crate::node::context::Context;
use crate::node::row::Row;
use crate::node::transmit::{Purpose, Transmit};
use crate::node::{Effect, Reception};
use crate::{Epoch, Frame, Micros, Moment, NodeId, Report, Ring, Sensors, Storage, Verdict};

impl Query {
    /// Hands the query to a route, if the plan in `bytes` names one.
    pub fn adopt_baseline(&mut self, bytes: &[u8]) {
        let Ok(plan) = BaselinePlan::decode(bytes) else { return };
        let route = &self.baseline.insert(Baseline::new(&plan)).route;
        if !route.repeats_plan() {
            self.announcer = Announcer::once(self.announcer.deadline());
        }
    }

    pub fn view(&self, mote: NodeId) -> Option<View<'_>> {
        Some(View { baseline: self.baseline.as_ref()?, mote, epoch: self.round.as_ref()?.epoch })
    }

    /// Lets the route do what it has set its alarm for.
    pub fn run_alarm(&mut self, now: Micros, context: &mut Context) {
        self.on_stage(now, context, |route, stage| {
            while stage.books.alarm.take_if(|alarm| *alarm <= stage.now).is_some() {
                route.act(stage);
            }
            stage.books.outbox.drop_expired(stage.now);
        });
    }

    pub(super) fn begin_baseline_epoch(
        &mut self,
        now: Micros,
        epoch: Epoch,
        plan: &[u8],
        board: &mut (impl Sensors + Storage),
        context: &mut Context,
    ) -> Option<()> {
        let last_ring = self.plan.schedule.last_ring();
        self.baseline.as_mut()?.route.choose_place(&mut self.footing.place, last_ring, context);
        let place = self.lay_out(epoch, context);
        let (baseline, round) = (self.baseline.as_mut()?, self.round.as_mut()?);
        if !baseline.route.is_native() {
            round.leave_reports_to_route();
        }
        let plan = postcard::from_bytes(plan).ok()?;
        let moment = Moment { epoch, period: self.plan.schedule.period };
        let mut row = Row::new(context.id, place, moment, board, &mut []);
        let load = &mut |attribute| row.load(attribute);
        let verdict = baseline.books.cargo.generate(&plan, context.id, epoch, load);
        round.out_of_range = verdict == Verdict::OutOfRange;
        baseline.books.clear();
        if verdict != Verdict::Filtered {
            self.put_action(row.carry_out(&plan));
        }
        self.on_stage(now, context, |route, stage| route.begin_epoch(stage))
    }

    pub fn hear_message(
        &mut self,
        now: Micros,
        report: Report,
        heard: &mut Reception<'_>,
        context: &mut Context,
    ) -> Effect {
        let began = now - context.radio.airtime(heard.len);
        let is_on_time = self.take_time(self.as_in_its_slot(began, report), report).is_none();
        let own = self.place().ring;
        let is_this_epoch =
            self.round.as_ref().is_some_and(|round| round.epoch.short_id() == report.epoch);
        let Some(ring) = own.nearest(report.ring).filter(|_| is_this_epoch) else {
            return Effect { fused: false, stirred: !is_on_time };
        };
        if self.baseline.as_ref().is_some_and(|baseline| baseline.route.is_native()) {
            self.bearings.hear(report, self.footing);
        } else if !self.is_root() {
            self.bearings.hear_any();
        }

        let effect = self.on_stage(now, context, |route, stage| {
            let plans = |stage: &Stage| {
                (stage.books.alarm, stage.books.outbox.deadline(), stage.books.windows.len())
            };
            let before = plans(stage);
            let fused = deliver(route, stage, ring, heard).unwrap_or(false);
            stage.round.out_of_range |= fused && report.out_of_range;
            Effect { fused, stirred: !is_on_time || plans(stage) != before }
        });
        effect.unwrap_or(Effect { fused: false, stirred: true })
    }

    pub(super) fn poll_message(&self, now: Micros, out: &mut [u8]) -> Option<Transmit> {
        let (age, round, schedule) =
            (self.clock.age(now), self.round.as_ref()?, &self.plan.schedule);
        let letter = self.baseline.as_ref()?.books.outbox.due(age)?;
        let payload = letter.payloads.front()?;
        let (mut report, into_slot) = self.report_at(age, round, 0);
        report.stamp = schedule.stamp(Micros(into_slot.0.rem_euclid(schedule.stamp_span().0)));
        let header = Frame::Report(report).encode(out);
        out.get_mut(header..header + payload.len())?.copy_from_slice(payload);
        let purpose = if letter.is_answer {
            // A long answer has no time to wait for the air.
            Purpose::Answer { query: self.id, next_group: 0, is_overdue: true }
        } else {
            Purpose::Report { query: self.id, next_group: 0 }
        };
        Some(Transmit::new(header + payload.len(), purpose))
    }

    /// Notes that a frame went out at `now`, and is on the air until `ends`.
    pub fn sent_message(&mut self, now: Micros, ends: Micros, context: &mut Context) {
        let ends = self.clock.age(ends);
        self.on_stage(now, context, |route, stage| {
            if stage.books.outbox.sent(ends) {
                // A neighbour may reply with a stop, or ask for the plan.
                let replies_end = ends + stage.context.radio.reply_window();
                if !stage.books.is_listening(replies_end) {
                    stage.books.windows.push(stage.now..replies_end);
                }
                route.sent(ends, stage);
            }
        });
    }

    /// A baseline may speak outside its ring's slot, and its stamps then wrap round. This moves
    /// the time at which a report `began` by as many rounds.
    fn as_in_its_slot(&self, began: Micros, report: Report) -> Micros {
        let schedule = &self.plan.schedule;
        let ring = self.place().ring.nearest(report.ring).unwrap_or(Ring::ROOT);
        let epoch = self.round.as_ref().and_then(|round| round.epoch.nearest(report.epoch));
        let Some(epoch) = epoch else { return began };
        let (off, span) = (
            schedule.time_of(report, epoch, ring) - self.clock.age(began),
            schedule.stamp_span().0,
        );
        began + Micros((off.0 + span / 2).div_euclid(span) * span)
    }

    fn on_stage<T>(
        &mut self,
        now: Micros,
        context: &mut Context,
        play: impl FnOnce(&mut dyn Route, &mut Stage<'_>) -> T,
    ) -> Option<T> {
        let Baseline { route, books } = &mut **self.baseline.as_mut()?;
        let (local_now, now) = (now, self.clock.age(now));
        let (place, round) = (self.footing.place, self.round.as_mut()?);
        Some(play(
            &mut **route,
            &mut Stage { now, local_now, place, books, round, plan: &self.plan, context },
        ))
    }
}

/// Hands `route` the message that a frame from `ring` is or completes, and tells whether it was fused.
fn deliver(
    route: &mut dyn Route,
    stage: &mut Stage<'_>,
    ring: Ring,
    heard: &mut Reception<'_>,
) -> Option<bool> {
    let (label, body) = Label::take(heard.payload).ok()?;
    if !matches!(label, Label::Piece { .. }) {
        return Some(
            route.hear(&mut Heard { ring, label, body, decoded: &mut heard.decoded }, stage),
        );
    }
    let message = stage.books.pieces.add(heard.payload)?;
    let (label, body) = Label::take(&message).ok()?;
    Some(route.hear(&mut Heard { ring, label, body, decoded: &mut heard.decoded }, stage))
}
