//! The protocol of Cichoń, Lemiesz and Zawada: a mote passes on what is new to it, and nothing else.
//!
//! The paper sends one item a message. Here all that comes during a mote's random wait for the air
//! goes out together. Halfway through, the second phase begins: each mote works out from its own
//! minima with what chance to throw its ball.

use alloc::vec::Vec;

use super::{Message, Router, RouterContext, Settlement, SynopsisState};
use crate::node::engine::baseline::wire::Label;
use crate::{Micros, NodeId};

#[derive(Default)]
pub struct ForwardNew {
    /// What the mote has passed on.
    told: Vec<u32>,
    turn: Option<Micros>,
    has_thrown: bool,
    messages: u16,
    last_news_after: Micros,
}

impl ForwardNew {
    /// Takes a turn if there is news, and sets the timer for whatever comes next.
    fn plan_ahead(&mut self, cx: &mut RouterContext<'_>) {
        let window = cx.shared_slots();
        if self.turn.is_none() && cx.state.synopses.current != self.told {
            self.turn = Some(cx.turn_from(cx.now.max(window.start)));
        }
        let phase_end = if self.has_thrown {
            window.end
        } else {
            Micros(window.start.0.midpoint(window.end.0))
        };
        cx.state.timer = Some(self.turn.map_or(phase_end, |turn| turn.min(phase_end)));
    }
}

impl Router for ForwardNew {
    fn begin_epoch(&mut self, cx: &mut RouterContext<'_>) {
        *self = Self { told: cx.state.synopses.empty(), ..Self::default() };
        cx.state.synopses.hold_back_bins();
        cx.listen_to_all();
        self.plan_ahead(cx);
    }

    fn hear(&mut self, heard: &mut Message<'_, '_>, cx: &mut RouterContext<'_>) -> bool {
        let is_fused = cx.now < cx.shared_slots().end && cx.fuse(heard);
        if is_fused && cx.state.timer.is_some_and(|timer| timer > cx.now) {
            self.plan_ahead(cx);
        }
        is_fused
    }

    fn handle_timer(&mut self, cx: &mut RouterContext<'_>) {
        let window = cx.shared_slots();
        if cx.now >= window.end {
            if cx.is_root() {
                cx.report(cx.message(Label::Broadcast));
            }
            return;
        }
        if self.turn.take_if(|turn| *turn <= cx.now).is_some() {
            let synopses = &cx.state.synopses;
            let message =
                Label::Broadcast.before(&synopses.write(&synopses.news_since(&self.told)));
            self.told.clone_from(&synopses.current);
            cx.send(message, cx.now..window.end - cx.plan.burst);
            (self.messages, self.last_news_after) =
                (self.messages.saturating_add(1), cx.now - window.start);
        } else {
            self.has_thrown = true;
            cx.state.synopses.throw_balls();
        }
        self.plan_ahead(cx);
    }

    fn includes(&self, ours: &SynopsisState, _: NodeId, theirs: &SynopsisState) -> Option<bool> {
        Some(ours.includes(&ours.current, &theirs.own()))
    }

    fn settlement<'a>(&'a self, synopses: &'a SynopsisState) -> Option<Settlement<'a>> {
        Some(Settlement {
            state: Some(&synopses.current),
            rounds: self.messages,
            after: self.last_news_after,
        })
    }
}
