//! The column or columns that hold a table's times.

use std::ops::Range;

use crate::cell::is_gap;
use crate::context::quoted;
use crate::number::Number;
use crate::role::Role;
use crate::table::{Header, Row, Table};
use crate::time::{
    Calendar, Notation, WHAT, Written, is_clock, is_date, is_unix_time, time_number,
};
use crate::{DateOrder, InputError, ReadContext, TimeUnit};

/// A spreadsheet's numbers for the days of 1982 to 2064.
const SPREADSHEET_DAYS: Range<f64> = 30_000.0..60_000.0;

/// The headings of a time that has a column for each number, with the sign before that in ISO 8601.
const PARTS: [(&str, &str); 6] =
    [("year", ""), ("month", "-"), ("day", "-"), ("hour", " "), ("minute", ":"), ("second", ":")];

/// Where a table has its times.
pub(crate) struct TimeColumn {
    column: usize,
    /// The time of day, if `column` has only the date.
    clock: Option<usize>,
    /// The month, day, hour and so on, if `column` has only the year.
    parts: Vec<usize>,
    /// Columns that go after the time of day: AM or PM, and then the zone.
    endings: Vec<usize>,
    /// What the heading's zone adds to a time, if it names one.
    to_utc: Option<i64>,
    notation: Notation,
    joined: String,
}

impl TimeColumn {
    /// Takes the columns whose headings say that they have the time.
    pub fn find(
        header: &mut Header,
        table: &Table<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Result<Option<Self>, InputError> {
        let is_chosen = header.chosen(Role::Time, reader).is_some();
        let could_be_time = |&column: &usize| {
            // `ts` is a soil's temperature too.
            is_chosen
                || header.columns[column].heading.name != "ts"
                || table.sample_of(column).all(|cell| is_date(cell) || is_unix_time(cell))
        };
        let time = header.find(Role::Time, reader).filter(could_be_time);
        let hour = header.free().find(|(_, column)| column.heading.name == "hour");
        let is_of_day = |&column: &usize| {
            table
                .sample_of(column)
                .take(1)
                .all(|cell| is_clock(cell) || cell.len() <= "hhmmss".len())
        };
        let date = header.find(Role::Date, reader);
        let has_hours = |date| table.sample_of(date).any(|cell| cell.contains(':'));
        let hour = hour.map(|(column, _)| column).filter(|_| !date.is_some_and(has_hours));
        match (date, time, time.or(hour).filter(is_of_day)) {
            (Some(date), _, Some(clock)) => {
                header.assign(clock, "time of day");
                let dates = Self::at(date, header, table, reader)?;
                let to_utc = dates.to_utc.or(zone_in(&header.columns[clock].text));
                Ok(Some(Self { clock: Some(clock), to_utc, ..dates }))
            }
            (date, Some(column), _) | (date @ Some(column), None, _) => {
                date.map(|date| header.assign(date, "not used"));
                Self::at(column, header, table, reader).map(Some)
            }
            (None, None, _) => Ok(Self::in_parts(header)),
        }
    }

    fn in_parts(header: &mut Header) -> Option<Self> {
        let named = |(name, _)| header.free().find(|(_, column)| column.heading.name == name);
        let mut parts: Vec<_> =
            PARTS.into_iter().map_while(named).map(|(column, _)| column).collect();
        if parts.len() < 3 {
            return None;
        }
        parts.iter().zip(PARTS).for_each(|(&column, (name, _))| _ = header.assign(column, name));
        Some(Self {
            column: parts.remove(0),
            clock: None,
            parts,
            endings: Vec::new(),
            to_utc: None,
            notation: Notation::Compact,
            joined: String::new(),
        })
    }

    /// Takes `column` for the time.
    pub fn at(
        column: usize,
        header: &mut Header,
        table: &Table<'_>,
        reader: &ReadContext<'_>,
    ) -> Result<Self, InputError> {
        let (heading, cells) = (&header.columns[column].heading, table.sample_of(column));
        let suffix = heading.name.rsplit_once('_').map_or("", |(_, suffix)| suffix);
        let unit =
            reader.options.time_unit.or_else(|| unit_named(&heading.unit)).or(unit_named(suffix));
        let notation = Notation::of(cells.clone(), unit);

        let days = cells.clone().map(|cell| time_number(cell).map(Number::to_f64));
        let is_day = |day: Option<f64>| day.is_some_and(|day| SPREADSHEET_DAYS.contains(&day));
        let is_like_days = days.clone().all(is_day)
            && (heading.name.contains("date") || days.flatten().any(|day| day.fract() != 0.0));
        if let Some(row) =
            table.sample.first().filter(|_| notation == Notation::Unix && is_like_days)
        {
            return Err(row.place.error(format!(
                "the time {} may count a spreadsheet's days, or seconds; say which with --time-unit spreadsheet or --time-unit s",
                quoted(row.cell(column))
            )));
        }
        // As Unix times, those of this century would be far in the future or in the 1970s.
        let lacks_century = |cell: &str| {
            let is_short = matches!(cell.len(), 10 | 12) && cell.starts_with(['2', '3']);
            is_short
                && Written::compact(&format!("20{cell}"))
                    .is_some_and(|time| time.date.start(DateOrder::Ymd).is_some())
        };
        let lack_centuries = cells.clone().next().is_some() && cells.clone().all(lacks_century);
        if let Some(row) =
            table.sample.first().filter(|_| notation == Notation::Unix && lack_centuries)
        {
            return Err(row.place.error(format!(
                "the time {} looks like a date whose year has two digits; write all four, or say with --time-unit what it counts",
                quoted(row.cell(column))
            )));
        }
        let meaning = match notation {
            _ if cells.take(1).any(is_date) => "time, as dates",
            Notation::Compact => "time, as YYYYMMDDhhmmss",
            Notation::Counted(TimeUnit::Spreadsheet) => "time, as a spreadsheet's days",
            Notation::Unix | Notation::Counted(_) => "time, counted from 1970",
        };
        Ok(Self {
            column: header.assign(column, meaning),
            clock: None,
            parts: Vec::new(),
            endings: endings(header, table),
            to_utc: zone_in(&header.columns[column].text),
            notation,
            joined: String::new(),
        })
    }

    /// The cells that have the time of `row`.
    pub fn cells<'a>(&self, row: &'a Row) -> Vec<&'a str> {
        let columns =
            [&self.column].into_iter().chain(&self.clock).chain(&self.parts).chain(&self.endings);
        columns.map(|&column| row.cell(column)).collect()
    }

    /// The time of `row` as `calendar` gives it, or `None` if it has none or words in its place.
    pub fn read(&mut self, row: &Row, calendar: &mut Calendar) -> Result<Option<i64>, InputError> {
        let mut text = row.cell(self.column);
        let ended;
        if !self.parts.is_empty() {
            let parts = self.parts.iter().zip(&PARTS[1..]);
            self.joined.replace_range(.., text);
            self.joined.extend(parts.flat_map(|(&column, (_, sign))| [sign, row.cell(column)]));
            text = &self.joined;
        } else if let Some(clock) =
            self.clock.map(|clock| row.cell(clock)).filter(|_| !is_gap(text))
        {
            if is_gap(clock) {
                return Ok(None);
            }
            // A spreadsheet adds midnight to a date, and drops the first zero of `0930`.
            let date = text.strip_suffix(" 00:00:00").unwrap_or(text);
            let zero =
                if matches!(clock.len(), 3 | 5) && !clock.contains([':', '.']) { "0" } else { "" };
            self.joined.clear();
            self.joined.extend([date, " ", zero, clock]);
            text = &self.joined;
        }
        if !self.endings.is_empty() && is_date(text) {
            let endings = self.endings.iter().map(|&column| row.cell(column));
            ended = Vec::from_iter([text].into_iter().chain(endings)).join(" ");
            text = ended.trim_end();
        }
        if let Some(mut written) = self.notation.written(text) {
            if let Some(shift) = self.to_utc.filter(|_| !written.has_zone) {
                (written.time, written.has_zone) = (written.time + shift, true);
            }
            return calendar.stamp(written, text, &row.place).map(Some);
        }
        if let Some(stamp) = self.notation.count(text) {
            calendar.has_zone |= self.notation != Notation::Counted(TimeUnit::Spreadsheet);
            return Ok(Some(stamp));
        }
        match text.starts_with(|c: char| c.is_numeric()) {
            true if is_clock(text) => Err(row.place.bad_cell(
                text,
                "a time with a date; --column date=HEADING picks a column of dates",
            )),
            true => Err(row.place.bad_cell(text, WHAT)),
            false => Ok(None),
        }
    }
}

