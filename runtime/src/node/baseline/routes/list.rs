//! Considine's LIST: rings that carry every row, with duplicates removed.
//!
//! Each frame is of use alone, so a row is as likely to get through as in the paper's one message.

use super::{Cargo, Heard, Route, Stage};
use crate::baseline::{Label, Routing, Rows};
use crate::{NodeId, REPORT_HEADER_BYTES};

pub(super) struct List {
    rows: Rows,
}

impl List {
    pub fn new() -> Self {
        Self { rows: Rows::new(0) }
    }
}

impl Route for List {
    /// The paper's levels are true hop counts, and with repeats a lossy flood comes nearest to them.
    fn repeats_plan(&self) -> bool {
        true
    }

    fn begin_epoch(&mut self, stage: &mut Stage<'_>) {
        let cargo = &stage.books.cargo;
        self.rows = Rows::new(cargo.max_bytes());
        if cargo.has_row() {
            let mut row = cargo.write(&cargo.state);
            row.resize(cargo.max_bytes(), 0);
            self.rows.insert(stage.context.id, &row);
        }
        stage.gather_then_speak();
    }

    fn hear(&mut self, heard: &mut Heard<'_>, stage: &mut Stage<'_>) -> bool {
        heard.ring == stage.place.ring.outer() && self.rows.read(heard.body).is_ok()
    }

    fn act(&mut self, stage: &mut Stage<'_>) {
        let headers = REPORT_HEADER_BYTES + Routing::List.label_bytes(0);
        let frame_body = usize::from(stage.plan.frame_bytes) - headers;
        // The station's line loses nothing, and one message tells it when it has all.
        for body in self.rows.write(if stage.is_root() { usize::MAX } else { frame_body }) {
            stage.report(Label::Broadcast.before(&body));
        }
    }

    fn includes(&self, _: &Cargo, mote: NodeId, theirs: &Cargo) -> Option<bool> {
        theirs.has_row().then(|| self.rows.contains(mote))
    }
}
