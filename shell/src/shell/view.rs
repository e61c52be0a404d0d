//! What the user sees of one query.

use motesql_planner::QueryPlan;

use super::analysis::Analysis;
use crate::output::{Format, RowWriter};
use crate::progress::say;
use crate::remarks::{Remark, Remarks};
use crate::station::{Delivery, Extras};

pub(super) struct View {
    /// The query, on one line.
    pub text: String,
    /// With this, no rows are shown.
    pub analysis: Option<Analysis>,
    pub has_shown_rows: bool,
    /// Whether it was taken up, and no statement has asked for it again since.
    pub is_unclaimed: bool,
    pub remarks: Remarks,
    writer: RowWriter,
}

impl View {
    pub fn new(format: Format, extras: Extras, plan: &QueryPlan, text: String) -> Self {
        if extras.truth && plan.buffer_read().is_some() {
            say("note", "--truth adds nothing to a query of a buffer");
        }
        let mut remarks = Remarks::new(plan);
        remarks.hides_coverage = format == Format::Csv && !extras.stats;
        let writer = RowWriter::new(format, plan);
        Self { text, analysis: None, has_shown_rows: false, is_unclaimed: false, remarks, writer }
    }

    /// The text of an epoch's rows, which may come after those of other queries.
    pub fn render(&mut self, delivery: &Delivery, is_after_others: bool) -> String {
        self.remarks.on(delivery).iter().for_each(Remark::say);
        if self.analysis.is_some() || !self.remarks.has_rows_to_show() || delivery.rows.is_empty() {
            return String::new();
        }
        if is_after_others {
            self.writer.stand_out();
        }
        self.has_shown_rows = true;
        delivery.rows.iter().map(|row| self.writer.render(row)).collect()
    }
}
