//! Putting a header together from its row, and from the rows of words above and below it.

use super::head::{Head, MOST_SUBHEADINGS, is_value};
use super::{Header, Row, Separator};
use crate::cell::{is_gap, is_outage};
use crate::format::Format;
use crate::time::Zone;
use crate::unit::unit_in;
use crate::{ReadContext, ReadOptions};

/// The header in the row `index` of `head`, and the first row of data.
pub(super) fn read(
    head: &Head,
    index: usize,
    format: Option<Format>,
    reader: &mut ReadContext<'_>,
) -> (Header, usize) {
    let (row, below) = (&head.rows[index], &head.rows[index + 1..]);
    // A last column without a heading is otherwise the sign of a row that was cut wrongly.
    let has_zones =
        below.last().is_some_and(|data| Zone::in_cell(data.cell(row.width())).is_some());
    let cells = (0..row.width() + usize::from(has_zones)).map(|column| row.cell(column));
    let mut header = Header::new(row.place.clone(), cells);
    if format.is_some_and(Format::has_keys) {
        return (header, index + 1);
    }

    let mut subheadings = &below[..count_subheadings(below, reader)];
    let body = index + 1 + subheadings.len();
    subheadings.iter().take(1).for_each(|units| header.take_units(units));
    let lined_up = |other: &Row| {
        let has_blanks = head.separator == Separator::Space && other.width() < row.width();
        has_blanks.then(|| other.lined_up(&row.spans())).flatten().unwrap_or_else(|| other.clone())
    };
    // A title begins in the first column, and is seldom as wide as the header.
    let is_upper_half = |above: &Row| {
        !above.cells().any(is_value) && (above.cell(0).is_empty() || above.width() == row.width())
    };
    let above = head.rows[..index].last().map(lined_up).filter(is_upper_half);
    if !above.is_some_and(|above| header.join(&above, true))
        && let [first, rest @ ..] = subheadings
        && header.join(&lined_up(first), false)
    {
        subheadings = rest;
    }
    for row in subheadings {
        reader.leave_out(&row.place, "a row of units or other words below the header");
    }
    (header, body)
}

/// How many of the rows `below` a header have units or other words.
fn count_subheadings(below: &[Row], reader: &ReadContext<'_>) -> usize {
    // Above rows that begin with a mote's name, words are a faulty row unless they are units.
    let has_names =
        below.get(1).is_some_and(|row| row.cells().any(is_value) && !is_value(row.cell(0)));
    let is_subheading = |row: &&Row| {
        let could_be_data = has_names && !row.cell(0).is_empty();
        if reader.takes_rows_of_words && !row.cell(0).is_empty() {
            return false;
        }
        is_units(row, reader.options)
            && (!could_be_data || row.cells().any(|cell| unit_in(cell).is_some()))
    };
    below.iter().take(MOST_SUBHEADINGS).take_while(is_subheading).count()
}

/// Whether `row` has words where data has numbers. A named mote's row of gaps has only one.
pub(super) fn is_units(row: &Row, options: &ReadOptions) -> bool {
    let words = row
        .cells()
        .filter(|cell| !is_gap(cell) && !is_outage(cell) && !options.is_missing(cell))
        .count();
    !row.cells().any(is_value) && (words > 1 || words == 1 && row.cell(0).is_empty())
}
