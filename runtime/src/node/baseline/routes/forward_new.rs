//! The protocol of Cichoń, Lemiesz and Zawada: a mote passes on what is new to it, and nothing else.
//!
//! The paper sends one item a message. Here all that comes during a mote's random wait for the air
//! goes out together. Halfway through, the second phase begins: each mote works out from its own
//! minima with what chance to throw its ball.

use alloc::vec::Vec;

use super::{Cargo, Heard, Route, Settlement, Stage};
use crate::baseline::Label;
use crate::{Micros, NodeId};

#[derive(Default)]
pub(super) struct ForwardNew {
    /// What the mote has passed on.
    told: Vec<u32>,
    turn: Option<Micros>,
    has_thrown: bool,
    messages: u16,
    last_news_after: Micros,
}

impl ForwardNew {
    /// Takes a turn if there is news, and sets the alarm for whatever comes next.
    fn plan_ahead(&mut self, stage: &mut Stage<'_>) {
        let window = stage.shared_slots();
        if self.turn.is_none() && stage.books.cargo.state != self.told {
            self.turn = Some(stage.turn_from(stage.now.max(window.start)));
        }
        let phase_end = if self.has_thrown {
            window.end
        } else {
            Micros(window.start.0.midpoint(window.end.0))
        };
        stage.books.alarm = Some(self.turn.map_or(phase_end, |turn| turn.min(phase_end)));
    }
}

impl Route for ForwardNew {
    fn begin_epoch(&mut self, stage: &mut Stage<'_>) {
        *self = Self { told: stage.books.cargo.empty(), ..Self::default() };
        stage.books.cargo.hold_back_bins();
        stage.listen_to_all();
        self.plan_ahead(stage);
    }

    fn hear(&mut self, heard: &mut Heard<'_>, stage: &mut Stage<'_>) -> bool {
        let is_fused = stage.now < stage.shared_slots().end && stage.fuse(heard);
        if is_fused && stage.books.alarm.is_some_and(|alarm| alarm > stage.now) {
            self.plan_ahead(stage);
        }
        is_fused
    }

    fn act(&mut self, stage: &mut Stage<'_>) {
        let window = stage.shared_slots();
        if stage.now >= window.end {
            if stage.is_root() {
                stage.report(stage.message(Label::Broadcast));
            }
            return;
        }
        if self.turn.take_if(|turn| *turn <= stage.now).is_some() {
            let cargo = &stage.books.cargo;
            let message = Label::Broadcast.before(&cargo.write(&cargo.news_since(&self.told)));
            self.told.clone_from(&cargo.state);
            stage.send(message, stage.now..window.end - stage.plan.burst);
            (self.messages, self.last_news_after) =
                (self.messages.saturating_add(1), stage.now - window.start);
        } else {
            self.has_thrown = true;
            stage.books.cargo.throw_balls();
        }
        self.plan_ahead(stage);
    }

    fn includes(&self, ours: &Cargo, _: NodeId, theirs: &Cargo) -> Option<bool> {
        Some(ours.includes(&ours.state, &theirs.own()))
    }

    fn settlement<'a>(&'a self, cargo: &'a Cargo) -> Option<Settlement<'a>> {
        Some(Settlement {
            state: Some(&cargo.state),
            rounds: self.messages,
            after: self.last_news_after,
        })
    }
}
