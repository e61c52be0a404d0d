//! What a user can say of files that do not speak for themselves.

use std::str::FromStr;

use super::role::Role;

/// How to read files. By default all is worked out from the files themselves.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Cells that stand for a gap, beyond the usual ones.
    pub missing: Vec<String>,
    /// Which column is which.
    pub columns: Vec<ColumnChoice>,
    /// Where a table of readings without a mote column has its motes.
    pub shape: Option<TableShape>,
    /// The order in dates such as `03/04/2024`.
    pub date_order: Option<DateOrder>,
    /// What times that are plain numbers count.
    pub time_unit: Option<TimeUnit>,
    /// The zone of times that give none.
    pub time_zone: Option<TimeZone>,
    /// The mark before a number's decimals. The other one groups thousands.
    pub decimal: Option<DecimalMark>,
    /// That of text which is not UTF-8 and has no byte-order mark.
    pub encoding: Option<Encoding>,
    /// The radio channel whose links to take.
    pub channel: Option<u32>,
}

impl ReadOptions {
    /// Whether the user calls `cell` a gap.
    pub(super) fn is_missing(&self, cell: &str) -> bool {
        self.missing.iter().any(|gap| gap.trim().eq_ignore_ascii_case(cell))
    }

    /// Whether columns are picked by their numbers, as in files without a header.
    pub(super) fn numbers_columns(&self) -> bool {
        let mut roles = self.columns.iter().filter(|choice| choice.role.is_meaning());
        roles.any(|choice| choice.heading.starts_with("column_"))
    }
}

/// The column that plays a role, written `ROLE=HEADING`.
#[derive(Clone, Debug)]
pub struct ColumnChoice {
    pub(super) role: Role,
    pub(super) heading: String,
}

impl ColumnChoice {
    /// The columns that together name a mote, as in `mote=id+channel`. Most choices have just one.
    pub(super) fn parts(&self) -> impl Iterator<Item = &str> {
        let count = if self.role == Role::Mote { usize::MAX } else { 1 };
        self.heading.splitn(count, '+')
    }
}

/// Where a table of readings without a mote column has its motes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableShape {
    /// Each column is a mote.
    Wide,
    /// Each file is a mote, which has the file's name.
    PerFile,
}

/// The order of the numbers in a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DateOrder {
    /// Day, month, year.
    Dmy,
    /// Month, day, year.
    Mdy,
    /// Year, month, day.
    Ymd,
}

/// What a time that is a plain number counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeUnit {
    /// Steps of so many nanoseconds since 1970.
    Nanos(i64),
    /// Days since the end of 1899.
    Spreadsheet,
}

/// A time zone, written as a region, an abbreviation or an offset from UTC.
#[derive(Clone, Debug)]
pub struct TimeZone(pub(super) jiff::tz::TimeZone);

/// The mark before a number's decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// A character encoding, written by any of its names on the web.
#[derive(Clone, Copy, Debug)]
pub struct Encoding(pub(super) &'static encoding_rs::Encoding);

impl FromStr for ColumnChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (role, heading) = text
            .split_once('=')
            .filter(|(_, heading)| !heading.trim().is_empty())
            .ok_or("expected ROLE=HEADING, as in mote=Serial")?;
        let role = one_of(role, &Role::ALL.map(|role| (role.word(), role)))?;
        Ok(Self { role, heading: heading.trim().into() })
    }
}

impl FromStr for TableShape {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        one_of(text, &[("wide", Self::Wide), ("per-file", Self::PerFile)])
    }
}

impl FromStr for DateOrder {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        one_of(text, &[("dmy", Self::Dmy), ("mdy", Self::Mdy), ("ymd", Self::Ymd)])
    }
}

impl TimeUnit {
    pub(super) const SECOND: i64 = 1_000_000_000;
}

impl FromStr for TimeUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let units = [
            ("ns", Self::Nanos(1)),
            ("us", Self::Nanos(1000)),
            ("ms", Self::Nanos(1_000_000)),
            ("s", Self::Nanos(Self::SECOND)),
            ("min", Self::Nanos(60 * Self::SECOND)),
            ("h", Self::Nanos(3600 * Self::SECOND)),
            ("days", Self::Nanos(86_400 * Self::SECOND)),
            ("spreadsheet", Self::Spreadsheet),
        ];
        one_of(text, &units)
    }
}

impl FromStr for DecimalMark {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        one_of(text, &[("point", Self::Point), ("comma", Self::Comma)])
    }
}

impl FromStr for Encoding {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let known = encoding_rs::Encoding::for_label_no_replacement(text.as_bytes());
        known.map(Self).ok_or_else(|| "expected a name such as windows-1251 or shift_jis".into())
    }
}

pub(super) fn one_of<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let found = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(text.trim()));
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let words: Vec<_> = choices.iter().map(|&(word, _)| word).collect();
        format!("`{text}` is not one of {}", words.join(", "))
    })
}
