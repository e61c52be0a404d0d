//! Files of readings: a row for each mote and time, and a column for each attribute.

use std::collections::HashSet;
use std::path::PathBuf;

use motesql_runtime::NodeId;

use super::table::{Header, Row, Table, is_gap};
use super::{MOTE_COLUMNS, Series, WallTime};
use crate::SimError;

/// A sensor's id is one byte, and the position takes two of them.
const MAX_ATTRIBUTES: usize = 250;

/// The columns of the Intel lab's file, which has no header.
const INTEL_COLUMNS: [&str; 8] =
    ["date", "time", "epoch", "moteid", "temperature", "humidity", "light", "voltage"];

const TIME_COLUMNS: &[&str] = &["time", "timestamp", "datetime", "date"];

/// What a row's stamp is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Indexing {
    /// Microseconds since 1970.
    Time,
    /// The number of an epoch.
    Epoch,
    /// Always 0: each mote has one row.
    Constant,
}

/// The rows of all the files, in the order they were read.
#[derive(Default)]
pub(crate) struct Readings {
    pub indexing: Option<Indexing>,
    pub has_zone: bool,
    /// Each row's mote and stamp.
    pub rows: Vec<(NodeId, i64)>,
    pub columns: Vec<Column>,
    /// The motes that have a row, while there are no stamps.
    constant_motes: HashSet<NodeId>,
}

pub(crate) struct Column {
    pub name: String,
    pub values: Series,
    /// The first cell that is not a number. It is no error unless the column also has numbers.
    first_text: Option<SimError>,
}

/// Which cell of a file's rows is which.
struct Layout {
    width: usize,
    mote: usize,
    /// The time or epoch, and the date if that has a column of its own.
    stamp: Option<(usize, Option<usize>)>,
    /// Each attribute's cell, and its place among the columns of all files.
    attributes: Vec<(usize, usize)>,
    is_intel: bool,
}

pub(crate) fn read_readings(
    paths: &[PathBuf],
    notes: &mut Vec<String>,
) -> Result<Readings, SimError> {
    let mut readings = Readings::default();
    for path in paths {
        readings.read(&Table::open(path)?, notes)?;
    }
    for column in readings.columns.extract_if(.., |column| column.first_text.is_some()) {
        notes.extend(
            column
                .first_text
                .map(|first| format!("{first}; no cell there is, so the column is left out")),
        );
    }
    Ok(readings)
}

impl Readings {
    fn read(&mut self, table: &Table<'_>, notes: &mut Vec<String>) -> Result<(), SimError> {
        let (mut known, mut first_short, mut short_rows) = (None, None, 0);
        let rows_before = self.rows.len();
        table.for_each_row(|mut row| {
            let layout: &Layout = match &known {
                Some(layout) => layout,
                None if table.is_spaced() && row.is_data() => {
                    let header = Header { names: INTEL_COLUMNS.map(String::from).into() };
                    known.insert(Layout { is_intel: true, ..self.lay_out(&header, &row)? })
                }
                None => {
                    row.close_up_spaces();
                    known = Some(self.lay_out(&row.header(), &row)?);
                    return Ok(());
                }
            };
            // In the Intel lab's file, two spaces enclose a missing value.
            if !layout.is_intel {
                row.close_up_spaces();
            }
            if row.cells.len() < layout.width || row.cells[layout.mote].is_empty() {
                first_short.get_or_insert_with(|| {
                    row.error("a row that is short or has no mote is left out")
                });
                short_rows += 1;
                return Ok(());
            }
            self.add(&row, layout)
        })?;
        if self.rows.len() == rows_before {
            return Err(table.error(0, "there are no complete rows of readings".into()));
        }
        notes.extend(first_short.map(|first| format!("{first} ({short_rows} in all)")));
        Ok(())
    }

