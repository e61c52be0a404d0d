//! The columns that complete a time, which are known by their cells more than by their headings.

use std::collections::{HashMap, HashSet};

use crate::cell::is_number;
use crate::table::{Header, Key, Table};
use crate::time::{Zone, is_clock, is_half_of_day};

const ZONE_HEADINGS: [&str; 6] =
    ["timezone", "time_zone", "tz", "tz_cd", "utc_offset", "gmt_offset"];

/// In microseconds.
const QUARTER_HOUR: i64 = 900_000_000;

/// The time of day that belongs to the date in those `columns`. That of a day's highest wind does not.
pub(super) fn clock(
    columns: &[usize],
    header: &Header,
    key: &Key,
    table: &Table<'_>,
) -> Option<usize> {
    let date = Key(columns.into());
    let clocks =
        Vec::from_iter(header.unassigned().filter(|&column| table.is_all(column, is_clock)));
    let varies_within_a_day = |&column: &usize| {
        let mut firsts = HashMap::new();
        table.sample.iter().any(|row| {
            let first = firsts.entry((key.of(row), date.of(row))).or_insert(row.cell(column));
            *first != row.cell(column)
        })
    };
    let is_under_zone = |&column: &usize| Zone::in_heading(&header.columns[column].text).is_some();
    // A time that changes from one day's row to the next may be the sunrise.
    let days = HashSet::<_>::from_iter(table.sample.iter().map(|row| date.of(row))).len();
    let only = clocks.first().copied().filter(|&column| {
        clocks.len() == 1
            && columns.iter().any(|date| date + 1 == column)
            && (days <= 2 || table.distinct(column) == 1)
    });
    only.or(clocks.into_iter().find(|column| varies_within_a_day(column) || is_under_zone(column)))
}

/// The minutes after a column of hours.
pub(super) fn minute(hour: usize, header: &Header, table: &Table<'_>) -> Option<usize> {
    let is_part = |cell: &str| cell.parse().is_ok_and(|number: u8| number < 60);
    let (minute, column) = header.free().find(|&(column, _)| column == hour + 1)?;
    let are_parts = table.is_all(hour, is_part) && table.is_all(minute, is_part);
    (column.heading.name == "minute" && are_parts).then_some(minute)
}

/// A column of AM and PM.
pub(super) fn half(header: &Header, table: &Table<'_>) -> Option<usize> {
    // Other words of two letters, such as `CH`, are as likely to be a country's.
    let is_half = |cell: &str| {
        let is_english = ["am", "pm"].iter().any(|half| half.eq_ignore_ascii_case(cell));
        is_english || cell.len() > 2 && is_half_of_day(cell)
    };
    header.unassigned().find(|&column| table.is_all(column, is_half))
}

/// A column of zones. Under another heading than theirs, `WEST` or `-1000` is something else.
pub(super) fn zones(header: &Header, table: &Table<'_>) -> Option<usize> {
    header.unassigned().find(|&column| {
        let name = header.columns[column].heading.name.as_str();
        table.is_all(column, |cell| match name {
            _ if ZONE_HEADINGS.contains(&name) => zone_named(cell).is_some(),
            "" => {
                let is_no_reading =
                    !is_number(cell) || cell.starts_with('+') || cell.starts_with("-0");
                Zone::in_cell(cell).is_some() || is_no_reading && Zone::named(cell).is_some()
            }
            _ => {
                let is_offset = cell.starts_with(['+', '-'])
                    && (cell.contains(':') || cell[1..].starts_with('0'));
                let is_likely = match name {
                    "offset" => cell.starts_with('+'),
                    "zone" => !is_number(cell) && !["west", "wet"].contains(&&*cell.to_lowercase()),
                    _ => false,
                };
                (is_offset || is_likely || cell.starts_with("UTC") || cell.starts_with("GMT"))
                    && Zone::in_cell(cell).is_some()
            }
        })
    })
}

/// The zone in a `cell` of a column of zones, where a spreadsheet writes `+01:00` as `1` and `+05:30` as `5.5`.
pub(super) fn zone_named(cell: &str) -> Option<Zone> {
    let quarters = cell.parse().ok().map(|hours: f64| 4.0 * hours);
    let quarters = quarters.filter(|count| count.abs() <= 56.0 && count.fract() == 0.0);
    Zone::named(cell).or(quarters.map(|count| Zone::Offset(count as i64 * QUARTER_HOUR)))
}
