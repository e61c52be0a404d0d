//! What a column's heading and first cells show of how its times are written.

use std::ops::Range;

use crate::context::quoted;
use crate::number::Number;
use crate::table::{Header, Table};
use crate::time::{Notation, Written, time_number};
use crate::{DateOrder, InputError, ReadOptions, TimeUnit};

/// A spreadsheet's numbers for the days of 1982 to 2064.
const SPREADSHEET_DAYS: Range<f64> = 30_000.0..60_000.0;

/// What the times in `column` mean if they are plain numbers.
pub(super) fn notation(
    column: usize,
    header: &Header,
    table: &Table<'_>,
    options: &ReadOptions,
) -> Result<Notation, InputError> {
    let (heading, cells) = (&header.columns[column].heading, table.sample_of(column));
    let suffix = heading.name.rsplit_once('_').map_or("", |(_, suffix)| suffix);
    let unit = options.time_unit.or_else(|| unit_named(&heading.unit)).or(unit_named(suffix));
    let notation = Notation::of(cells.clone(), unit);
    let Some(row) = table.sample.first().filter(|_| notation == Notation::Unix) else {
        return Ok(notation);
    };
    let first = quoted(row.cell(column));

    let days = cells.map(|cell| time_number(cell).map(Number::to_f64));
    let is_day = |day: Option<f64>| day.is_some_and(|day| SPREADSHEET_DAYS.contains(&day));
    if 2 * days.clone().filter(|&day| is_day(day)).count() > days.clone().count()
        && (heading.name.contains("date") || days.flatten().any(|day| day.fract() != 0.0))
    {
        return Err(row.place.error(format!(
            "the time {first} may count a spreadsheet's days, or seconds; say which with --time-unit spreadsheet or --time-unit s"
        )));
    }
    // As Unix times, those of this century would be far in the future or in the 1970s.
    let lacks_century = |cell: &str| {
        let is_short = matches!(cell.len(), 10 | 12) && cell.starts_with(['2', '3']);
        is_short
            && Written::compact(&format!("20{cell}"))
                .is_some_and(|time| time.date.start(DateOrder::Ymd).is_some())
    };
    if table.is_all(column, lacks_century) {
        return Err(row.place.error(format!(
            "the time {first} looks like a date whose year has two digits; write all four, or say with --time-unit what it counts"
        )));
    }
    Ok(notation)
}

/// Checks that the times of day in `column` are not hours with decimals, which `10.50` may be.
pub(super) fn check_clock(column: usize, table: &Table<'_>) -> Result<(), InputError> {
    let decimals =
        |cell: &str| cell.split_once('.').filter(|_| !cell.contains(':'))?.1.parse::<u8>().ok();
    let are_quarters =
        table.is_all(column, |cell| decimals(cell).is_some_and(|part| part % 25 == 0));
    match table.sample.iter().find(|row| are_quarters && decimals(row.cell(column)) > Some(0)) {
        Some(row) => Err(row.place.error(format!(
            "the time {} may have minutes, or decimals of an hour; write it with a colon",
            quoted(row.cell(column))
        ))),
        None => Ok(()),
    }
}

/// The order in a heading such as `Date (MM/DD/YYYY)`, if the dates below it have that.
pub(super) fn date_order(column: usize, header: &Header, table: &Table<'_>) -> Option<DateOrder> {
    let pattern = header.columns[column].heading.name_with_unit();
    let patterns =
        [("dd_mm_yy", DateOrder::Dmy), ("mm_dd_yy", DateOrder::Mdy), ("yy_mm_dd", DateOrder::Ymd)];
    let (_, order) = patterns.into_iter().find(|(letters, _)| pattern.contains(letters))?;
    let mut dates = table.sample_of(column).filter_map(Written::parse);
    dates.all(|written| written.date.start(order).is_some()).then_some(order)
}

fn unit_named(word: &str) -> Option<TimeUnit> {
    let symbol = match word {
        "sec" | "seconds" => "s",
        "millis" | "milliseconds" => "ms",
        "μs" => "us",
        "minutes" => "min",
        "hours" => "h",
        other => other,
    };
    symbol.parse().ok()
}
