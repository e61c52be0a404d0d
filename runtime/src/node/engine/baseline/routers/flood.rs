//! Nath's FLOOD: every mote sends in every round, and takes in what it heard at the round's end.
//! The paper's rounds are epochs; here they are the slots of one.

use super::{Message, Router, RouterContext};
use crate::Ring;
use crate::node::engine::baseline::wire::Label;

#[derive(Default)]
pub struct Flood {
    rounds_left: u16,
}

impl Router for Flood {
    fn begin_epoch(&mut self, cx: &mut RouterContext<'_>) {
        self.rounds_left = cx.state.shared_slots;
        cx.listen_to_all();
        cx.state.timer = Some(cx.shared_slots().start);
    }

    fn hear(&mut self, heard: &mut Message<'_, '_>, cx: &mut RouterContext<'_>) -> bool {
        cx.fuse(heard)
    }

    fn handle_timer(&mut self, cx: &mut RouterContext<'_>) {
        let (message, slot) = (cx.message(Label::Broadcast), cx.slot(Ring(self.rounds_left)));
        if self.rounds_left > 0 {
            let turn = cx.turn_from(slot.start);
            cx.send(message, turn..slot.end);
            (self.rounds_left, cx.state.timer) = (self.rounds_left - 1, Some(slot.end));
        } else if cx.is_root() {
            cx.report(message);
        }
    }
}
