//! Which cell of a row of readings is which.

use std::collections::{HashMap, HashSet};

use motesql_query::Heading;

use super::quantity::is_quantity;
use super::shape::{motes_of_wide, shape_of};
use super::stamps::Stamps;
use crate::cell::is_number;
use crate::contents::is_intel;
use crate::limits::HEAD_LINES;
use crate::role::Role;
use crate::table::{Header, INTEL_COLUMNS, Key, Row, Table};
use crate::{InputError, ReadContext, TableShape};

pub(super) struct ReadingColumns {
    pub stamps: Stamps,
    /// The columns that name a row's mote. There are none in a wide table, or if the file is a mote.
    pub key: Key,
    pub cells: Cells,
    /// The column with the unit of each row's one value.
    pub unit: Option<usize>,
    /// A row with fewer cells is short.
    pub width: usize,
    /// Whether the user has said where the motes are.
    pub is_chosen: bool,
}

/// Where a table has its values.
pub(super) enum Cells {
    /// A row for each mote and time, with these attributes in these columns.
    Long(Vec<(usize, Heading)>),
    /// A row for each value, which also names its attribute.
    Narrow { variable: usize, value: usize },
    /// A row for each time, with the motes in these columns.
    Wide(Vec<usize>),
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
        let width = set_details_aside(&mut header, table, reader);
        let has_chosen_key = header.chosen(Role::Mote, reader).is_some();
        let is_chosen = has_chosen_key || reader.options.shape.is_some();
        let mut key = match has_chosen_key || !is_chosen {
            true => header.take_key(reader),
            false => Key::default(),
        };
        let stamps = Stamps::of(&mut header, &key, table, reader)?;
        if let [column] = &mut key.0[..]
            && !is_chosen
        {
            *column = likelier_mote(*column, &mut header, &stamps, table, reader);
        }
        if key.0.is_empty()
            && shape_of(&header, &stamps, table, is_one_of_many, reader)? == TableShape::Wide
        {
            let cells = Cells::Wide(motes_of_wide(&mut header, &stamps, table, reader)?);
            return Ok((Self { stamps, key, cells, unit: None, width, is_chosen }, header));
        }
        let is_narrow = header.chosen(Role::Variable, reader).is_some();
        let unit = unit_column(&mut header, table, reader);
        let variable = header.find(Role::Variable, reader);
        let variable =
            variable.filter(|&column| is_narrow || names_attributes(column, &header, &key, table));
        let cells =
            match variable.and_then(|column| Some((column, header.take(Role::Value, reader)?))) {
                Some((variable, value)) => {
                    Cells::Narrow { variable: header.assign(variable, "variable"), value }
                }
                None if is_narrow => return Err(header.lacks(Role::Value, "")),
                None => Cells::Long(attributes(&mut header, reader)?),
            };
        let what = match cells {
            Cells::Narrow { .. } => "a column of numbers beside the variable and its value",
            _ => "a column without a heading",
        };
        header
            .unassigned()
            .filter(|&column| column > 0 && table.sample_of(column).any(is_number))
            .for_each(|_| reader.leave_out(&header.place, what));
        Ok((Self { stamps, key, cells, unit, width, is_chosen }, header))
    }

    /// Whether the motes may be just the numbers of one logger's rows, as in a database's export.
    pub fn may_count_rows(&self, header: &Header, table: &Table<'_>) -> bool {
        let rows = table.sample.len();
        let counts = |column: usize| {
            header.columns[column].heading.name == "id" && table.counts_rows(column)
        };
        let times = self.stamps.distinct(table);
        let names_motes = |(column, _)| {
            table.holds_words(column) && tells_rows_apart(column, &self.stamps, table)
        };
        matches!(self.key.0[..], [column] if counts(column))
            && !self.is_chosen
            && rows > 2
            && (times == rows || times > 1 && header.columns.iter().enumerate().any(names_motes))
    }
}

/// Whether `column` has cells that recur, but each only once for a stamp.
fn tells_rows_apart(column: usize, stamps: &Stamps, table: &Table<'_>) -> bool {
    let keys = table.sample.iter().map(|row| (stamps.cells(row), row.cell(column)));
    2 * table.distinct(column) <= table.sample.len()
        && HashSet::<_>::from_iter(keys).len() == table.sample.len()
}

