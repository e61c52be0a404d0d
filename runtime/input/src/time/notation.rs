//! Times that are written as a plain number, such as Unix seconds or a spreadsheet's days.

use super::is_date;
use super::written::{DAY, SECOND, Written};
use crate::number::Number;
use crate::{DateOrder, TimeUnit};

/// A spreadsheet's number for the first day of 1970.
const SPREADSHEET_1970: i64 = 25_569;

/// Until the year 2286. A larger number counts a unit that is a thousand times finer.
const MAX_UNIX_SECONDS: i128 = 10_000_000_000;

/// What a time that is a plain number means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Notation {
    /// `YYYYMMDDhhmmss`, or the start of that.
    Compact,
    /// Seconds since 1970, or by its size milli-, micro- or nanoseconds.
    Unix,
    Counted(TimeUnit),
}

impl Notation {
    /// The notation that the first `cells` of a column show, unless its `unit` is known.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str> + Clone, unit: Option<TimeUnit>) -> Self {
        let is_compact = |cell: &&str| {
            let date = Written::compact(cell).and_then(|time| time.date.start(DateOrder::Ymd));
            (cell.starts_with("19") || cell.starts_with("20")) && date.is_some()
        };
        let numbers = cells.filter(|cell| !is_date(cell));
        match unit {
            Some(unit) => Self::Counted(unit),
            None if 2 * numbers.clone().filter(is_compact).count() > numbers.count() => {
                Self::Compact
            }
            None => Self::Unix,
        }
    }

    pub fn written(self, text: &str) -> Option<Written> {
        Written::parse(text).or_else(|| Written::compact(text).filter(|_| self == Self::Compact))
    }

    /// The microseconds since 1970 that the number in `text` counts.
    pub fn count(self, text: &str) -> Option<i64> {
        let (units, decimals) = match text.parse::<i64>() {
            Ok(whole) => (whole, 0),
            Err(_) => time_number(text).map(|number| (number.units, number.decimals))?,
        };
        let micros = |nanos: i64| {
            i128::from(units) * i128::from(nanos) / 10i128.pow(u32::from(decimals) + 3)
        };
        let limit = MAX_UNIX_SECONDS * i128::from(SECOND);
        let time = match self {
            Self::Compact => return None,
            Self::Counted(TimeUnit::Nanos(nanos)) => micros(nanos),
            // Days have too few decimals to mean a fraction of a second.
            Self::Counted(TimeUnit::Spreadsheet) => {
                let second = i128::from(SECOND);
                (micros(1000 * DAY) + second / 2) / second * second
                    - i128::from(SPREADSHEET_1970 * DAY)
            }
            Self::Unix => {
                let mut times = [TimeUnit::SECOND, 1_000_000, 1000, 1].into_iter().map(micros);
                let time = times.find(|time| time.abs() < limit)?;
                // What a finer unit puts before 1973 is no such time, but a faulty compact one.
                (time == micros(TimeUnit::SECOND) || time > limit / 100).then_some(time)?
            }
        };
        (time.abs() < limit).then_some(time as i64)
    }
}

/// A spreadsheet that shows a time as `1.71043E+12` has lost its last digits.
pub(crate) fn time_number(text: &str) -> Option<Number> {
    let number = Number::parse(text).or_else(|| Number::read(text, b',').ok())?;
    let is_cut = text.find("E+").is_some_and(|length| length <= "1.23456".len());
    (!is_cut || number.magnitude() < Some(9)).then_some(number)
}

/// Whether `text` is a number that as Unix time lies in this century.
pub(crate) fn is_unix_time(text: &str) -> bool {
    time_number(text).and_then(Number::magnitude) >= Some(9)
}
