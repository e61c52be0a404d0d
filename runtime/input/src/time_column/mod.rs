//! The column or columns that hold a table's times.

mod companions;
mod form;
mod parts;

pub(crate) use self::parts::has_parts;
use crate::cell::is_gap;
use crate::role::Role;
use crate::table::{Header, Key, Row, Table};
use crate::time::{
    Calendar, Notation, Stamp, WHAT, Zone, is_clock, is_date, is_unix_time, split_zone,
};
use crate::{DateOrder, InputError, ReadContext, ReadOptions, TimeUnit};

/// Where a table has its times.
pub(crate) struct TimeColumn {
    column: usize,
    /// The month, day, hour and so on, if `column` has only the year.
    parts: Vec<usize>,
    /// The time of day, if the others have only the date.
    clock: Option<usize>,
    /// AM or PM.
    half: Option<usize>,
    /// Each row's zone.
    zones: Option<usize>,
    /// That of a row which names none.
    zone: Option<Zone>,
    /// The zone that a row has named last, with its name.
    last_zone: Option<(String, Zone)>,
    /// The order of the dates, if the headings show it.
    order: Option<DateOrder>,
    notation: Notation,
    joined: String,
}

impl TimeColumn {
    /// Takes the columns whose headings say that they have the time. The rows with one `key` are one series.
    pub fn find(
        header: &mut Header,
        key: &Key,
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
            let mut cells = table.sample_of(column).take(1);
            cells.all(|cell| is_clock(cell) || cell.len() <= "hhmmss".len())
        };
        // Under any heading, dates are what a time of day belongs to.
        let clock = time.filter(|&time| table.sample_of(time).take(1).any(is_clock));
        let dated =
            header.unassigned().find(|&column| clock.is_some() && has_only_dates(column, table));
        let date = header.find(Role::Date, reader).or(dated);
        let has_hours = |date| table.sample_of(date).any(|cell| cell.contains(':'));
        let hour = hour.map(|(column, _)| column).filter(|_| !date.is_some_and(has_hours));
        match (date, time, time.or(hour).filter(is_of_day)) {
            (Some(date), _, clock @ Some(_)) => {
                Self::new(date, clock, header, table, reader).map(Some)
            }
            (None, ..) if time == clock && has_parts(header, table) => {
                Ok(Self::in_parts(clock, header, key, table, reader))
            }
            (date, Some(column), _) | (date @ Some(column), None, _) => {
                date.map(|date| header.assign(date, "not used"));
                Self::at(column, header, key, table, reader).map(Some)
            }
            (None, None, _) => Ok(None),
        }
    }

    /// Takes a column for each number, or for each of the date's if there is a `clock`.
    fn in_parts(
        clock: Option<usize>,
        header: &mut Header,
        key: &Key,
        table: &Table<'_>,
        reader: &ReadContext<'_>,
    ) -> Option<Self> {
        let mut parts = parts::take(header, table)?;
        let clock = match parts.len() {
            3 => clock.or_else(|| companions::clock(&parts, header, key, table)),
            _ => clock,
        };
        parts.truncate(if clock.is_some() { 3 } else { parts.len() });
        let rest =
            Self::with_companions(parts.remove(0), clock, Notation::Compact, header, table, reader);
        Some(Self { parts, order: Some(DateOrder::Ymd), ..rest })
    }

    /// Takes `column` for the time, or for the date if another has the time of day.
    pub fn at(
        column: usize,
        header: &mut Header,
        key: &Key,
        table: &Table<'_>,
        reader: &ReadContext<'_>,
    ) -> Result<Self, InputError> {
        let clock =
            has_only_dates(column, table).then(|| companions::clock(&[column], header, key, table));
        Self::new(column, clock.flatten(), header, table, reader)
    }

    fn new(
        column: usize,
        clock: Option<usize>,
        header: &mut Header,
        table: &Table<'_>,
        reader: &ReadContext<'_>,
    ) -> Result<Self, InputError> {
        let notation = form::notation(column, header, table, reader.options)?;
        let meaning = match notation {
            _ if table.sample_of(column).take(1).any(is_date) => "time, as dates",
            Notation::Compact => "time, as YYYYMMDDhhmmss",
            Notation::Counted(TimeUnit::Spreadsheet) => "time, as a spreadsheet's days",
            Notation::Unix | Notation::Counted(_) => "time, counted from 1970",
        };
        header.assign(column, meaning);
        Ok(Self::with_companions(column, clock, notation, header, table, reader))
    }

    fn with_companions(
        column: usize,
        clock: Option<usize>,
        notation: Notation,
        header: &mut Header,
        table: &Table<'_>,
        ReadContext { options, .. }: &ReadContext<'_>,
    ) -> Self {
        let mut headings =
            [column].into_iter().chain(clock).map(|column| &header.columns[column].text);
        let zone = headings.find_map(|heading| Zone::in_heading(heading));
        Self {
            column,
            parts: Vec::new(),
            clock: clock.map(|clock| header.assign(clock, "time of day")),
            half: companions::half(header, table).map(|half| header.assign(half, "AM or PM")),
            zones: companions::zones(header, table).map(|zones| header.assign(zones, "time zone")),
            zone: Zone::or_chosen(zone, options),
            last_zone: None,
            order: form::date_order(column, header, table).filter(|_| options.date_order.is_none()),
            notation,
            joined: String::new(),
        }
    }

    /// The cells that have the time of `row`.
    pub fn cells<'a>(&self, row: &'a Row) -> Vec<&'a str> {
        let others = self.parts.iter().chain(&self.clock).chain(&self.half).chain(&self.zones);
        [&self.column].into_iter().chain(others).map(|&column| row.cell(column)).collect()
    }

    /// The first of its columns.
    pub fn column(&self) -> usize {
        self.column
    }

    /// Whether it has dates without a time of day.
    pub fn is_daily(&self, table: &Table<'_>) -> bool {
        self.clock.is_none() && (self.parts.len() == 2 || has_only_dates(self.column, table))
    }

    /// The time of `row` as `calendar` gives it, or `None` if it has none or words in its place.
    pub fn read(
        &mut self,
        row: &Row,
        calendar: &mut Calendar,
        options: &ReadOptions,
    ) -> Result<Option<Stamp>, InputError> {
        let Some(is_joined) = self.join(row) else { return Ok(None) };
        let text = if is_joined { self.joined.trim_end() } else { row.cell(self.column) };
        let mut written = self.notation.written(text);
        let mut zone_name = self.zones.map(|zones| row.cell(zones)).filter(|name| !is_gap(name));
        if let Some((time, name)) = written.is_none().then(|| split_zone(text)).flatten() {
            (written, zone_name) = (self.notation.written(time), Some(name));
        }
        if let Some(name) = zone_name
            && self.last_zone.as_ref().is_none_or(|(last, _)| last != name)
        {
            let own = companions::zone_named(name)
                .ok_or_else(|| row.place.bad_cell(name, "a time zone"))?;
            self.last_zone = Zone::or_chosen(Some(own), options).map(|zone| (name.into(), zone));
        }
        let zone =
            zone_name.and(self.last_zone.as_ref()).map(|(_, zone)| zone).or(self.zone.as_ref());

        if let Some(mut written) = written {
            written.date.order = written.date.order.or(self.order);
            return calendar.stamp(written, zone, text, &row.place).map(Some);
        }
        if let Some(time) = self.notation.count(text) {
            let is_local = self.notation == Notation::Counted(TimeUnit::Spreadsheet);
            let zone = if is_local { zone } else { Some(&Zone::Offset(0)) };
            return Ok(Some(calendar.in_zone(time, zone, &row.place)));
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

    /// Puts the time of `row` together if it has several cells, and tells whether it had. Gives
    /// `None` if the time of day is missing.
    fn join(&mut self, row: &Row) -> Option<bool> {
        let first = row.cell(self.column);
        if self.parts.is_empty() && (self.clock.is_none() && self.half.is_none() || is_gap(first)) {
            return Some(false);
        }
        // A spreadsheet adds midnight to a date, and drops the first zero of `0930`.
        let date = first.strip_suffix(" 00:00:00").filter(|_| self.clock.is_some());
        self.joined.clear();
        self.joined.push_str(date.unwrap_or(first));
        let parts = self.parts.iter().zip(parts::SIGNS);
        self.joined.extend(parts.flat_map(|(&column, sign)| [sign, row.cell(column)]));
        if let Some(clock) = self.clock.map(|clock| row.cell(clock)) {
            if is_gap(clock) {
                return None;
            }
            let is_cut =
                matches!(clock.len(), 3 | 5) && clock.bytes().all(|byte| byte.is_ascii_digit());
            self.joined.extend([if is_cut { " 0" } else { " " }, clock]);
        }
        if let Some(half) = self.half.filter(|_| is_date(&self.joined)) {
            self.joined.extend([" ", row.cell(half)]);
        }
        Some(true)
    }
}

/// Whether the first cells of `column` are dates, all without a time of day or at midnight.
fn has_only_dates(column: usize, table: &Table<'_>) -> bool {
    let notation = Notation::of(table.sample_of(column), None);
    table.is_all(column, |cell| notation.written(cell).is_some_and(|written| written.time == 0))
}
