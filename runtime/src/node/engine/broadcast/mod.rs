//! The `broadcast` engine: synopsis diffusion over rings, with nothing acknowledged.
//!
//! Each ring has a slot, the outermost first. A mote fuses every report that it overhears before its
//! turn, and then broadcasts its own. `docs/protocol.md` has the timeline.

mod epoch_schedule;
mod link_check;
mod rank_estimator;
mod reports;
mod timing;

use core::ops::Range;

pub use self::epoch_schedule::{EpochParams, EpochSchedule};
use self::link_check::LinkCheck;
pub use self::rank_estimator::ListenMode;
use self::rank_estimator::RankEstimator;
use super::{Effect, Engine, EngineContext};
use crate::node::deadline::NextDeadline;
use crate::node::dissemination::Window;
use crate::node::execution::{Memory, Reception};
use crate::node::mac::{Purpose, Transmit};
use crate::node::position::RingPosition;
use crate::{
    EchoRequest, Epoch, Fragment, LinkFrame, Load, Micros, Place, Plan, RadioProfile, Report, Ring,
    Schedule, Verdict,
};

pub struct BroadcastEngine {
    pub position: RingPosition,
    pub estimator: RankEstimator,
    /// The epoch under way, if the mote was there at its start.
    pub current: Option<EpochSchedule>,
    link_check: LinkCheck,
}

impl BroadcastEngine {
    pub fn new(position: RingPosition, joined_late: bool) -> Self {
        let estimator = RankEstimator::new(position, joined_late);
        Self { position, estimator, current: None, link_check: LinkCheck::default() }
    }

    pub fn is_root(&self) -> bool {
        self.position.place.ring == Ring::ROOT
    }
}

impl Engine for BroadcastEngine {
    fn begin_epoch(&mut self, epoch: Epoch, cx: &mut EngineContext<'_>) {
        self.link_check
            .end_epoch(self.estimator.is_probing(), self.is_disconnected(&cx.plan.schedule));
        let params =
            if self.is_root() { self.root_params(cx) } else { self.update_rank(epoch, cx) };
        self.current = Some(EpochSchedule::new(epoch, self.position, params, cx.plan, cx.node));
    }

    fn skip_epoch(&mut self) {
        self.current = None;
    }

    fn handle_row(
        &mut self,
        plan: &Plan<'_>,
        synopses: &mut [u32],
        load: &mut Load<'_>,
        cx: &mut EngineContext<'_>,
    ) -> Verdict {
        let Some(current) = &mut self.current else { return Verdict::Filtered };
        let verdict = plan.generate(synopses, cx.node.id, current.epoch, load);
        current.out_of_range = verdict == Verdict::OutOfRange;
        verdict
    }

    fn handle_report(
        &mut self,
        report: Report,
        heard: &mut Reception<'_>,
        memory: Memory<'_>,
        cx: &mut EngineContext<'_>,
    ) -> Effect {
        let began = cx.now - cx.node.radio.airtime(heard.len);
        let needs_poll = self.synchronise(began, report, true, cx).unwrap_or(false);
        let asks = self.check_link(report, cx).unwrap_or(false);
        Effect {
            fused: self.fuse(report, heard, memory, cx.plan).is_some(),
            needs_poll: needs_poll || asks,
        }
    }

    fn handle_echo(&mut self, frame: LinkFrame<'_>, cx: &EngineContext<'_>) {
        match frame {
            LinkFrame::EchoRequest(EchoRequest { query, ring, nonce })
                if (query, ring) == (cx.query.short_id(), self.place().ring.short_id())
                    && self.has_reported() =>
            {
                self.link_check.reply(nonce, cx.age());
            }
            LinkFrame::EchoReply(nonce) => self.link_check.hear_reply(nonce),
            _ => {}
        }
    }

