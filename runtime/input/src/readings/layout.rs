//! Which cell of a row of readings is which.

use std::collections::{HashMap, HashSet};

use motesql_query::{Heading, MoteKey};

use super::TimeAxis;
use crate::cell::{is_gap, is_number};
use crate::contents::is_intel;
use crate::context::quoted;
use crate::limits::HEAD_LINES;
use crate::number::Number;
use crate::role::Role;
use crate::table::{Header, Row, Table, is_total};
use crate::time::{Calendar, is_date, is_unix_time};
use crate::time_column::TimeColumn;
use crate::unit::is_unit;
use crate::{InputError, ReadContext, TableShape};

/// The columns of the Intel lab's file, which has no header.
const INTEL_COLUMNS: [&str; 8] =
    ["date", "time", "epoch", "moteid", "temperature", "humidity", "light", "voltage"];

/// Headings that no mote has, so that a table with one is not wide.
const QUANTITIES: [&str; 12] = [
    "temp",
    "temperature",
    "humidity",
    "rh",
    "light",
    "lux",
    "voltage",
    "battery",
    "pressure",
    "co2",
    "value",
    "variable",
];

pub(super) struct ReadingColumns {
    pub stamps: Stamps,
    pub cells: Cells,
    /// The column with the unit of each row's one value.
    pub unit: Option<usize>,
}

/// Where a table has its times.
pub(super) enum Stamps {
    Time(TimeColumn),
    Epoch(usize),
    None,
}

/// Where it has its motes and values.
pub(super) enum Cells {
    /// A row for each mote and time, with these attributes in these columns.
    Long(MoteColumn, Vec<(usize, Heading)>),
    /// A row for each value, which also names its attribute.
    Narrow { mote: MoteColumn, variable: usize, value: usize },
    /// A row for each time, with the motes in these columns.
    Wide(Vec<usize>),
}

pub(super) enum MoteColumn {
    Column(usize),
    /// All rows are of one.
    Named(String),
}

impl MoteColumn {
    pub fn of<'a>(&'a self, row: &'a Row) -> &'a str {
        match self {
            Self::Column(column) => row.cell(*column),
            Self::Named(name) => name,
        }
    }
}

impl ReadingColumns {
    /// Finds the columns of `table`. With `is_one_of_many`, a table without a mote column may be of
    /// the mote that its file is named after.
    pub fn of(
        table: &Table<'_>,
        is_one_of_many: bool,
        reader: &mut ReadContext<'_>,
    ) -> Result<(Self, Header), InputError> {
        let mut header = header_of(table, reader)?;
        let is_chosen = header.chosen(Role::Mote, reader).is_some();
        let is_wanted = is_chosen || reader.options.shape.is_none();
        let mote = is_wanted.then(|| header.take(Role::Mote, reader)).flatten();
        let stamps = Stamps::of(&mut header, mote, table, reader)?;
        let mote = match mote {
            Some(column) if is_chosen => MoteColumn::Column(column),
            Some(column) if names_quantities(column, &header, table, reader) => {
                let mote = header.require(Role::Mote, reader)?;
                header.columns[column].meaning = None;
                MoteColumn::Column(mote)
            }
            Some(column) => {
                MoteColumn::Column(beyond_row_numbers(column, &mut header, &stamps, table, reader))
            }
            None if shape_of(&header, &stamps, table, is_one_of_many, reader)?
                == TableShape::Wide =>
            {
                return Ok((
                    Self { stamps, cells: wide(&mut header, table, reader)?, unit: None },
                    header,
                ));
            }
            None => {
                let name = table.start.path.file_name().unwrap_or_default().to_string_lossy();
                let name = name.trim_end_matches(".gz");
                MoteColumn::Named(name.rsplit_once('.').map_or(name, |(stem, _)| stem).into())
            }
        };
        let is_chosen = header.chosen(Role::Variable, reader).is_some();
        let unit = unit_column(&mut header, table, reader);
        let variable = header.find(Role::Variable, reader);
        let variable =
            variable.filter(|&column| is_chosen || names_attributes(column, &header, &mote, table));
        let cells =
            match variable.and_then(|column| Some((column, header.take(Role::Value, reader)?))) {
                Some((variable, value)) => {
                    Cells::Narrow { mote, variable: header.assign(variable, "variable"), value }
                }
                None if is_chosen => return Err(header.lacks(Role::Value, "")),
                None => Cells::Long(mote, attributes(&mut header)?),
            };
        for column in 0..header.columns.len() {
            let is_unread = header.columns[column].meaning.is_none();
            if is_unread && column > 0 && table.sample_of(column).any(is_number) {
                reader.leave_out(
                    &header.place,
                    match cells {
                        Cells::Narrow { .. } => {
                            "a column of numbers beside the variable and its value"
                        }
                        _ => "a column without a heading",
                    },
                );
            }
        }
        Ok((Self { stamps, cells, unit }, header))
    }
}

