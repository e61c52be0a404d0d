//! JSON Lines. Numbers are written from their decimal digits, so none is rounded on the way.

use std::fmt::Display;

use motesql_planner::Decimal;
use serde_json::Value;

use super::{Column, Listing};
use crate::row::Row;

pub(super) fn row(columns: &[Column], row: &Row) -> String {
    let names = || columns.iter().map(|column| column.name.as_str());
    let number = |value: Option<Decimal>| value.map_or("null".into(), |value| value.to_string());
    let values = row.answers.iter().map(|answer| number(answer.map(|answer| answer.value)));
    let bounds = names().zip(&row.answers).filter_map(|(name, answer)| {
        let [low, high] = (*answer)?.bounds?;
        Some((name, format!("[{low},{high}]")))
    });

    let mut fields = vec![
        ("query", row.query.to_string()),
        ("epoch", row.epoch.0.to_string()),
        ("elapsed_ms", row.elapsed.as_millis().to_string()),
    ];
    fields.extend(row.time.map(|time| ("time", Value::from(time.to_string()).to_string())));
    fields.extend([("values", object(names().zip(values))), ("bounds", object(bounds))]);
    fields.extend(
        row.truth
            .as_ref()
            .map(|truth| ("truth", object(names().zip(truth.iter().copied().map(number))))),
    );
    fields.extend(row.stats.map(|_| ("net", object(row.named_stats()))));
    object(fields) + "\n"
}

pub(super) fn listing(listing: &Listing) -> String {
    let headings = || listing.headings.iter().map(String::as_str);
    let line =
        |cells: &Vec<String>| object(headings().zip(cells.iter().cloned().map(Value::from))) + "\n";
    listing.lines.iter().map(line).collect()
}

/// An object of `fields`, in their order, whose values are JSON already.
fn object<'a>(fields: impl IntoIterator<Item = (&'a str, impl Display)>) -> String {
    let fields: Vec<_> =
        fields.into_iter().map(|(key, value)| format!("{}:{value}", Value::from(key))).collect();
    format!("{{{}}}", fields.join(","))
}
