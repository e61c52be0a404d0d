//! What the user sees of one query.

use motesql_planner::QueryPlan;
use motesql_station::{EpochResult, OutputOptions};

use super::analysis::Analysis;
use crate::output::progress::say;
use crate::output::{Format, QueryWarnings, RowWriter, Warning};

pub(super) struct View {
    /// The query, on one line.
    pub text: String,
    /// With this, no rows are shown.
    pub analysis: Option<Analysis>,
    pub has_shown_rows: bool,
    /// Whether it was resumed, and no statement has asked for it again since.
    pub is_unclaimed: bool,
    pub warnings: QueryWarnings,
    writer: RowWriter,
}

impl View {
    pub fn new(format: Format, output: OutputOptions, plan: &QueryPlan, text: String) -> Self {
        if output.truth && plan.buffer_read().is_some() {
            say("note", "--truth adds nothing to a query of a buffer");
        }
        if output.truth && format == Format::Table && plan.exact_columns().contains(&false) {
            say("note", "an interval is over the motes heard, and the truth over all live ones");
        }
        let mut warnings = QueryWarnings::new(plan);
        warnings.hides_coverage = format == Format::Csv && !output.stats;
        let writer = RowWriter::new(format, plan);
        Self { text, analysis: None, has_shown_rows: false, is_unclaimed: false, warnings, writer }
    }

    /// The text of an epoch's rows, which may come after those of other queries.
    pub fn render(&mut self, result: &EpochResult, is_after_others: bool) -> String {
        self.warnings.on(result).iter().for_each(Warning::say);
        if self.analysis.is_some() || !self.warnings.has_rows_to_show() || result.rows.is_empty() {
            return String::new();
        }
        if is_after_others {
            self.writer.stand_out();
        }
        self.has_shown_rows = true;
        result.rows.iter().map(|row| self.writer.render(row)).collect()
    }
}