impl Stamps {
    fn of(
        header: &mut Header,
        mote: Option<usize>,
        table: &Table<'_>,
        reader: &mut ReadContext<'_>,
    ) -> Result<Self, InputError> {
        let prefers_epochs = header.chosen(Role::Epoch, reader).is_some();
        let time = TimeColumn::find(header, table, reader)?.filter(|_| !prefers_epochs);
        match (time, header.take(Role::Epoch, reader)) {
            (Some(time), epoch) => {
                epoch.map(|epoch| header.assign(epoch, "not used, since there are times"));
                return Ok(Self::Time(time));
            }
            // To programmers, that is the word for Unix time.
            (None, Some(epoch))
                if !prefers_epochs && table.sample_of(epoch).take(1).any(is_unix_time) =>
            {
                return TimeColumn::at(epoch, header, table, reader).map(Self::Time);
            }
            (None, Some(epoch)) => return Ok(Self::Epoch(epoch)),
            (None, None) => {}
        }
        // Under any heading, dates are the time if they come first or tell a mote's rows apart.
        let mut seen = HashSet::new();
        let recurs = mote.is_none_or(|mote| !table.sample_of(mote).all(|name| seen.insert(name)));
        let dated = (0..header.columns.len()).find(|&column| {
            let is_free = header.columns[column].meaning.is_none();
            is_free && (recurs || column == 0) && table.sample_of(column).take(1).any(is_date)
        });
        dated.map_or(Ok(Self::None), |column| {
            TimeColumn::at(column, header, table, reader).map(Self::Time)
        })
    }

    pub fn time_axis(&self) -> TimeAxis {
        match self {
            Self::Time(_) => TimeAxis::Time,
            Self::Epoch(_) => TimeAxis::Epoch,
            Self::None => TimeAxis::Constant,
        }
    }

    /// The stamp of `row`, if it has one.
    pub fn read(&mut self, row: &Row, calendar: &mut Calendar) -> Result<Option<i64>, InputError> {
        match self {
            Self::Time(time) => time.read(row, calendar),
            Self::Epoch(column) if is_gap(row.cell(*column)) => Ok(None),
            Self::Epoch(column) => {
                let text = row.cell(*column);
                let epoch =
                    Number::parse(text).and_then(|number| u32::try_from(number.whole()?).ok());
                let what =
                    "the number of an epoch; --column time=HEADING takes a column for the time";
                epoch.map(|epoch| Some(epoch.into())).ok_or_else(|| row.place.bad_cell(text, what))
            }
            Self::None => Ok(Some(0)),
        }
    }

    fn cells<'a>(&self, row: &'a Row) -> Vec<&'a str> {
        match self {
            Self::Time(time) => time.cells(row),
            Self::Epoch(column) => vec![row.cell(*column)],
            Self::None => Vec::new(),
        }
    }
}

