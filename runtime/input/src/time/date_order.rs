//! Settling the order of day, month and year, for all the files of one option.
//!
//! Any later row may show that `03/04/2024` is in March. Until the end, the time of such a row is a
//! stand-in that lies beyond all real times, and holds the date's number and the time of day.

use std::collections::{HashMap, HashSet};

use super::WHAT;
use super::written::{DAY, Date};
use crate::context::{Location, quoted};
use crate::{DateOrder, InputError, ReadContext};

const FIRST_STAND_IN: i64 = 1 << 60;

/// The stand-ins of one date. A zone can move a time into the day before or after.
const STAND_IN_SPAN: i64 = 3 * DAY;

const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];

/// A step of this length is an ordinary one, however short the step before it.
const SHORT_STEP: i64 = DAY / 8;

/// The dates of no known order.
#[derive(Default)]
pub(super) struct OpenDates {
    /// Each with its first cell.
    dates: Vec<(Date, Location, String)>,
    numbers: HashMap<Date, usize>,
    /// The orders that they have ruled out, each by the number of the date that did.
    ruled_out: [Option<usize>; 3],
    /// The number of the date and the time of day in the row before.
    last: Option<(usize, i64)>,
    /// The latest step from one time of day to another.
    step: i64,
    /// Pairs of dates between which the time of day runs on over midnight.
    midnights: HashSet<[usize; 2]>,
}

/// The starts of the dates that had stand-ins.
#[derive(Default)]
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

impl OpenDates {
    /// The stand-in for the start of `date`, in a row with that `time` of day.
    pub fn stand_in(
        &mut self,
        date: Date,
        time: i64,
        text: &str,
        place: &Location,
    ) -> Result<i64, InputError> {
        let number = match self.last {
            Some((last, _)) if self.dates[last].0 == date => last,
            _ => self.number(date, text, place)?,
        };
        if let Some((last, before)) = self.last.replace((number, time)) {
            let step = (time - before).abs();
            if last == number && step > 0 {
                self.step = step.min(DAY / 2);
            } else if last != number && DAY - step <= SHORT_STEP.max(self.step) {
                self.midnights.insert(if time < before { [last, number] } else { [number, last] });
            }
        }
        Ok(FIRST_STAND_IN + number as i64 * STAND_IN_SPAN + DAY)
    }

    fn number(&mut self, date: Date, text: &str, place: &Location) -> Result<usize, InputError> {
        if let Some(&known) = self.numbers.get(&date) {
            return Ok(known);
        }
        let (number, fits) = (self.dates.len(), ORDERS.map(|order| date.start(order).is_some()));
        let fitting = || self.ruled_out.into_iter().zip(fits).filter(|&(_, fits)| fits);
        if fitting().all(|(by, _)| by.is_some()) {
            return Err(match fitting().find_map(|(by, _)| by).map(|by| &self.dates[by]) {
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
        self.dates.push((date, place.clone(), text.into()));
        Ok(number)
    }

    /// Decides the order, once all rows are read.
    pub fn settle(&self, reader: &mut ReadContext<'_>) -> Result<Settled, InputError> {
        if self.dates.is_empty() {
            return Ok(Settled::default());
        }
        let order = match reader.options.date_order.or_else(|| self.shown_by_midnights()) {
            Some(order) => order,
            None => self.likeliest(reader)?,
        };
        let start = |(date, place, text): &(Date, Location, String)| {
            date.start(order)
                .ok_or_else(|| place.bad_cell(text, "a date in the order of --date-order"))
        };
        Ok(Settled {
            starts: self.dates.iter().map(start).collect::<Result<_, _>>()?,
            order: Some(order),
        })
    }

    fn possible_orders(&self) -> impl Iterator<Item = DateOrder> {
        ORDERS
            .into_iter()
            .zip(self.ruled_out)
            .filter(|(_, by)| by.is_none())
            .map(|(order, _)| order)
    }

    /// The one order in which most midnights lead to the next day.
    fn shown_by_midnights(&self) -> Option<DateOrder> {
        let mut holding = self.possible_orders().filter(|&order| {
            let leads_on = |pair: &&[usize; 2]| {
                let [one, next] = pair.map(|number| self.dates[number].0.start(order));
                one.map(|start| start + DAY) == next
            };
            2 * self.midnights.iter().filter(leads_on).count() > self.midnights.len()
        });
        holding.next().filter(|_| holding.next().is_none())
    }

    fn likeliest(&self, reader: &mut ReadContext<'_>) -> Result<DateOrder, InputError> {
        let [day_first, month_first, year_first] = self.ruled_out.map(|by| by.is_none());
        let differs = |(date, ..): &&(Date, Location, String)| {
            !date.is_dotted && date.start(DateOrder::Dmy) != date.start(DateOrder::Mdy)
        };
        if let Some((_, place, text)) =
            self.dates.iter().find(differs).filter(|_| day_first && month_first)
        {
            let or_year = if year_first { " or --date-order ymd" } else { "" };
            return Err(place.error(format!(
                "in {} the day cannot be told from the month, nor in any other row; say which comes first with --date-order dmy or --date-order mdy{or_year}",
                quoted(text)
            )));
        }
        let order = self.possible_orders().next().unwrap_or(DateOrder::Dmy);
        if year_first && order != DateOrder::Ymd {
            let (_, place, text) = &self.dates[0];
            let text = quoted(text);
            if self.span(order) > 10 * self.span(DateOrder::Ymd) {
                let last = if day_first { "dmy" } else { "mdy" };
                return Err(place.error(format!(
                    "the dates jump by years if {text} has its year last; say which it is with --date-order ymd or --date-order {last}"
                )));
            }
            reader.note(format!(
                "{place}: {text} is taken to have its year last; --date-order says otherwise"
            ));
        }
        Ok(order)
    }

    /// From the first date to the last, in that `order`.
    fn span(&self, order: DateOrder) -> i64 {
        let starts = || self.dates.iter().filter_map(|(date, ..)| date.start(order));
        starts().max().unwrap_or(0) - starts().min().unwrap_or(0)
    }
}
