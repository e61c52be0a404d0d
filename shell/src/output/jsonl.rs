//! JSON Lines. Numbers are written from their decimal digits, so none is rounded on the way.

use std::fmt::Display;

use motesql_planner::{AbsentMotes, Coverage, Decimal, Value};
use motesql_query::printable;
use motesql_runtime::NodeId;
use motesql_station::{AlertChange, Row};
use serde_json::Value as Json;

use super::{Column, Listing};

/// A list of motes ends after so many.
const MOST_NAMED: usize = 100;

pub(super) fn row(columns: &[Column], row: &Row) -> String {
    let names = || columns.iter().map(|column| column.name.as_str());
    let values = columns
        .iter()
        .zip(&row.answers)
        .map(|(column, answer)| json(column, answer.as_ref().map(|answer| &answer.value)));
    let bounds = columns.iter().zip(&row.answers).filter_map(|(column, answer)| {
        let ends = answer.as_ref()?.bounds.as_ref()?;
        Some((column.name.as_str(), array(ends.iter().map(|end| json(column, Some(end))))))
    });

    let mut fields = vec![
        ("query", row.query.to_string()),
        ("epoch", row.epoch.0.to_string()),
        ("elapsed_ms", row.elapsed.as_millis().to_string()),
    ];
    fields.extend(row.time.map(|time| ("time", string(&time.to_string()))));
    fields.extend([("values", object(names().zip(values))), ("bounds", object(bounds))]);
    fields.extend(row.alert.as_ref().map(|change| ("alert", alert(change))));
    fields.extend((row.is_late == Some(true)).then(|| ("late", "true".to_owned())));
    fields.extend(row.is_partial.then(|| ("partial", "true".to_owned())));
    fields.extend(row.coverage.map(|coverage| ("motes", motes(row, coverage))));
    fields.extend(row.truth.as_ref().map(|truth| {
        let values = columns.iter().zip(truth).map(|(column, value)| json(column, value.as_ref()));
        ("truth", object(names().zip(values)))
    }));
    fields.extend(row.duty_cycles().map(|duty_cycles| {
        let counts = row.named_stats().chain(row.named_details());
        let percents = duty_cycles
            .map(|duty| duty.map_or("null".into(), |duty| format!("{:.4}", 100.0 * duty)));
        let percents = ["duty_percent", "max_duty_percent"].into_iter().zip(percents);
        ("net", object(counts.map(|(name, count)| (name, count.to_string())).chain(percents)))
    }));
    object(fields) + "\n"
}

fn alert(AlertChange { name, state, subject }: &AlertChange) -> String {
    let subject = subject.as_deref().map(|subject| ("subject", string(subject)));
    object(
        [("name", string(name)), ("state", string(&state.to_string()))].into_iter().chain(subject),
    )
}

fn motes(row: &Row, coverage: Coverage) -> String {
    let number = |count: Option<u32>| count.map_or("null".into(), |count| count.to_string());
    let mut fields =
        Vec::from_iter(row.named_coverage().map(|(name, count)| (name, number(count))));
    if coverage.heard.is_some() && !coverage.is_exact {
        fields.push(("estimated", "true".into()));
    }
    if let Some(AbsentMotes { missing, partly_heard, names }) = row.absent.as_deref() {
        let mote = |id: &NodeId| names.name_of(id.0).map_or_else(|| id.0.to_string(), string);
        let list = |ids: &[NodeId]| array(ids.iter().take(MOST_NAMED).map(mote));
        fields.push(("missing", list(missing)));
        fields.extend((!partly_heard.is_empty()).then(|| ("partly_heard", list(partly_heard))));
    }
    object(fields)
}

pub(super) fn listing(listing: &Listing) -> String {
    let headings = || listing.headings.iter().map(String::as_str);
    let line =
        |cells: &Vec<String>| object(headings().zip(cells.iter().map(|cell| string(cell)))) + "\n";
    listing.lines.iter().map(line).collect()
}

pub(super) fn values(headings: &[String], lines: &[Vec<Json>]) -> String {
    let cell = |cell: &Json| cell.as_str().map_or_else(|| cell.to_string(), string);
    let names = || headings.iter().map(String::as_str);
    lines.iter().map(|line| object(names().zip(line.iter().map(cell))) + "\n").collect()
}

pub(super) fn json(column: &Column, value: Option<&Value>) -> String {
    let shown = |number: &Decimal| column.mote(number).map_or_else(|| number.to_string(), string);
    match value {
        None => "null".into(),
        Some(Value::Number(number)) => shown(number),
        Some(Value::Scientific(number)) => number.to_string(),
        Some(Value::Text(text)) => string(text),
        Some(Value::List(values)) => array(values.iter().map(shown)),
        Some(Value::Counts(counts)) => {
            array(counts.iter().map(|(value, count)| {
                object([("value", shown(value)), ("count", count.to_string())])
            }))
        }
    }
}

/// JSON itself lets some characters stand that can steer a terminal.
fn string(text: &str) -> String {
    let json = Json::from(text).to_string();
    if printable(&json) == json {
        return json;
    }
    let escaped = |c: char| match c.to_string() {
        plain if printable(&plain) == plain => plain,
        _ => format!("\\u{:04x}", u32::from(c)),
    };
    json.chars().map(escaped).collect()
}

fn array(items: impl IntoIterator<Item = impl Display>) -> String {
    format!("[{}]", items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(","))
}

/// An object of `fields`, in their order, whose values are JSON already.
fn object<'a>(fields: impl IntoIterator<Item = (&'a str, impl Display)>) -> String {
    let fields: Vec<_> =
        fields.into_iter().map(|(key, value)| format!("{}:{value}", string(key))).collect();
    format!("{{{}}}", fields.join(","))
}