/// Under a heading such as `name` or `type`, words may as well describe the mote.
fn names_attributes(column: usize, header: &Header, mote: &MoteColumn, table: &Table<'_>) -> bool {
    let mut firsts = HashMap::new();
    let varies = table
        .sample
        .iter()
        .any(|row| *firsts.entry(mote.of(row)).or_insert(row.cell(column)) != row.cell(column));
    let is_vague = ["name", "key", "type", "sensor", "sensor_type"]
        .contains(&&*header.columns[column].heading.name);
    holds_words(table, column)
        && (varies
            || !is_vague
            || table.sample_of(column).any(|cell| is_quantity(&Heading::new(cell))))
}

/// Whether a column names quantities: in `device,sensor,value`, a sensor such as `temp` is no mote.
fn names_quantities(
    column: usize,
    header: &Header,
    table: &Table<'_>,
    reader: &mut ReadContext<'_>,
) -> bool {
    header.columns[column].heading.name == "sensor"
        && header.find(Role::Mote, reader).and(header.find(Role::Value, reader)).is_some()
        && table.sample_of(column).any(|cell| is_quantity(&Heading::new(cell)))
}

/// Takes a column of units, if rows have one value each for it to speak of.
fn unit_column(
    header: &mut Header,
    table: &Table<'_>,
    reader: &mut ReadContext<'_>,
) -> Option<usize> {
    let is_named = |name: &str| ["unit", "units", "uom", "einheit", "unite"].contains(&name);
    let (column, _) = header.free().find(|(_, column)| is_named(&column.heading.name))?;
    let has_one_value = header.find(Role::Value, reader).is_some() || header.free().count() == 2;
    (has_one_value && holds_words(table, column)).then(|| header.assign(column, "unit"))
}

fn is_quantity(heading: &Heading) -> bool {
    heading.name.rsplit('_').next().is_some_and(|word| QUANTITIES.contains(&word))
}

/// A database's export numbers its rows under `id`. The motes are then in another column, which
/// tells the rows of one time apart.
fn beyond_row_numbers(
    id: usize,
    header: &mut Header,
    stamps: &Stamps,
    table: &Table<'_>,
    reader: &mut ReadContext<'_>,
) -> usize {
    let distinct = |column| HashSet::<_>::from_iter(table.sample_of(column)).len();
    let rows = table.sample.len();
    let is_better = |&other: &usize| {
        let keys = table.sample.iter().map(|row| (stamps.cells(row), row.cell(other)));
        2 * distinct(other) <= rows && HashSet::<_>::from_iter(keys).len() == rows
    };
    let is_counter = header.columns[id].heading.name == "id" && distinct(id) == rows;
    let Some(other) =
        header.find(Role::Mote, reader).filter(|other| is_counter && is_better(other))
    else {
        return id;
    };
    header.assign(id, "not used, since it numbers the rows");
    header.assign(other, Role::Mote.word())
}

fn holds_words(table: &Table<'_>, column: usize) -> bool {
    table.sample_of(column).next().is_some() && !table.sample_of(column).any(is_number)
}

fn header_of(table: &Table<'_>, reader: &ReadContext<'_>) -> Result<Header, InputError> {
    match &table.header {
        Some(header) => Ok(header.clone()),
        None if reader.options.numbers_columns() => {
            let width = table.sample.iter().map(Row::width).max().unwrap_or(0);
            let headings: Vec<_> = (1..=width).map(|column| format!("column_{column}")).collect();
            Ok(table.assume(&Vec::from_iter(headings.iter().map(String::as_str))))
        }
        None if is_intel(table) => Ok(table.assume(&INTEL_COLUMNS)),
        None => Err(table.start.error(format!(
            "there is no header such as time,nodeid,temp in the first {HEAD_LINES} lines; add one, or pick columns as in --column mote=column_2"
        ))),
    }
}

