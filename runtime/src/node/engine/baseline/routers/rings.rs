//! Rings as Nath et al. and Considine et al. published them: a mote fuses the next ring out, and
//! stays in the ring that the flood gave it.

use super::{Message, Router, RouterContext};
use crate::Ring;
use crate::node::engine::baseline::wire::Label;

pub struct Rings {
    /// Ring 1 has only the root to hear it, and so may send twice.
    repeats_in_ring_one: bool,
}

impl Rings {
    pub fn new(repeats_in_ring_one: bool) -> Self {
        Self { repeats_in_ring_one }
    }
}

impl Router for Rings {
    fn begin_epoch(&mut self, cx: &mut RouterContext<'_>) {
        cx.gather_then_speak();
    }

    fn hear(&mut self, heard: &mut Message<'_, '_>, cx: &mut RouterContext<'_>) -> bool {
        heard.ring == cx.place.ring.outer() && cx.state.timer.is_some() && cx.fuse(heard)
    }

    fn handle_timer(&mut self, cx: &mut RouterContext<'_>) {
        let message = cx.message(Label::Broadcast);
        if self.repeats_in_ring_one && cx.place.ring == Ring(1) {
            let slot = cx.own_slot();
            let again = cx.now + cx.node.jitter(slot.start + cx.room() - cx.now);
            cx.send(message.clone(), again..slot.end);
        }
        cx.report(message);
    }
}