/// Under a heading such as `name` or `type`, words may as well describe the mote.
fn names_attributes(column: usize, header: &Header, key: &Key, table: &Table<'_>) -> bool {
    let mut firsts = HashMap::new();
    let varies = table
        .sample
        .iter()
        .any(|row| *firsts.entry(key.of(row)).or_insert(row.cell(column)) != row.cell(column));
    let is_vague = ["name", "key", "type", "sensor", "sensor_type"]
        .contains(&&*header.columns[column].heading.name);
    table.holds_words(column) && (varies || !is_vague || has_quantity(table, column))
}

fn has_quantity(table: &Table<'_>, column: usize) -> bool {
    table.sample_of(column).any(|cell| is_quantity(&Heading::new(cell)))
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
    (has_one_value && table.holds_words(column)).then(|| header.assign(column, "unit"))
}

/// The column `first`, which has the likeliest heading for motes, or the next if its cells fit better.
fn likelier_mote(
    first: usize,
    header: &mut Header,
    stamps: &Stamps,
    table: &Table<'_>,
    reader: &mut ReadContext<'_>,
) -> usize {
    let Some(next) = header.find(Role::Mote, reader) else { return first };
    match &*header.columns[first].heading.name {
        // In `device,sensor,value`, a sensor such as `temp` is no mote.
        "sensor" if header.find(Role::Value, reader).is_some() && has_quantity(table, first) => {
            header.columns[first].meaning = None;
        }
        // A database's export numbers its rows.
        "id" if table.distinct(first) == table.sample.len()
            && tells_rows_apart(next, stamps, table) =>
        {
            header.assign(first, "not used, since it numbers the rows");
        }
        _ => return first,
    }
    header.assign(next, Role::Mote.word())
}

fn header_of(table: &Table<'_>, reader: &mut ReadContext<'_>) -> Result<Header, InputError> {
    let mut header = match &table.header {
        Some(header) => return Ok(header.clone()),
        None if reader.options.numbers_columns() => {
            let width = table.sample.iter().map(Row::width).max().unwrap_or(0);
            let headings: Vec<_> = (1..=width).map(|column| format!("column_{column}")).collect();
            table.assume(&Vec::from_iter(headings.iter().map(String::as_str)))
        }
        None if is_intel(table) => table.assume(&INTEL_COLUMNS),
        None => return Err(table.start.error(format!(
            "there is no header such as time,nodeid,temp in the first {HEAD_LINES} lines; add one, or pick columns as in --column mote=column_2"
        ))),
    };
    header.skip_and_keep(reader);
    Ok(header)
}

/// Takes the free columns. Those of one name keep their units in it, or else are numbered.
fn attributes(
    header: &mut Header,
    reader: &mut ReadContext<'_>,
) -> Result<Vec<(usize, Heading)>, InputError> {
    let mut all = Vec::from_iter(header.free().map(|(at, column)| (at, column.heading.clone())));
    let mut units: HashMap<String, HashSet<String>> = HashMap::new();
    for (_, Heading { name, unit }) in all.clone() {
        units.entry(name).or_default().insert(unit);
    }
    for (_, heading) in all.iter_mut().filter(|(_, heading)| units[&heading.name].len() > 1) {
        heading.name = heading.name_with_unit();
    }
    let names = all.iter_mut().map(|(column, heading)| (*column, &mut heading.name));
    header.number_repeats(names, str::to_owned, reader)?;
    for (column, heading) in &all {
        header.assign(*column, format!("attribute {}", heading.name));
    }
    Ok(all)
}

/// Sets aside the last columns if only the first row has them, and they begin with a logger's serial
/// number or the like. Gives how many are left, which each row must have.
fn set_details_aside(
    header: &mut Header,
    table: &Table<'_>,
    reader: &mut ReadContext<'_>,
) -> usize {
    let (all, later) = (header.columns.len(), table.sample.get(1..).unwrap_or_default());
    let filled = later.iter().map(Row::width).max().filter(|_| table.sample.len() > 2);
    let details = header.free().find(|&(index, column)| {
        Role::Mote.rank(&column.heading).is_some()
            && filled.is_some_and(|filled| (filled..table.sample[0].width()).contains(&index))
    });
    let first = details.map(|(first, _)| first);
    let Some(first) = first.filter(|_| header.chosen(Role::Mote, reader) != first) else {
        return all;
    };
    for column in Vec::from_iter(header.unassigned().filter(|&column| column >= first)) {
        header.assign(column, "not used, since only the first row has it");
        reader.leave_out(&header.place, "a column that only the first row has");
    }
    first
}
