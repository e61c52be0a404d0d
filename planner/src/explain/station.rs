//! What the station does with the motes' reports, in words.

use crate::logical::QueryKind;
use crate::{Alert, QueryPlan};

impl QueryPlan {
    /// The work that motes leave to the station, if there is any beyond reading their synopses.
    pub(super) fn station_work(&self) -> Option<String> {
        let (query, projection) = (&self.query, &self.query.projection);
        let fields = Vec::from_iter(query.fields_in_use().map(|field| field.label.0.as_str()));
        let has_rows = self.layout.rows_held().is_some();
        let steps = [
            (!fields.is_empty()).then(|| format!("adds {} to the rows", fields.join(", "))),
            query.station_filter.as_ref().map(|(_, text)| format!("tests {text}")),
            (has_rows && query.kind == QueryKind::Groups).then(|| "groups them".into()),
            (has_rows && !query.aggregates.is_empty()).then(|| "works out the aggregates".into()),
            (projection.having.is_some() && query.alert.is_none()).then(|| "tests HAVING".into()),
            query.alert.as_ref().map(|Alert { name, epochs, .. }| {
                let held =
                    if *epochs == 1 { "an epoch".into() } else { format!("{epochs} epochs") };
                format!(
                    "keeps the states of {name}, and gives a row when a change has held for {held}"
                )
            }),
            self.backfill_size().map(|rows| {
                format!("asks again for any of a mote's last {rows} rows that it has missed")
            }),
            (!projection.order.is_empty()).then(|| "sorts".into()),
            projection.limit.map(|limit| format!("keeps {}", limit.count)),
        ];
        let steps = Vec::from_iter(steps.into_iter().flatten());
        (!steps.is_empty()).then(|| steps.join(", then "))
    }
}
