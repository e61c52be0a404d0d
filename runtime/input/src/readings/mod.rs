//! Files of readings, in the long, narrow, wide and Intel lab layouts.

mod attribute;
mod clocks;
mod file_motes;
mod labels;
mod layout;
mod log;
mod quantity;
mod settle;
mod shape;
mod signs;
mod stamps;
mod wraps;

use std::collections::HashMap;
use std::path::PathBuf;

use motesql_query::{Heading, MoteKey};

use self::attribute::Attribute;
use self::file_motes::FileMote;
use self::labels::Labels;
use self::layout::{Cells, ReadingColumns};
use self::log::{Log, Places};
pub use self::settle::Readings;
use self::stamps::Stamps;
pub(crate) use self::stamps::TimeAxis;
use super::cell::is_gap;
use super::context::Location;
use super::decimal_mark::Numbers;
use super::deployment::MoteRegistry;
use super::limits::{ATTRIBUTES, NAME_CHARS};
use super::role::Role;
use super::table::{Header, Row, SHORT_ROW, Table};
use super::time::{Calendar, Stamp};
use super::unit::{OPENING_BRACKETS, is_unit, without_serial};
use super::{Contents, DateOrder, ReadContext};
use crate::InputError;

/// The rows of all the files of one option, as they were read.
#[derive(Default)]
pub struct ReadingFiles {
    /// The motes that they name.
    pub motes_seen: MoteRegistry,
    /// Whether the user named several files.
    pub(super) are_many: bool,
    time_axis: Option<TimeAxis>,
    calendar: Calendar,
    date_order: Option<DateOrder>,
    /// Whether some table's times are dates alone, and the user has not said that they are.
    is_daily: bool,
    attributes: Vec<Attribute>,
    /// The attribute that each cell of a variable column has stood for.
    variables: HashMap<String, usize>,
    /// The logs of each mote in `motes_seen`.
    logs: Vec<Vec<Log>>,
    /// The motes that have a file each, until all are read and they can be named.
    file_motes: Vec<FileMote>,
    labels: Labels,
    places: Places,
    rows: usize,
    values: usize,
}

/// The column that a value is in, and the attribute that it is of.
type Value = (usize, usize);

/// What a row, or a cell of a wide table, says of one mote.
struct Entry<'a> {
    /// Its index in `motes_seen`, or `None` if the file is the mote.
    mote: Option<u32>,
    stamp: &'a Stamp,
    /// The attribute that the row names.
    variable: Option<usize>,
    values: &'a [Value],
}

impl ReadingFiles {
    /// Reads the files, folders and archives at `paths`.
    pub fn read(paths: &[PathBuf], reader: &mut ReadContext<'_>) -> Result<Self, InputError> {
        let mut files = Self { are_many: paths.len() > 1, ..Self::default() };
        Contents::Readings
            .for_each_table(paths, reader, |table, reader| files.add(table, reader))?;
        files.finish(reader).map(|()| files)
    }