    fn poll_transmit(
        &self,
        memory: &Memory<'_>,
        out: &mut [u8],
        cx: &EngineContext<'_>,
    ) -> Option<Transmit> {
        self.write_report(memory, out, cx).or_else(|| {
            let len = self.link_check.poll(cx.age())?.encode(out)?;
            Some(Transmit::new(len, Purpose::Echo { query: cx.query }))
        })
    }

    fn handle_sent(&mut self, transmit: Transmit, cx: &mut EngineContext<'_>) {
        if let Purpose::Echo { .. } = transmit.purpose {
            self.link_check.sent(cx.age() + cx.node.radio.reply_window());
        }
        if let Purpose::Report { next_group, .. } | Purpose::Answer { next_group, .. } =
            transmit.purpose
            && let Some(current) = &mut self.current
        {
            let radio = &cx.node.radio;
            let replies_end = cx.age() + radio.airtime(transmit.len) + radio.reply_window();
            current.sent(cx.plan.page_count(), next_group, replies_end);
        }
    }

    fn is_listening(&self, age: Micros, schedule: &Schedule) -> bool {
        self.is_disconnected(schedule)
            || self.link_check.is_listening(age)
            || self.current.as_ref().is_some_and(|current| current.is_listening(age))
    }

    fn add_deadlines(&self, next: &mut NextDeadline) {
        if let Some(current) = &self.current {
            current.add_deadlines(next);
        }
        self.link_check.add_deadlines(next);
    }

    fn place(&self) -> Place {
        self.position.place
    }

    fn is_disconnected(&self, schedule: &Schedule) -> bool {
        self.estimator.is_disconnected(self.position, schedule)
    }

    fn has_timed_out(&self) -> bool {
        self.estimator.has_timed_out()
    }

    fn renew_lease(&mut self, epochs: u8) {
        self.estimator.renew_lease(epochs);
    }

    fn busy_span(&self, age: Micros, rings: u16, schedule: &Schedule) -> Range<Micros> {
        let slot = schedule.slot_of(self.place().ring);
        let closes = schedule.period.min(slot + schedule.slot * (u32::from(rings) + 1));
        let start = schedule.start_of(schedule.first_epoch_from(age - closes + Micros(1)));
        start + slot - schedule.slot * rings.into()..start + closes
    }

    fn handle_fragment(&mut self, fragment: Fragment, bytes: usize) {
        self.position.hear(fragment, bytes);
    }

    fn report_time(&self) -> Option<Micros> {
        Some(self.current.as_ref()?.turn)
    }

    fn has_reported(&self) -> bool {
        self.current.as_ref().is_some_and(|current| !current.is_gathering())
    }

    /// A window that has only just opened counts: the stop may have come from a mote whose clock is
    /// behind, or that found the channel busy.
    fn stop_window(
        &self,
        age: Micros,
        schedule: &Schedule,
        radio: &RadioProfile,
    ) -> Option<Micros> {
        Some(self.next_stop_window(age, radio.brief_window(), schedule, radio))
    }

    /// Nobody can ask to hear a wake frame again. So its window begins a guard before that for stops,
    /// while the mote's own ring still listens, and the frame also spreads along the ring.
    fn wake_window(
        &self,
        age: Micros,
        schedule: &Schedule,
        radio: &RadioProfile,
    ) -> Option<Window> {
        let stops = self.next_stop_window(age, schedule.guard * 2, schedule, radio);
        let opens = age.max(stops - schedule.guard);
        let closes = stops + radio.brief_window() + Micros(schedule.guard.0 / 2);
        let contenders = if radio.collides && !self.is_root() { self.place().crowd } else { 0 };
        Some(Window { opens, lasts: closes - opens, contenders })
    }

    /// It is the epoch whose stop window is nearest, on which neighbours agree best.
    fn epoch_at(&self, age: Micros, schedule: &Schedule, radio: &RadioProfile) -> Epoch {
        let window = schedule.stop_window_of(self.place().ring, radio);
        Epoch((age - window + Micros(schedule.period.0 / 2)) / schedule.period)
    }
}
