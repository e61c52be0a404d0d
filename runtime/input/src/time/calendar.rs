//! From written times to microseconds since 1970, for all the files of one option.

use super::WHAT;
use super::date_order::{OpenDates, Settled};
use super::written::{Date, Written};
use super::zone::Zone;
use crate::context::{Location, quoted};
use crate::{InputError, ReadContext};

/// A row's time, as far as that is known before all rows are read.
pub(crate) struct Stamp {
    /// Microseconds since 1970, or a stand-in until the order of dates is settled.
    pub time: i64,
    pub basis: Basis,
}

/// The clock that a time is by.
#[derive(Clone, PartialEq)]
pub(crate) enum Basis {
    Utc,
    /// One that is said to be so many microseconds ahead of UTC, which have been taken off.
    Offset(i64),
    /// That of a zone which is not known.
    Local,
    /// That of a region, whose offset in the hour that repeats depends on the rows around.
    Region(jiff::tz::TimeZone),
}

impl Stamp {
    /// One that has no zone to mind, such as the number of an epoch.
    pub fn plain(time: i64) -> Self {
        Self { time, basis: Basis::Utc }
    }
}

/// Turns written times into stamps.
#[derive(Default)]
pub(crate) struct Calendar {
    /// Whether any time has had a zone.
    pub has_zone: bool,
    /// The first time without one.
    first_local: Option<Location>,
    /// The zones that are named but not known, up to the second, each with its first time.
    unclear: Vec<(String, Location)>,
    open: OpenDates,
    /// The latest date of a known order, and its start.
    last: Option<(Date, i64)>,
}

impl Calendar {
    /// The stamp of `written`, which is in `zone` unless it has its own. It was read from `text`.
    pub fn stamp(
        &mut self,
        Written { date, time, has_zone }: Written,
        zone: Option<&Zone>,
        text: &str,
        place: &Location,
    ) -> Result<Stamp, InputError> {
        let start = match (self.last, date.order) {
            (Some((last, start)), _) if last == date => start,
            (_, Some(order)) => {
                let start = date.start(order).ok_or_else(|| place.bad_cell(text, WHAT))?;
                self.last.insert((date, start)).1
            }
            (_, None) => self.open.stand_in(date, time, text, place)?,
        };
        Ok(self.in_zone(start + time, if has_zone { Some(&Zone::Offset(0)) } else { zone }, place))
    }

    /// The stamp of a `time` by the clocks of `zone`.
    pub fn in_zone(&mut self, time: i64, zone: Option<&Zone>, place: &Location) -> Stamp {
        let (offset, basis) = match zone {
            Some(Zone::Offset(0)) => (0, Basis::Utc),
            Some(Zone::Offset(offset)) => (*offset, Basis::Offset(*offset)),
            Some(Zone::Region(region)) => (0, Basis::Region(region.clone())),
            Some(Zone::Unclear(name)) => {
                if self.unclear.len() < 2 && self.unclear.iter().all(|(known, _)| known != name) {
                    self.unclear.push((name.clone(), place.clone()));
                }
                (0, Basis::Local)
            }
            None => {
                self.first_local.get_or_insert_with(|| place.clone());
                (0, Basis::Local)
            }
        };
        self.has_zone |= !matches!(basis, Basis::Local);
        Stamp { time: time - offset, basis }
    }

    /// Checks the zones and decides the order of dates, once all rows are read.
    pub fn settle(&self, reader: &mut ReadContext<'_>) -> Result<Settled, InputError> {
        if let Some((name, place)) = self.unclear.first() {
            let doubt = format!("it is not clear which zone {} is", quoted(name));
            if self.has_zone || self.unclear.len() > 1 {
                return Err(place.error(format!(
                    "{doubt}, and other times are in another; name it as in --time-zone America/Chicago"
                )));
            }
            reader
                .note(format!("{place}: {doubt}, so times stay as written; --time-zone names it"));
        }
        if let Some(place) = self.first_local.as_ref().filter(|_| self.has_zone) {
            reader.note(format!(
                "{place}: some times have a zone, and those without are taken as UTC; --time-zone names another"
            ));
        }
        self.open.settle(reader)
    }
}