    /// Reads `table`, and gives its header with the meanings.
    pub(super) fn add(
        &mut self,
        table: &mut Table<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Result<Header, InputError> {
        let is_one_of_many = self.are_many || table.origin.is_member;
        let (mut layout, header) = ReadingColumns::of(table, is_one_of_many, reader)?;
        self.begin(&layout, &header, table, reader)?;
        let (values, motes) = self.prepare(&layout.cells, &header, reader)?;
        let mut numbers = Numbers::new(reader.options, table.separator);
        numbers.rule_out_thousands_in_angles(&header);
        let (rows_before, motes_before) = (self.rows, self.motes_seen.len());
        let mut first_untimed = None;
        table.for_each_row(header.columns.len(), reader, |row, reader| {
            let name = (!layout.key.0.is_empty()).then(|| layout.key.of(row));
            if row.len() < layout.width || name.as_deref().is_some_and(is_gap) {
                reader.leave_out(&row.place, SHORT_ROW);
                return Ok(());
            }
            let Some(stamp) = &layout.stamps.read(row, &mut self.calendar, reader.options)? else {
                first_untimed.get_or_insert_with(|| row.place.clone());
                reader.leave_out(&row.place, "a row without a time that can be read");
                return Ok(());
            };
            let named = match layout.cells {
                Cells::Wide(_) => {
                    return motes.iter().zip(values.chunks(1)).try_for_each(|(&mote, values)| {
                        let entry = Entry { mote: Some(mote), stamp, variable: None, values };
                        self.add_entry(entry, row, &mut numbers, reader)
                    });
                }
                Cells::Narrow { variable, .. } if is_gap(row.cell(variable)) => {
                    reader.leave_out(&row.place, "a row that names no variable");
                    return Ok(());
                }
                Cells::Narrow { variable, value } => {
                    Some((value, self.variable(row.cell(variable), &row.place)?))
                }
                Cells::Long(_) => None,
            };
            let values = if named.is_some() { named.as_slice() } else { &values };
            if let (Some(unit), [(_, attribute)]) = (layout.unit.map(|unit| row.cell(unit)), values)
            {
                self.attributes[*attribute]
                    .agree(if is_gap(unit) { "" } else { unit }, &row.place)?;
            }
            let mote =
                name.map(|name| self.motes_seen.enter(&name, &row.place, reader)).transpose()?;
            let variable = named.map(|(_, attribute)| attribute);
            self.add_entry(Entry { mote, stamp, variable, values }, row, &mut numbers, reader)
        })?;
        numbers.finish(reader)?;
        let rows = self.rows - rows_before;
        if rows == self.motes_seen.len() - motes_before && layout.may_count_rows(&header, table) {
            return Err(header.place.error(
                "`id` only counts the rows; say --layout per-file if the file is one mote, or pick the column of motes with --column mote=HEADING",
            ));
        }
        self.file_motes.pop_if(|file| file.logs.is_empty());
        match first_untimed {
            _ if rows > 0 => {}
            Some(place) => return Err(place.error("no row has a time such as 2004-03-04 12:00:00; --column time=HEADING picks another column")),
            None if is_one_of_many => reader.leave_out(&header.place, "a file without a complete row"),
            None => return Err(header.place.error("there are no complete rows of readings")),
        }
        Ok(header)
    }

    /// Makes ready for the rows of a further table.
    fn begin(
        &mut self,
        layout: &ReadingColumns,
        header: &Header,
        table: &Table<'_>,
        reader: &ReadContext<'_>,
    ) -> Result<(), InputError> {
        let time_axis = layout.stamps.time_axis();
        if *self.time_axis.get_or_insert(time_axis) != time_axis {
            return Err(header
                .place
                .error("the files must all have times, or all epochs, or all neither"));
        }
        let is_time_chosen = reader.options.columns.iter().any(|choice| choice.role == Role::Time);
        self.is_daily |=
            !is_time_chosen && matches!(&layout.stamps, Stamps::Time(time) if time.is_daily(table));
        self.labels.begin(self.places.begin(&header.place), layout, header, table);
        self.attributes.iter_mut().for_each(Attribute::begin_table);
        if layout.key.0.is_empty() && !matches!(layout.cells, Cells::Wide(_)) {
            self.file_motes.push(FileMote::new(table, &header.place));
        }
        Ok(())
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
            Cells::Long(attributes) => {
                for (column, heading) in attributes {
                    values.push((*column, self.attribute(heading, &header.place)?));
                }
            }
            Cells::Wide(columns) => {
                let value = self.attribute(&Heading::new("value"), &header.place)?;
                let mut names = Vec::new();
                for &column in columns {
                    // A unit is no part of a mote's name, but `(north)` in `shed (north)` is.
                    let (text, unit) =
                        (&header.columns[column].text, &header.columns[column].heading.unit);
                    let is_shared = |&other: &usize| header.columns[other].heading.unit == *unit;
                    let mut name = text.as_str();
                    if is_unit(unit) || !unit.is_empty() && columns.iter().take(2).all(is_shared) {
                        self.attributes[value].agree(without_serial(unit), &header.place)?;
                        name = text.split(OPENING_BRACKETS).next().unwrap_or(text).trim_end();
                    }
                    names.push(name.to_owned());
                    values.push((column, value));
                }
                header.number_repeats(
                    columns.iter().copied().zip(&mut names),
                    MoteKey::of,
                    reader,
                )?;
                for name in names {
                    motes.push(self.motes_seen.enter(&name, &header.place, reader)?);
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
        self.attributes[index].agree(without_serial(&heading.unit), place).map(|()| index)
    }

    fn add_entry(
        &mut self,
        Entry { mote, stamp, variable, values }: Entry<'_>,
        row: &Row,
        numbers: &mut Numbers<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Result<(), InputError> {
        let line = self.places.line_of(&row.place);
        self.labels.add(row, line);
        let logs = match mote {
            Some(mote) => {
                self.logs.resize_with(self.logs.len().max(mote as usize + 1), Vec::new);
                &mut self.logs[mote as usize]
            }
            None => &mut self.file_motes.last_mut().expect("the table has begun").logs,
        };
        let log = Log::among(logs, &stamp.basis, variable);
        log.push_row(stamp.time, line);
        for &(column, attribute) in values {
            if let Some(number) = self.attributes[attribute].read(row, column, numbers, reader)? {
                log.push_value(attribute, number);
                self.values += 1;
            }
        }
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
