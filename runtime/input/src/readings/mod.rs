//! Files of readings, in the long, narrow, wide and Intel lab layouts.

mod attribute;
mod layout;
mod settle;

use std::collections::HashMap;
use std::path::PathBuf;

use motesql_query::Heading;

use self::attribute::Attribute;
use self::layout::{Cells, ReadingColumns};
pub use self::settle::Readings;
use super::cell::is_gap;
use super::context::Location;
use super::decimal_mark::Numbers;
use super::deployment::MoteRegistry;
use super::limits::{ATTRIBUTES, NAME_CHARS};
use super::table::{Header, Row, SHORT_ROW, Table};
use super::time::Calendar;
use super::unit::is_unit;
use super::{Contents, ReadContext};
use crate::InputError;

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

/// The rows of all the files of one option, as they were read.
#[derive(Default)]
pub struct ReadingFiles {
    /// The motes that they name.
    pub motes_seen: MoteRegistry,
    /// Whether the user named several files.
    pub(super) are_many: bool,
    time_axis: Option<TimeAxis>,
    calendar: Calendar,
    attributes: Vec<Attribute>,
    /// The attribute that each cell of a variable column has stood for.
    variables: HashMap<String, usize>,
    /// By the registry.
    logs: Vec<Log>,
    /// For each file, the lines of all before it, and its first.
    files: Vec<(u32, Location)>,
    lines: u32,
    rows: usize,
    values: usize,
}

/// One mote's rows.
#[derive(Default)]
struct Log {
    stamps: Vec<i64>,
    /// Counted through all files, so that a row's place takes few bytes.
    lines: Vec<u32>,
    /// By attribute. Gaps take no room.
    samples: Vec<Vec<Sample>>,
}

/// A number in a row of a log.
#[derive(Clone, Copy)]
struct Sample {
    units: i64,
    row: u32,
    decimals: u8,
}

/// The column that a value is in, and the attribute that it is of.
type Value = (usize, usize);

impl ReadingFiles {
    /// Reads the files, folders and archives at `paths`.
    pub fn read(paths: &[PathBuf], reader: &mut ReadContext<'_>) -> Result<Self, InputError> {
        let mut files = Self { are_many: paths.len() > 1, ..Self::default() };
        Contents::Readings
            .for_each_table(paths, reader, |table, reader| files.add(table, reader))?;
        files.check_rows().map(|()| files)
    }

