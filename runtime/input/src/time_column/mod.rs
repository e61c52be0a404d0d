//! The column or columns that hold a table's times.

mod companions;
mod form;
mod parts;

pub(crate) use self::parts::has_parts;
use crate::cell::is_gap;
use crate::context::quoted;
use crate::role::Role;
use crate::table::{Header, Key, Row, Table};
use crate::time::{
    Basis, Calendar, Notation, Stamp, WHAT, Written, Zone, is_clock, is_date, is_unix_time,
    split_zone,
};
use crate::{DateOrder, InputError, ReadContext, ReadOptions, TimeUnit};

/// Where a table has its times.
pub(crate) struct TimeColumn {
    column: usize,
    /// The month, day, hour and so on, if `column` has only the year.
    parts: Vec<usize>,
    /// The time of day, if the others have only the date.
    clock: Option<usize>,
    /// The minute, if `clock` has only the hour.
    minute: Option<usize>,
    /// AM or PM.
    half: Option<usize>,
    /// Each row's zone.
    zones: Option<usize>,
    /// The zone of a row that names none.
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
        let time = time.map(|time| if is_chosen { time } else { fuller_time(time, header, table) });
        let hour = header.free().find(|(_, column)| column.heading.name == "hour");
        let is_of_day = |&column: &usize| {
            let mut cells = table.sample_of(column).take(1);
            cells.all(|cell| {
                is_clock(cell)
                    || cell.len() <= "hhmmss".len()
                    || cell.split('.').all(|part| part.len() <= 2)
            })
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
        reader: &mut ReadContext<'_>,
    ) -> Option<Self> {
        let mut parts = parts::take(header, table)?;
        let clock = match parts.len() {
            3 => clock.or_else(|| companions::clock(&parts, header, key, table)),
            _ => clock,
        };
        parts.truncate(if clock.is_some() { 3 } else { parts.len() });
        let time = Self::with_companions(parts, clock, Notation::Compact, header, table, reader);
        Some(Self { order: Some(DateOrder::Ymd), ..time })
    }

    /// Takes `column` for the time, or for the date if another has the time of day.
    pub fn at(
        column: usize,
        header: &mut Header,
        key: &Key,
        table: &Table<'_>,
        reader: &mut ReadContext<'_>,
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
        reader: &mut ReadContext<'_>,
    ) -> Result<Self, InputError> {
        let notation = form::notation(column, header, table, reader.options)?;
        clock.map_or(Ok(()), |clock| form::check_clock(clock, table))?;
        let meaning = match notation {
            _ if table.sample_of(column).take(1).any(is_date) => "time, as dates",
            Notation::Compact => "time, as YYYYMMDDhhmmss",
            Notation::Counted(TimeUnit::Spreadsheet) => "time, as a spreadsheet's days",
            Notation::Unix | Notation::Counted(_) => "time, counted from 1970",
        };
        header.assign(column, meaning);
        Ok(Self::with_companions(vec![column], clock, notation, header, table, reader))
    }

    fn with_companions(
        mut parts: Vec<usize>,
        clock: Option<usize>,
        notation: Notation,
        header: &mut Header,
        table: &Table<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Self {
        let column = parts.remove(0);
        let mut headings =
            [column].into_iter().chain(clock).map(|column| &header.columns[column].text);
        let zone = headings.find_map(|heading| Zone::in_heading(heading));
        // Beside `time (UTC)`, a column of zones says where the motes are.
        let zones =
            companions::zones(header, table).filter(|_| !matches!(zone, Some(Zone::Offset(0))));
        let options = reader.options;
        let minute = clock.and_then(|clock| companions::minute(clock, header, table));
        let mut time = Self {
            column,
            parts,
            clock: clock.map(|clock| header.assign(clock, "time of day")),
            minute: minute.map(|minute| header.assign(minute, "minute")),
            half: companions::half(header, table).map(|half| header.assign(half, "AM or PM")),
            zones: zones.map(|zones| header.assign(zones, "time zone")),
            zone: Zone::or_chosen(zone, options),
            last_zone: None,
            order: form::date_order(column, header, table).filter(|_| options.date_order.is_none()),
            notation,
            joined: String::new(),
        };
        if let Some((place, name)) = &table.title_zone
            && table.sample.first().is_some_and(|row| time.lacks_zone(row, options))
        {
            reader.tally("title zone", 1, || {
                format!(
                    "{place}: {} is only named above the header, so times stay as written; --time-zone gives them a zone",
                    quoted(name)
                )
            });
        }
        time
    }

    fn lacks_zone(&mut self, row: &Row, options: &ReadOptions) -> bool {
        let stamp = self.read(row, &mut Calendar::default(), options);
        stamp.is_ok_and(|stamp| stamp.is_some_and(|stamp| stamp.basis == Basis::Local))
    }

    /// The cells that have the time of `row`.
    pub fn cells<'a>(&self, row: &'a Row) -> Vec<&'a str> {
        let own = [Some(self.column), self.clock, self.minute, self.half, self.zones];
        own.iter().flatten().chain(&self.parts).map(|&column| row.cell(column)).collect()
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
            return match calendar.stamp(written, zone, text, &row.place) {
                Err(_) if is_unset(text, options) => Ok(None),
                stamp => stamp.map(Some),
            };
        }
        if let Some(time) = self.notation.count(text) {
            let is_local = self.notation == Notation::Counted(TimeUnit::Spreadsheet);
            let zone = if is_local { zone } else { Some(&Zone::Offset(0)) };
            return Ok(Some(calendar.in_zone(time, zone, &row.place)));
        }
        match text.starts_with(char::is_numeric) && !is_unset(text, options) {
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
            self.joined.extend(self.minute.iter().flat_map(|&minute| [":", row.cell(minute)]));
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

/// Whether `text`, which is no time, is what a logger or a database writes for none.
fn is_unset(text: &str, options: &ReadOptions) -> bool {
    options.is_missing(text) || !text.contains(|c| matches!(c, '1'..='9'))
}

/// The column `first`, or another under a heading for times that has dates for more rows. A
/// gateway's record has its radio's counter as `timestamp`, and only sometimes a `time`.
fn fuller_time(first: usize, header: &Header, table: &Table<'_>) -> usize {
    let times = |column| {
        let is_time = |cell: &&str| is_date(cell) || is_clock(cell) || is_unix_time(cell);
        table.sample_of(column).filter(is_time).count()
    };
    let has_zone = |cell: &str| Written::parse(cell).is_some_and(|written| written.has_zone);
    let mut others = header.free().filter(|(_, column)| Role::Time.rank(&column.heading).is_some());
    let own = times(first);
    others
        .find(|&(column, _)| table.is_all(column, has_zone) && times(column) > own)
        .map_or(first, |(column, _)| column)
}
