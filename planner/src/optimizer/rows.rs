//! The layouts for a query that synopses of aggregates cannot answer: all rows, or the first ones.

use motesql_query::Diagnostic;

use super::ranking::Ranking;
use super::{Candidate, Optimizer};
use crate::layout::{Overflow, lay_out_first_rows, lay_out_rows};
use crate::logical::QueryKind;

impl Optimizer<'_> {
    pub(super) fn candidates_of_rows(&self) -> Result<Ranking, Diagnostic> {
        let (query, context) = (&self.query, self.context());
        let merit = match query.cause_of_rows() {
            Some((cause, _)) if query.kind != QueryKind::Selection => {
                format!("the station needs each row for `{cause}`")
            }
            _ => "a selection needs each row".into(),
        };
        let all = lay_out_rows(query, context, !query.needs_all_rows());
        let all =
            all.map(|layout| Candidate::new(layout, &merit, "more frames, and no more exact"));
        let first = lay_out_first_rows(query, context).map(|layout| {
            Candidate::new(layout, "it is exact, and of one size on any network", "no fewer frames")
        });
        let candidates = match (all, first) {
            (Ok(all), Some(first)) if all.layout.frames() <= first.layout.frames() => {
                vec![all, first]
            }
            (all, Some(first)) => [first].into_iter().chain(all).collect(),
            (all, None) => vec![all.map_err(|overflow| self.refusal_of_rows(overflow))?],
        };
        Ok((candidates, Vec::new()))
    }

    /// Whether the query cannot run unless a mote has room for all rows.
    pub(super) fn needs_room_for_rows(&self) -> bool {
        let is_of_rows =
            self.query.kind == QueryKind::Selection || self.query.cause_of_rows().is_some();
        is_of_rows && self.query.needs_all_rows()
    }

    fn refusal_of_rows(&self, overflow: Overflow) -> Diagnostic {
        if !matches!(overflow, Overflow::Memory)
            || !self.needs_room_for_rows()
            || self.is_short_of_memory()
        {
            return self.refusal(overflow);
        }
        let alert = self.select.alert.as_ref().filter(|_| self.query.kind == QueryKind::Selection);
        let clause = alert.map(|alert| ("this alert", alert.name.span));
        let clause = clause.or(self.select.backfill.as_ref().map(|word| ("BACKFILL", word.span)));
        let (cause, span, help) = match (clause, self.query.cause_of_rows()) {
            (Some((clause, span)), _) => (clause.into(), span, "select fewer or coarser columns"),
            (None, Some((cause, span))) => (
                format!("`{cause}`"),
                span,
                "read fewer or coarser attributes. Motes can group by a column of the table motes if its values change in few places along the ids",
            ),
            (None, None) => (
                "this ORDER BY and LIMIT".into(),
                self.select.limit.as_ref().map_or(self.query.span, |limit| limit.span),
                "motes keep the first rows themselves if those are few, and if the values to sort by and an id take 32 bits together; round those values",
            ),
        };
        let motes = self.catalog.motes.count;
        let message = format!(
            "the station needs every mote's row for {cause}, and a mote has no room for those of {motes} motes"
        );
        Diagnostic::new(span, message).help(help)
    }
}
