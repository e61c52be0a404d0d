//! The rings of the `broadcast` engine, carrying one of the papers' synopses.

use super::{Message, Router, RouterContext};
use crate::Micros;
use crate::node::engine::baseline::wire::Label;

pub struct Broadcast;

impl Router for Broadcast {
    fn uses_broadcast_rings(&self) -> bool {
        true
    }

    fn begin_epoch(&mut self, cx: &mut RouterContext<'_>) {
        cx.state.timer = Some(cx.epoch.turn);
    }

    fn hear(&mut self, heard: &mut Message<'_, '_>, cx: &mut RouterContext<'_>) -> bool {
        let is_fused = cx.state.outbox.last_written_at.is_none() && cx.fuse(heard);
        // What comes while the mote waits for a busy channel still goes out.
        if is_fused && cx.state.timer.is_none() {
            cx.state.outbox.withdraw_all();
            self.handle_timer(cx);
        }
        is_fused
    }

    fn handle_timer(&mut self, cx: &mut RouterContext<'_>) {
        cx.post(
            cx.message(Label::Broadcast),
            cx.epoch.turn..cx.epoch.report_window.end,
            cx.is_root(),
        );
    }

    fn sent(&mut self, ends: Micros, cx: &mut RouterContext<'_>) {
        cx.epoch.sent(1, 0, ends);
    }
}