    /// Reads `table`, and gives its header with the meanings.
    pub(super) fn add(
        &mut self,
        table: &mut Table<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Result<Header, InputError> {
        let is_one_of_many = self.are_many || table.origin.is_member;
        let (ReadingColumns { mut stamps, cells, unit }, header) =
            ReadingColumns::of(table, is_one_of_many, reader)?;
        if *self.time_axis.get_or_insert(stamps.time_axis()) != stamps.time_axis() {
            return Err(header
                .place
                .error("the files must all have times, or all epochs, or all neither"));
        }
        self.files.push((self.lines, header.place.clone()));
        let (values, motes) = self.prepare(&cells, &header, reader)?;
        let (mut numbers, rows_before) = (Numbers::new(reader.options, table.separator), self.rows);
        let mut first_untimed = None;
        table.for_each_row(header.columns.len(), reader, |row, reader| {
            let name = match &cells {
                Cells::Long(mote, _) | Cells::Narrow { mote, .. } => Some(mote.of(row)),
                Cells::Wide(_) => None,
            };
            if row.len() < header.columns.len() || name.is_some_and(is_gap) {
                reader.leave_out(&row.place, SHORT_ROW);
                return Ok(());
            }
            let Some(stamp) = stamps.read(row, &mut self.calendar)? else {
                first_untimed.get_or_insert_with(|| row.place.clone());
                reader.leave_out(&row.place, "a row without a time that can be read");
                return Ok(());
            };
            let Some(name) = name else {
                let mut each = motes.iter().zip(values.chunks(1));
                return each.try_for_each(|(&mote, value)| {
                    self.add_row(mote, stamp, value, row, &mut numbers, reader)
                });
            };
            let named = match cells {
                Cells::Narrow { variable, .. } if is_gap(row.cell(variable)) => {
                    reader.leave_out(&row.place, "a row that names no variable");
                    return Ok(());
                }
                Cells::Narrow { variable, value, .. } => {
                    Some([(value, self.variable(row.cell(variable), &row.place)?)])
                }
                _ => None,
            };
            let values = named.as_ref().map_or(&values[..], |named| named);
            if let (Some(unit), [(_, attribute)]) = (unit.map(|unit| row.cell(unit)), values) {
                self.attributes[*attribute]
                    .agree(if is_gap(unit) { "" } else { unit }, &row.place)?;
            }
            let mote = self.motes_seen.enter(name, &row.place, reader)?;
            self.add_row(mote, stamp, values, row, &mut numbers, reader)
        })?;
        numbers.finish()?;
        match first_untimed {
            _ if self.rows > rows_before => {}
            Some(place) => return Err(place.error("no row has a time such as 2004-03-04 12:00:00; --column time=HEADING picks another column")),
            None if is_one_of_many => reader.leave_out(&header.place, "a file without a complete row"),
            None => return Err(header.place.error("there are no complete rows of readings")),
        }
        Ok(header)
    }

    /// The columns with their attributes, and in a wide table the mote of each.
    fn prepare(
        &mut self,
        cells: &Cells,
        header: &Header,
        reader: &mut ReadContext<'_>,
    ) -> Result<(Vec<Value>, Vec<u32>), InputError> {
        let (mut values, mut motes) = (Vec::new(), Vec::new());
        match cells {
            Cells::Long(_, attributes) => {
                for (column, heading) in attributes {
                    values.push((*column, self.attribute(heading, &header.place)?));
                }
            }
            Cells::Wide(columns) => {
                let value = self.attribute(&Heading::new("value"), &header.place)?;
                for &column in columns {
                    // A unit is no part of a mote's name, but `(north)` in `shed (north)` is.
                    let (text, unit) =
                        (&header.columns[column].text, &header.columns[column].heading.unit);
                    let is_shared = |&other: &usize| header.columns[other].heading.unit == *unit;
                    let mut name = text.as_str();
                    if is_unit(unit) || !unit.is_empty() && columns.iter().take(2).all(is_shared) {
                        self.attributes[value].agree(unit, &header.place)?;
                        name = text.split(['(', '[']).next().unwrap_or(text).trim_end();
                    }
                    motes.push(self.motes_seen.enter(name, &header.place, reader)?);
                    values.push((column, value));
                }
            }
            Cells::Narrow { .. } => {}
        }
        Ok((values, motes))
    }

    fn variable(&mut self, cell: &str, place: &Location) -> Result<usize, InputError> {
        if let Some(&known) = self.variables.get(cell) {
            return Ok(known);
        }
        let attribute = self.attribute(&Heading::new(cell), place)?;
        self.variables.insert(cell.into(), attribute);
        Ok(attribute)
    }

    fn attribute(&mut self, heading: &Heading, place: &Location) -> Result<usize, InputError> {
        let known = self.attributes.iter().position(|attribute| attribute.name == heading.name);
        let index = known.unwrap_or(self.attributes.len());
        if index == ATTRIBUTES {
            return Err(
                place.error(format!("there are more than the limit of {ATTRIBUTES} attributes"))
            );
        }
        if heading.name.chars().count() > NAME_CHARS {
            let limit = format!("an attribute's name within the limit of {NAME_CHARS} characters");
            return Err(place.bad_cell(&heading.name, &limit));
        }
        self.attributes.extend(known.is_none().then(|| Attribute::new(heading.name.clone())));
        self.attributes[index].agree(&heading.unit, place).map(|()| index)
    }

    fn add_row(
        &mut self,
        mote: u32,
        stamp: i64,
        values: &[Value],
        row: &Row,
        numbers: &mut Numbers<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Result<(), InputError> {
        if self.logs.len() <= mote as usize {
            self.logs.resize_with(mote as usize + 1, Log::default);
        }
        let log = &mut self.logs[mote as usize];
        for &(column, attribute) in values {
            let cell = numbers.read(row, column);
            let Some(number) =
                self.attributes[attribute].add(cell, row.cell(column), &row.place, reader)?
            else {
                continue;
            };
            if log.samples.len() <= attribute {
                log.samples.resize_with(attribute + 1, Vec::new);
            }
            let sample = Sample {
                units: number.units,
                row: log.stamps.len() as u32,
                decimals: number.decimals,
            };
            log.samples[attribute].push(sample);
            self.values += 1;
        }
        let before = self.files.last().map_or(0, |&(before, _)| before);
        self.lines = before.saturating_add(row.place.line as u32);
        log.lines.push(self.lines);
        log.stamps.push(stamp);
        self.rows += 1;
        let limits = [
            (self.rows, reader.volume.rows, "rows"),
            (self.values, reader.volume.values, "values"),
        ];
        match limits.into_iter().find(|(count, most, _)| count > most) {
            Some((_, most, what)) => {
                Err(row.place.error(format!("there are more than the limit of {most} {what}")))
            }
            None => Ok(()),
        }
    }
}
