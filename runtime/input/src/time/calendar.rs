//! Settling the order of day and month, for all the files of one option.
//!
//! Any later row may show that `03/04/2024` is in March. Until the end, the time of such a row is a
//! stand-in that lies beyond all real times, and holds the date's number and the time of day.

use std::collections::HashMap;

use super::WHAT;
use super::written::{DAY, Date, Written};
use crate::context::{Location, quoted};
use crate::{DateOrder, InputError, ReadContext};

const FIRST_STAND_IN: i64 = 1 << 60;

/// The stand-ins of one date. A zone can move a time into the day before or after.
const STAND_IN_SPAN: i64 = 3 * DAY;

/// Turns written times into microseconds since 1970.
#[derive(Default)]
pub(crate) struct Calendar {
    /// Whether any time has had a zone.
    pub has_zone: bool,
    /// The first time without one.
    first_local: Option<Location>,
    /// The dates of no known order, each with its first cell.
    open: Vec<(Date, Location, String)>,
    numbers: HashMap<Date, usize>,
    /// The orders that those have ruled out, each by the number of the date that did.
    ruled_out: [Option<usize>; 3],
    /// The date of the row before, and its start.
    last: Option<(Date, i64)>,
}

const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];

/// The starts of the dates that had stand-ins.
pub(crate) struct Settled {
    starts: Vec<i64>,
    /// Their order, if there were any.
    pub order: Option<DateOrder>,
}

impl Settled {
    pub fn time(&self, stamp: i64) -> i64 {
        match stamp - FIRST_STAND_IN {
            ..0 => stamp,
            beyond => self.starts[(beyond / STAND_IN_SPAN) as usize] + beyond % STAND_IN_SPAN - DAY,
        }
    }
}

impl Calendar {
    /// The time of `written`, or its stand-in. It was read from `text`, at `place`.
    pub(crate) fn stamp(
        &mut self,
        written: Written,
        text: &str,
        place: &Location,
    ) -> Result<i64, InputError> {
        self.has_zone |= written.has_zone;
        if !written.has_zone && self.first_local.is_none() {
            self.first_local = Some(place.clone());
        }
        let start = match (self.last, written.date.order) {
            (Some((date, start)), _) if date == written.date => start,
            (_, Some(order)) => {
                written.date.start(order).ok_or_else(|| place.bad_cell(text, WHAT))?
            }
            (_, None) => {
                FIRST_STAND_IN
                    + self.number(written.date, text, place)? as i64 * STAND_IN_SPAN
                    + DAY
            }
        };
        self.last = Some((written.date, start));
        Ok(start + written.time)
    }

    fn number(&mut self, date: Date, text: &str, place: &Location) -> Result<usize, InputError> {
        if let Some(&known) = self.numbers.get(&date) {
            return Ok(known);
        }
        let (number, fits) = (self.open.len(), ORDERS.map(|order| date.start(order).is_some()));
        let fitting = || self.ruled_out.into_iter().zip(fits).filter(|&(_, fits)| fits);
        if fitting().all(|(by, _)| by.is_some()) {
            return Err(match fitting().find_map(|(by, _)| by).map(|by| &self.open[by]) {
                Some((_, other_place, other)) => place.error(format!(
                    "{} has its day and month in another order than {} at {other_place}",
                    quoted(text),
                    quoted(other)
                )),
                None => place.bad_cell(text, WHAT),
            });
        }
        for (by, _) in self.ruled_out.iter_mut().zip(fits).filter(|&(_, fits)| !fits) {
            by.get_or_insert(number);
        }
        self.numbers.insert(date, number);
        self.open.push((date, place.clone(), text.into()));
        Ok(number)
    }

    /// Decides the order, once all rows are read.
    pub fn settle(&self, reader: &mut ReadContext<'_>) -> Result<Settled, InputError> {
        if let Some(place) = self.first_local.as_ref().filter(|_| self.has_zone) {
            reader.note(format!(
                "{place}: some times have a zone, and those without are taken as UTC"
            ));
        }
        if self.open.is_empty() {
            return Ok(Settled { starts: Vec::new(), order: None });
        }
        let order = match reader.options.date_order {
            Some(order) => order,
            None => self.likeliest(reader)?,
        };
        let start = |(date, place, text): &(Date, Location, String)| {
            date.start(order)
                .ok_or_else(|| place.bad_cell(text, "a date in the order of --date-order"))
        };
        Ok(Settled {
            starts: self.open.iter().map(start).collect::<Result<_, _>>()?,
            order: Some(order),
        })
    }

    fn likeliest(&self, reader: &mut ReadContext<'_>) -> Result<DateOrder, InputError> {
        let [day_first, month_first, year_first] = self.ruled_out.map(|by| by.is_none());
        let differs = |(date, ..): &&(Date, Location, String)| {
            !date.is_dotted && date.start(DateOrder::Dmy) != date.start(DateOrder::Mdy)
        };
        if let Some((_, place, text)) =
            self.open.iter().find(differs).filter(|_| day_first && month_first)
        {
            return Err(place.error(format!(
                "in {} the day cannot be told from the month, nor in any other row; say which comes first with --date-order dmy or --date-order mdy",
                quoted(text)
            )));
        }
        if year_first && (day_first || month_first) {
            let (_, place, text) = &self.open[0];
            reader.note(format!(
                "{place}: {} is taken to have its year last; --date-order says otherwise",
                quoted(text)
            ));
        }
        Ok(ORDERS[self.ruled_out.iter().position(Option::is_none).unwrap_or_default()])
    }
}
