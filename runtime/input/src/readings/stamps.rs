//! Where a table of readings has its times or epochs.

use std::collections::HashSet;

use crate::cell::is_gap;
use crate::number::Number;
use crate::role::Role;
use crate::table::{Header, Key, Row, Table};
use crate::time::{Calendar, Stamp, is_date, is_unix_time};
use crate::time_column::TimeColumn;
use crate::{InputError, ReadContext, ReadOptions};

/// What a row's stamp is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TimeAxis {
    /// Microseconds since 1970.
    Time,
    /// The number of an epoch.
    Epoch,
    /// Always 0: each mote has one row.
    Constant,
}

pub(super) enum Stamps {
    Time(Box<TimeColumn>),
    Epoch(usize),
    None,
}

impl Stamps {
    /// Takes their columns, in a table that names its motes by `key`.
    pub fn of(
        header: &mut Header,
        key: &Key,
        table: &Table<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Result<Self, InputError> {
        let prefers_epochs = header.chosen(Role::Epoch, reader).is_some();
        let time = TimeColumn::find(header, key, table, reader)?.filter(|_| !prefers_epochs);
        // What would be after 2096 is a counter of 32 bits that is about to wrap.
        let is_time = |cell: &str| {
            is_unix_time(cell) && !cell.parse().is_ok_and(|epoch: u32| epoch > 4_000_000_000)
        };
        let column = match (time, header.take(Role::Epoch, reader)) {
            (Some(time), epoch) => {
                epoch.map(|epoch| header.assign(epoch, "not used, since there are times"));
                return Ok(Self::Time(time.into()));
            }
            // To programmers, that is the word for Unix time.
            (None, Some(epoch))
                if !prefers_epochs && table.sample_of(epoch).take(1).any(is_time) =>
            {
                Some(epoch)
            }
            (None, Some(epoch)) => return Ok(Self::Epoch(epoch)),
            // Under any heading, dates are the time if they come first or tell a mote's rows apart.
            (None, None) => {
                let mut seen = HashSet::new();
                let recurs =
                    key.0.is_empty() || !table.sample.iter().all(|row| seen.insert(key.of(row)));
                header.unassigned().find(|&column| {
                    (recurs || column == 0) && table.sample_of(column).take(1).any(is_date)
                })
            }
        };
        let Some(column) = column else { return Ok(Self::None) };
        Ok(Self::Time(TimeColumn::at(column, header, key, table, reader)?.into()))
    }

    pub fn time_axis(&self) -> TimeAxis {
        match self {
            Self::Time(_) => TimeAxis::Time,
            Self::Epoch(_) => TimeAxis::Epoch,
            Self::None => TimeAxis::Constant,
        }
    }

    /// The stamp of `row`, if it has one.
    pub fn read(
        &mut self,
        row: &Row,
        calendar: &mut Calendar,
        options: &ReadOptions,
    ) -> Result<Option<Stamp>, InputError> {
        match self {
            Self::Time(time) => time.read(row, calendar, options),
            Self::Epoch(column) if is_gap(row.cell(*column)) => Ok(None),
            Self::Epoch(column) => {
                let text = row.cell(*column);
                let epoch =
                    Number::parse(text).and_then(|number| u32::try_from(number.whole()?).ok());
                let what =
                    "the number of an epoch; --column time=HEADING takes a column for the time";
                let epoch = epoch.ok_or_else(|| row.place.bad_cell(text, what))?;
                Ok(Some(Stamp::plain(epoch.into())))
            }
            Self::None => Ok(Some(Stamp::plain(0))),
        }
    }

    /// The cells that have the stamp of `row`.
    pub fn cells<'a>(&self, row: &'a Row) -> Vec<&'a str> {
        match self {
            Self::Time(time) => time.cells(row),
            Self::Epoch(column) => vec![row.cell(*column)],
            Self::None => Vec::new(),
        }
    }

    /// The first of their columns.
    pub fn column(&self) -> Option<usize> {
        match self {
            Self::Time(time) => Some(time.column()),
            Self::Epoch(column) => Some(*column),
            Self::None => None,
        }
    }

    /// How many different ones the first rows of `table` have.
    pub fn distinct(&self, table: &Table<'_>) -> usize {
        HashSet::<_>::from_iter(table.sample.iter().map(|row| self.cells(row))).len()
    }
}
