//! Dates and times in files and options.

use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use motesql_runtime::Micros;

use super::number::Number;

/// A larger number is more likely milliseconds, or a date without punctuation, than Unix seconds.
const MAX_UNIX_SECONDS: f64 = 1e10;

/// A time of day and a date. One that was given without a zone is compared as if it were UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WallTime {
    pub(crate) since_1970: Micros,
    pub(crate) has_zone: bool,
    /// The decimals to show of its seconds, if not just those that it has.
    pub(crate) decimals: Option<usize>,
}

impl WallTime {
    /// The moment that long after 1970 began, in UTC. It is shown to the millisecond.
    pub fn utc(since_1970: Micros) -> Self {
        Self { since_1970, has_zone: true, decimals: Some(3) }
    }

    pub(crate) const WHAT: &str = "a time (as in 2004-03-04 12:00:00, or Unix seconds)";

    pub(crate) fn parse(text: &str) -> Option<Self> {
        let is_date = text.get(4..5) == Some("-") || text.len() == "YYYYMMDD".len();
        is_date.then(|| Self::parse_iso(text)).flatten().or_else(|| {
            let seconds = Number::parse(text, false)
                .filter(|number| number.to_f64().abs() < MAX_UNIX_SECONDS)?;
            let micros =
                i128::from(seconds.units) * 1_000_000 / 10i128.pow(seconds.decimals.into());
            Some(Self { since_1970: Micros(micros as i64), has_zone: true, decimals: None })
        })
    }

    fn parse_iso(text: &str) -> Option<Self> {
        let has_zone =
            text.get("YYYY-MM-DD".len()..).is_some_and(|time| time.contains(['Z', 'z', '+', '-']));
        let instant = if has_zone {
            text.parse()
        } else {
            TimeZone::UTC.to_timestamp(text.parse::<DateTime>().ok()?)
        };
        Some(Self { since_1970: Micros(instant.ok()?.as_microsecond()), has_zone, decimals: None })
    }
}

impl FromStr for WallTime {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::parse(text.trim()).ok_or_else(|| format!("this is not {}", Self::WHAT))
    }
}

/// ISO 8601, in UTC if the zone is known.
impl fmt::Display for WallTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let instant = Timestamp::from_microsecond(self.since_1970.0).unwrap_or(Timestamp::MAX);
        let (time, zone) =
            (TimeZone::UTC.to_datetime(instant), if self.has_zone { "Z" } else { "" });
        match self.decimals {
            Some(decimals) => write!(f, "{time:.decimals$}{zone}"),
            None => write!(f, "{time}{zone}"),
        }
    }
}