/// Where a table without a mote column has its motes, unless it more likely has one by another name.
fn shape_of(
    header: &Header,
    stamps: &Stamps,
    table: &Table<'_>,
    is_one_of_many: bool,
    reader: &mut ReadContext<'_>,
) -> Result<TableShape, InputError> {
    if let Some(shape) = reader.options.shape {
        return Ok(shape);
    }
    let rows: HashSet<Vec<_>> = table.sample.iter().map(|row| row.cells().collect()).collect();
    let times: HashSet<_> = table.sample.iter().map(|row| stamps.cells(row)).collect();
    // Beside one column of numbers, words are likelier to name motes than to be remarks.
    let words = header.free().filter(|&(column, _)| holds_words(table, column)).count();
    let has_motes = header.free().count() > 2 * words;
    let is_one_series = !matches!(stamps, Stamps::None) && 3 * times.len() >= 2 * rows.len();
    let units = header.free().map(|(_, column)| &column.heading.unit).filter(|unit| is_unit(unit));
    let has_quantities = HashSet::<_>::from_iter(units).len() > 1
        || header.free().any(|(_, column)| is_quantity(&column.heading));
    if is_one_series && has_quantities && is_one_of_many {
        reader.tally("per file", 1, || {
            format!(
                "{}: a file without a mote column is taken as the mote that it is named after",
                header.place
            )
        });
        Ok(TableShape::PerFile)
    } else if is_one_series && !has_quantities && has_motes {
        Ok(TableShape::Wide)
    } else {
        let hint =
            ", or say --layout wide if each column is a mote, or --layout per-file if each file is";
        Err(header.lacks(Role::Mote, hint))
    }
}

fn wide(
    header: &mut Header,
    table: &Table<'_>,
    reader: &mut ReadContext<'_>,
) -> Result<Cells, InputError> {
    let totals = header.free().filter(|(_, column)| is_total(&column.heading.name));
    for column in Vec::from_iter(totals.map(|(column, _)| column)) {
        header.assign(column, "not used, since it sums up the others");
        reader.leave_out(&header.place, "a column of totals");
    }
    let (remarks, columns): (Vec<_>, Vec<_>) =
        header.free().map(|(column, _)| column).partition(|&column| {
            holds_words(table, column)
                && !table.sample_of(column).all(|cell| reader.options.is_missing(cell))
        });
    for column in remarks {
        let heading = quoted(&header.columns[column].text);
        reader.tally("remarks", 1, || {
            format!(
                "{}: each column is taken for a mote, and the words under {heading} are left out",
                header.place
            )
        });
    }
    let mut seen = HashSet::new();
    for &column in &columns {
        let name = header.columns[column].text.clone();
        if !seen.insert(MoteKey::of(&name)) {
            return Err(header.place.error(format!("two columns are named {}", quoted(&name))));
        }
        header.assign(column, "a mote's values");
    }
    let is_unread = |&column: &usize| header.columns[column].meaning.is_none();
    match (1..header.columns.len())
        .filter(is_unread)
        .find(|&column| table.sample_of(column).any(is_number))
    {
        Some(column) => {
            Err(header.place.error(format!("column {} has values, but names no mote", column + 1)))
        }
        None => Ok(Cells::Wide(columns)),
    }
}

/// The free columns. Those of one name keep their units in it.
fn attributes(header: &mut Header) -> Result<Vec<(usize, Heading)>, InputError> {
    let mut counts: HashMap<String, usize> = HashMap::new();
    header
        .free()
        .for_each(|(_, column)| *counts.entry(column.heading.name.clone()).or_default() += 1);
    let mut all: Vec<_> =
        header.free().map(|(index, column)| (index, column.heading.clone())).collect();
    let mut seen = HashSet::new();
    for (column, heading) in &mut all {
        if counts[&heading.name] > 1 {
            heading.name = heading.name_with_unit();
        }
        if !seen.insert(heading.name.clone()) {
            return Err(header
                .place
                .error(format!("two columns are named {}", quoted(&heading.name))));
        }
        header.assign(*column, format!("attribute {}", heading.name));
    }
    Ok(all)
}