/// What the zone in `text` adds to a time to make it UTC, if `text` is nothing else.
fn shift_of(zone: &str) -> Option<i64> {
    let written = Written::parse(&format!("1970-01-01 00:00 {zone}"))?;
    written.has_zone.then_some(written.time)
}

/// The same for the zone at the end of a heading such as `Time (GMT-05:00)`.
fn zone_in(heading: &str) -> Option<i64> {
    let heading = heading.to_ascii_uppercase();
    let start = heading.find("UTC").or(heading.find("GMT"))?;
    shift_of(&heading[start..].replace('−', "-").replace([')', ']', ' '], ""))
}

/// Takes a column of AM and PM, and one of zones.
fn endings(header: &mut Header, table: &Table<'_>) -> Vec<usize> {
    let is_half = |cell: &str| ["am", "pm"].iter().any(|half| half.eq_ignore_ascii_case(cell));
    let all = |column, fits: &dyn Fn(&str) -> bool| {
        table.sample_of(column).next().is_some() && table.sample_of(column).all(fits)
    };
    let half = header.free().map(|(column, _)| column).find(|&column| all(column, &is_half));
    let is_zone = |name: &str| ["timezone", "time_zone", "tz", "utc_offset"].contains(&name);
    let zone = header.free().find(|(column, heading)| {
        is_zone(&heading.heading.name) && all(*column, &|cell| shift_of(cell).is_some())
    });
    let found = [(half, "AM or PM"), (zone.map(|(column, _)| column), "time zone")];
    found
        .into_iter()
        .filter_map(|(column, meaning)| Some(header.assign(column?, meaning)))
        .collect()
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
