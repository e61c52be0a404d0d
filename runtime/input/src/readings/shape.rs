//! Tables without a mote column: is each column a mote, or is the whole file one logger's?

use std::collections::HashSet;

use super::quantity::has_quantities;
use super::stamps::Stamps;
use crate::cell::{is_number, is_outage, read_marked};
use crate::context::quoted;
use crate::role::Role;
use crate::table::{Header, Table, is_total};
use crate::unit::{is_unit, split_unit};
use crate::{InputError, ReadContext, TableShape};

const LAYOUTS: &str =
    "--layout wide if each column is a mote, or --layout per-file if each file is";

/// What loggers and databases head the numbers of their rows with.
#[rustfmt::skip]
const COUNTER_HEADINGS: [&str; 22] = [
    "#", "id", "no", "nr", "num", "number", "index", "idx", "unnamed0", "row", "rowid", "line", "seq",
    "scan", "sample", "counter", "entry", "entryid", "record", "recordid", "recno", "recnum",
];

/// A column that goes up by one in so many rows is taken to count them, whatever its heading.
const SURE_COUNT: usize = 8;

/// Where a table without a mote column has its motes, unless it more likely has one by another name.
pub(super) fn shape_of(
    header: &Header,
    stamps: &Stamps,
    table: &Table<'_>,
    is_one_of_many: bool,
    reader: &mut ReadContext<'_>,
) -> Result<TableShape, InputError> {
    if let Some(shape) = reader.options.shape {
        return Ok(shape);
    }
    let rows: HashSet<Vec<_>> = table.sample.iter().map(|row| row.cells().collect()).collect();
    let is_one_series =
        !matches!(stamps, Stamps::None) && 3 * stamps.distinct(table) >= 2 * rows.len();
    // Beside one column of numbers, words are likelier to name motes than to be remarks.
    let words = header.free().filter(|&(column, _)| table.holds_words(column)).count();
    let has_motes = header.free().count() > 2 * words;
    let first_cells = header.free().filter_map(|(column, _)| table.sample_of(column).next());
    let units =
        first_cells.filter_map(|cell| Some(split_unit(cell)?.1)).filter(|unit| is_unit(unit));
    let is_logger = has_quantities(header) || HashSet::<_>::from_iter(units).len() > 1;
    match counter(header, stamps, table) {
        _ if is_one_series && is_logger && is_one_of_many => {
            reader.tally("per file", 1, || {
                format!(
                    "{}: a file without a mote column is taken as the mote that it is named after",
                    header.place
                )
            });
            Ok(TableShape::PerFile)
        }
        Some(column) if is_one_series => Err(header.place.error(format!(
            "{} only counts the rows, as in the file of one logger; say {LAYOUTS}",
            quoted(&header.columns[column].text)
        ))),
        _ if is_one_series && !is_logger && has_motes => {
            let has_units = header.free().any(|(_, column)| is_unit(&column.heading.unit));
            if !has_units && lie_apart(header, table) {
                reader.tally("apart", 1, || {
                    format!("{}: each column is taken for a mote, though their values lie far apart; say {LAYOUTS}", header.place)
                });
            }
            Ok(TableShape::Wide)
        }
        _ => Err(header.lacks(Role::Mote, &format!(", or say {LAYOUTS}"))),
    }
}

/// The free column that only counts the rows.
fn counter(header: &Header, stamps: &Stamps, table: &Table<'_>) -> Option<usize> {
    let counts =
        |column| table.counts_rows(column) && table.is_all(column, |cell| !cell.contains('.'));
    let counting = Vec::from_iter(header.free().filter(|&(column, _)| counts(column)));
    let named = header.free().find(|&(index, column)| {
        let numbers = table.whole_numbers(index).unwrap_or_default();
        let is_monotonic = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
        COUNTER_HEADINGS.contains(&&*column.heading.name.replace('_', ""))
            && (is_monotonic && !numbers.is_empty() || table.counts_rows(index))
    });
    let unnamed = match counting[..] {
        [(only, _)] if table.sample.len() >= SURE_COUNT || Some(only) < stamps.column() => {
            Some(only)
        }
        _ => None,
    };
    named.map(|(column, _)| column).or(unnamed)
}

/// Whether two free columns keep far apart for how little each varies, as different quantities do.
fn lie_apart(header: &Header, table: &Table<'_>) -> bool {
    let ranges = header.free().filter_map(|(column, _)| {
        let numbers = table.sample_of(column).filter_map(|cell| read_marked(cell, None).ok());
        let numbers = Vec::from_iter(numbers.map(|(number, _)| number.to_f64()));
        let [least, most] = [f64::min, f64::max].map(|end| numbers.iter().copied().reduce(end));
        least.zip(most).filter(|_| numbers.len() > 1)
    });
    let lowest = ranges.clone().min_by(|a, b| a.1.total_cmp(&b.1));
    let highest = ranges.max_by(|a, b| a.0.total_cmp(&b.0));
    lowest.zip(highest).is_some_and(|(low, high)| {
        high.0 > 2.0 * low.1 && high.0 - low.1 > 3.0 * (low.1 - low.0).max(high.1 - high.0)
    })
}

/// Takes the columns of a wide table that are motes.
pub(super) fn motes_of_wide(
    header: &mut Header,
    stamps: &Stamps,
    table: &Table<'_>,
    reader: &mut ReadContext<'_>,
) -> Result<Vec<usize>, InputError> {
    if let Some(column) = counter(header, stamps, table) {
        header.assign(column, "not used, since it numbers the rows");
        reader.leave_out(&header.place, "a column that only counts the rows");
    }
    let totals = header.free().filter(|(_, column)| is_total(&column.heading.name));
    for column in Vec::from_iter(totals.map(|(column, _)| column)) {
        header.assign(column, "not used, since it sums up the others");
        reader.leave_out(&header.place, "a column of totals");
    }
    let (remarks, columns): (Vec<_>, Vec<_>) =
        header.free().map(|(column, _)| column).partition(|&column| {
            let is_missing = |cell| reader.options.is_missing(cell) || is_outage(cell);
            table.holds_words(column) && !table.sample_of(column).all(is_missing)
        });
    for column in remarks {
        let heading = quoted(&header.columns[column].text);
        reader.tally("remarks", 1, || {
            format!(
                "{}: each column is taken for a mote, and the words under {heading} are left out",
                header.place
            )
        });
    }
    for &column in &columns {
        header.assign(column, "a mote's values");
    }
    match header.unassigned().find(|&column| column > 0 && table.sample_of(column).any(is_number)) {
        Some(column) => {
            Err(header.place.error(format!("column {} has values, but names no mote", column + 1)))
        }
        None => Ok(columns),
    }
}
