//! Dates and times in files and options.

mod calendar;
mod date_order;
mod daylight;
mod notation;
mod period;
mod written;
mod zone;

use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use motesql_runtime::Micros;

pub(super) use self::calendar::{Basis, Calendar, Stamp};
pub(super) use self::daylight::{repeated_hour, to_utc};
pub(super) use self::notation::{Notation, is_unix_time, time_number};
pub(super) use self::period::MainPeriod;
use self::written::is_time_of_day;
pub(super) use self::written::{Written, is_half_of_day};
pub(super) use self::zone::{Zone, split_zone, zone_in_title};
use super::{DateOrder, ReadOptions};

pub(super) const WHAT: &str = "a time (as in 2004-03-04 12:00:00, or Unix seconds)";

/// Whether `text` has the form of a date, with a time or without.
pub(super) fn is_date(text: &str) -> bool {
    Written::parse(split_zone(text).map_or(text, |(time, _)| time)).is_some()
}

/// Whether `text` is a time of day as in `10:00` or `10h00`.
pub(super) fn is_clock(text: &str) -> bool {
    is_time_of_day(split_zone(text).map_or(text, |(time, _)| time))
}

/// A time of day and a date. One that was given without a zone is compared as if it were UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WallTime {
    /// As if the zone were UTC, where it is not known.
    pub since_1970: Micros,
    pub(crate) has_zone: bool,
    /// The decimals to show of its seconds, if not just those that it has.
    pub(crate) decimals: Option<usize>,
}

impl WallTime {
    /// The moment that long after 1970 began, in UTC. It is shown to the millisecond.
    pub fn utc(since_1970: Micros) -> Self {
        Self { since_1970, has_zone: true, decimals: Some(3) }
    }

    /// The same time in the zone that `options` give to times without one.
    pub fn in_zone(self, options: &ReadOptions) -> Self {
        let Some(zone) = options.time_zone.as_ref().filter(|_| !self.has_zone) else { return self };
        let mut times = [self.since_1970.0];
        to_utc(&mut times, &zone.0);
        Self::of(times[0], true)
    }

    pub(crate) fn of(stamp: i64, has_zone: bool) -> Self {
        Self { since_1970: Micros(stamp), has_zone, decimals: None }
    }
}

impl FromStr for WallTime {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (text, no_time) = (text.trim(), || format!("this is not {WHAT}"));
        let notation = Notation::of([text].into_iter(), None);
        if let Some(stamp) = notation.count(text) {
            return Ok(Self::of(stamp, true));
        }
        let written = notation.written(text).ok_or_else(no_time)?;
        let order = written.date.order.or(written.date.is_dotted.then_some(DateOrder::Dmy));
        let orders = order.map_or([DateOrder::Dmy, DateOrder::Mdy], |order| [order; 2]);
        match orders.map(|order| written.date.start(order)) {
            [Some(one), Some(other)] if one != other => {
                Err("the day cannot be told from the month; write it as in 2004-03-04".into())
            }
            [Some(start), _] | [_, Some(start)] => {
                Ok(Self::of(start + written.time, written.has_zone))
            }
            [None, None] => Err(no_time()),
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str) -> Option<String> {
        text.parse::<WallTime>().ok().map(|time| time.to_string())
    }

    #[test]
    fn one_moment_in_many_forms() {
        for text in [
            "2024-03-14 15:04:00",
            "2024/3/14 15:04",
            "14/03/2024 15:04",
            "3/14/24 3:04:00 PM",
            "14.03.2024, 15:04",
            "Thu, 14 Mar 2024 15:04:00",
            "March 14, 2024 3:04pm",
            "14-MAR-24 15:04",
            "20240314150400",
            "202403141504",
            "20240314T150400",
        ] {
            assert_eq!(shown(text).as_deref(), Some("2024-03-14T15:04:00"), "{text}");
        }
        for text in [
            "2024-03-14T15:04:00,25Z",
            "2024-03-14 20:34:00.250+05:30",
            "2024-03-14T11:04:00.25-0400",
            "2024-03-14 15:04:00.25 UTC",
            "2024-03-15T00:04:00.25+09:00[Asia/Tokyo]",
            "1710428640.25",
            "1710428640250",
            "1710428640250000",
            "1710428640250000000",
        ] {
            assert_eq!(shown(text).as_deref(), Some("2024-03-14T15:04:00.25Z"), "{text}");
        }
        assert_eq!(shown("1/1/2024 12:30 am").as_deref(), Some("2024-01-01T00:30:00"));
        assert_eq!(shown("2024-02-29 24:00").as_deref(), Some("2024-03-01T00:00:00"));
    }

    #[test]
    fn what_is_no_time_or_could_be_two_is_refused() {
        for text in [
            "",
            "noon",
            "15:04",
            "2023-02-29",
            "03/04/2024",
            "2024-03-14 25:00",
            "2024-03-14 15:60",
            "2024-03-14 15:04 PM",
            "2024-03-14 15:04 CET",
            "2024-03-14 15.5",
            "20240230150400",
            "1.71043E+12",
        ] {
            assert_eq!(shown(text), None, "{text}");
        }
    }
}
