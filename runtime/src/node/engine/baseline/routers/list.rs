//! Considine's LIST: rings that carry every row, with duplicates removed.
//!
//! Each frame is of use alone, so a row is as likely to get through as in the paper's one message.

use super::{Message, Router, RouterContext, SynopsisState};
use crate::node::engine::baseline::wire::{Label, Routing, Rows};
use crate::{NodeId, REPORT_HEADER_BYTES};

pub struct List {
    rows: Rows,
}

impl List {
    pub fn new() -> Self {
        Self { rows: Rows::new(0) }
    }
}

impl Router for List {
    /// The paper's levels are true hop counts, and with repeats a lossy flood comes nearest to them.
    fn repeats_plan(&self) -> bool {
        true
    }

    fn begin_epoch(&mut self, cx: &mut RouterContext<'_>) {
        let synopses = &cx.state.synopses;
        self.rows = Rows::new(synopses.max_bytes());
        if synopses.has_row() {
            let mut row = synopses.write(&synopses.current);
            row.resize(synopses.max_bytes(), 0);
            self.rows.insert(cx.node.id, &row);
        }
        cx.gather_then_speak();
    }

    fn hear(&mut self, heard: &mut Message<'_, '_>, cx: &mut RouterContext<'_>) -> bool {
        heard.ring == cx.place.ring.outer() && self.rows.read(heard.body).is_ok()
    }

    fn handle_timer(&mut self, cx: &mut RouterContext<'_>) {
        let headers = REPORT_HEADER_BYTES + Routing::List.label_bytes(0);
        let frame_body = usize::from(cx.plan.frame_bytes) - headers;
        // The station's line loses nothing, and one message tells it when it has all.
        for body in self.rows.write(if cx.is_root() { usize::MAX } else { frame_body }) {
            cx.report(Label::Broadcast.before(&body));
        }
    }

    fn includes(&self, _: &SynopsisState, mote: NodeId, theirs: &SynopsisState) -> Option<bool> {
        theirs.has_row().then(|| self.rows.contains(mote))
    }
}
