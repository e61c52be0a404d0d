//! CSV: a header for each query, and NULL as an empty cell.

use motesql_planner::{Value, distinct_names};
use motesql_query::printable;
use motesql_station::Row;

use super::{Column, Listing};

/// The row, after a header if there has been none. `width` is the number of its cells.
pub(super) fn row(columns: &[Column], row: &Row, width: &mut Option<usize>) -> String {
    let mut cells = vec![
        ("query".to_owned(), row.query.to_string()),
        ("epoch".to_owned(), row.epoch.0.to_string()),
        ("elapsed_ms".to_owned(), row.elapsed.as_millis().to_string()),
    ];
    cells.extend(row.time.map(|time| ("time".to_owned(), time.to_string())));
    for (index, (column @ Column { name, is_exact, .. }, answer)) in
        columns.iter().zip(&row.answers).enumerate()
    {
        let cell =
            |value: Option<&Value>| value.map(|value| column.text(value)).unwrap_or_default();
        let answer = answer.as_ref();
        cells.push((name.clone(), cell(answer.map(|answer| &answer.value))));
        if !is_exact {
            let bound =
                |side: usize| cell(answer.and_then(|answer| Some(&answer.bounds.as_ref()?[side])));
            cells.extend([(format!("{name}_low"), bound(0)), (format!("{name}_high"), bound(1))]);
        }
        cells.extend(
            row.truth.as_ref().map(|truth| (format!("{name}_truth"), cell(truth[index].as_ref()))),
        );
    }
    cells.extend(row.named_marks().map(|(heading, cell)| (heading.to_owned(), cell)));
    cells.extend(row.named_coverage().filter(|_| row.shows_stats).map(|(name, count)| {
        (name.to_owned(), count.map(|count| count.to_string()).unwrap_or_default())
    }));
    cells.extend(row.named_stats().map(|(name, value)| (name.to_owned(), value.to_string())));
    let (header, mut values): (Vec<_>, Vec<_>) = cells.into_iter().unzip();
    let with_header = width.is_none();
    // A late row has no statistics.
    values.resize(*width.get_or_insert(header.len()), String::new());
    if with_header { records([&distinct_names(header), &values]) } else { records([&values]) }
}

pub(super) fn listing(listing: &Listing) -> String {
    records([&listing.headings].into_iter().chain(&listing.lines))
}

pub(crate) fn records<'a>(records: impl IntoIterator<Item = &'a Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for record in records {
        writer
            .write_record(record.iter().map(|cell| as_text(cell)))
            .expect("records are of one length");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("a vector grows to fit")).into_owned()
}

/// Keeps a spreadsheet from running a cell as a formula.
fn as_text(cell: &str) -> String {
    let cell = printable(cell);
    let is_number = cell.ends_with(|c: char| c.is_ascii_digit()) && cell.parse::<f64>().is_ok();
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']) && !is_number;
    if is_formula { format!("'{cell}") } else { cell }
}