    fn lay_out(&mut self, header: &Header, row: &Row<'_>) -> Result<Layout, SimError> {
        let mote = header.require(MOTE_COLUMNS, row)?;
        let (time, epoch) = (header.find(TIME_COLUMNS), header.find(&["epoch"]));
        let date = header.find(&["date"]).filter(|&date| Some(date) != time);
        let (indexing, stamp) = match (time, epoch) {
            (Some(time), _) => (Indexing::Time, Some((time, date))),
            (None, Some(epoch)) => (Indexing::Epoch, Some((epoch, None))),
            (None, None) => (Indexing::Constant, None),
        };
        if *self.indexing.get_or_insert(indexing) != indexing {
            return Err(row.error("the files must all have times, or all epochs, or all neither"));
        }
        let mut attributes = Vec::new();
        for (cell, name) in header.names.iter().enumerate() {
            if name.is_empty() || [Some(mote), time, date, epoch].contains(&Some(cell)) {
                continue;
            }
            if header.names[..cell].contains(name) {
                return Err(row.error(format!("two columns are named `{name}`")));
            }
            attributes.push((cell, self.column_named(name, row)?));
        }
        let width =
            header.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        Ok(Layout { width, mote, stamp, attributes, is_intel: false })
    }

    fn column_named(&mut self, name: &str, row: &Row<'_>) -> Result<usize, SimError> {
        if let Some(known) = self.columns.iter().position(|column| column.name == name) {
            return Ok(known);
        }
        if self.columns.len() == MAX_ATTRIBUTES {
            return Err(
                row.error(format!("there are more than the limit of {MAX_ATTRIBUTES} attributes"))
            );
        }
        self.columns.push(Column {
            name: name.into(),
            values: Series::default(),
            first_text: None,
        });
        Ok(self.columns.len() - 1)
    }

    fn add(&mut self, row: &Row<'_>, layout: &Layout) -> Result<(), SimError> {
        row.check_width(layout.width)?;
        let mote = row.mote(row.cells[layout.mote])?;
        let stamp = match layout.stamp {
            Some((cell, date)) => {
                self.stamp(row, row.cells[cell], date.map(|date| row.cells[date]))?
            }
            None if self.constant_motes.insert(mote) => 0,
            None => {
                return Err(row.error(format!(
                    "mote {mote} has a second row, but no column is named time or epoch"
                )));
            }
        };
        for &(cell, column) in &layout.attributes {
            self.columns[column].add(self.rows.len(), row, row.cells[cell])?;
        }
        self.rows.push((mote, stamp));
        Ok(())
    }

    fn stamp(&mut self, row: &Row<'_>, cell: &str, date: Option<&str>) -> Result<i64, SimError> {
        if self.indexing == Some(Indexing::Epoch) {
            let epoch = row.try_number(cell).and_then(|number| u32::try_from(number.whole()?).ok());
            return epoch
                .map(i64::from)
                .ok_or_else(|| row.bad_cell(cell, "the number of an epoch"));
        }
        let joined = date.map(|date| format!("{date} {cell}"));
        let text = joined.as_deref().unwrap_or(cell);
        let time = WallTime::parse(text).ok_or_else(|| row.bad_cell(text, WallTime::WHAT))?;
        self.has_zone |= time.has_zone;
        Ok(time.since_1970.0)
    }
}

impl Column {
    fn add(&mut self, index: usize, row: &Row<'_>, cell: &str) -> Result<(), SimError> {
        match row.try_number(cell) {
            Some(number) => self.values.push_at(index, number).map_err(|_| {
                row.error(format!(
                    "with `{cell}`, the column `{}` needs more than 18 digits",
                    self.name
                ))
            })?,
            None if is_gap(cell) || self.first_text.is_some() => {}
            None => {
                self.first_text =
                    Some(row.bad_cell(cell, &format!("a number, in the column `{}`", self.name)))
            }
        }
        self.first_text.take_if(|_| !self.values.is_empty()).map_or(Ok(()), Err)
    }
}
