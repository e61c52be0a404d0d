//! Telling whether a table holds readings, links, positions or motes.

use std::collections::HashSet;
use std::io;
use std::path::PathBuf;
use std::str::FromStr;

use super::cell::is_measurement;
use super::format::Format;
use super::number::Number;
use super::options::one_of;
use super::role::Role;
use super::table::{Header, Row, Separator, Table, for_each_table};
use super::time::{is_clock, is_date};
use super::time_column::has_parts;
use super::{ReadContext, ReadOptions};
use crate::InputError;

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    /// What sensors read.
    Readings,
    /// Who hears whom.
    Links,
    /// Where motes are.
    Positions,
    /// What else is known of motes. No file is taken for this by its looks.
    Motes,
}

impl FromStr for Contents {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        one_of(
            text,
            &[Self::Readings, Self::Links, Self::Positions, Self::Motes]
                .map(|all| (all.word(), all)),
        )
    }
}

impl Contents {
    pub(super) fn word(self) -> &'static str {
        ["readings", "links", "positions", "motes"][self as usize]
    }

    fn other_file(self) -> &'static str {
        match self {
            Self::Readings => "a file that holds no readings",
            Self::Links => "a file that holds no links",
            Self::Positions => "a file that holds no positions",
            Self::Motes => "a file that holds no motes",
        }
    }

    /// What `table` looks like, if like anything.
    pub(super) fn of(table: &Table<'_>, reader: &ReadContext<'_>) -> Option<Self> {
        let Some(header) = &table.header else { return Self::without_header(table, reader) };
        let has = |role| header.has(role, reader.options);
        let is_dated = table.sample.first().is_some_and(|row| row.cells().any(is_date));
        let has_times = has_times(table, reader.options);
        if table.format().is_some_and(Format::holds_positions) {
            Some(Self::Positions)
        } else if has(Role::Sender)
            && has(Role::Receiver)
            && (!has(Role::Mote) || has(Role::Delivery))
        {
            Some(Self::Links)
        } else if has_coordinates(table, reader.options) && !has_times {
            Some(Self::Positions)
        } else if table.origin.is_sheet && !has_values(header, table) {
            None
        } else {
            (is_dated || has_times || has(Role::Mote)).then_some(Self::Readings)
        }
    }

    fn without_header(table: &Table<'_>, reader: &ReadContext<'_>) -> Option<Self> {
        if is_tossim(table) {
            return Some(Self::Links);
        }
        if is_intel(table) || reader.options.numbers_columns() {
            return Some(Self::Readings);
        }
        table.sample.iter().map(|row| row.width()).max().filter(|&width| width == 3)?;
        // A mote has one position, but several links, and those lead to other motes.
        let firsts: HashSet<_> = table.sample_of(0).collect();
        let pairs: HashSet<_> = table.sample.iter().map(|row| [row.cell(0), row.cell(1)]).collect();
        let is_ratio = |cell| Number::parse(cell).is_some_and(|number| number.to_f64() <= 1.0);
        let leads_to_motes = table.sample_of(1).all(|cell| firsts.contains(cell));
        let is_links =
            pairs.len() > firsts.len() || leads_to_motes && table.sample_of(2).all(is_ratio);
        Some(if is_links { Self::Links } else { Self::Positions })
    }

    /// Hands `add` the tables at `paths`. Of a folder or an archive, it gets those that hold this.
    pub(super) fn for_each_table(
        self,
        paths: &[PathBuf],
        reader: &mut ReadContext<'_>,
        mut add: impl FnMut(&mut Table<'_>, &mut ReadContext<'_>) -> Result<Header, InputError>,
    ) -> Result<(), InputError> {
        let (mut is_empty, mut logs) = (true, Vec::new());
        reader.takes_rows_of_words = self == Self::Motes;
        for_each_table(paths, reader, |table, reader| {
            let has_motes =
                table.header.as_ref().is_some_and(|header| header.has(Role::Mote, reader.options));
            let is_log = table.origin.is_sheet && has_times(table, reader.options);
            let looks = if self == Self::Motes && has_motes && !is_log {
                Some(self)
            } else {
                Self::of(table, reader)
            };
            if table.origin.is_member && looks != Some(self) {
                if self == Self::Positions && has_coordinates(table, reader.options) {
                    logs.push(table.start.clone());
                } else {
                    reader.leave_out(&table.start, self.other_file());
                }
                return Ok(());
            }
            is_empty = false;
            add(table, reader).map(drop).map_err(|error| match (error, looks) {
                (
                    InputError::File { path, line, cause },
                    Some(other @ (Self::Links | Self::Positions)),
                ) if other != self && table.header.is_some() => InputError::File {
                    path,
                    line,
                    cause: format!("{cause}; it looks like a file for --{}", other.word()),
                },
                (error, _) => error,
            })
        })?;
        // Readings give the positions only where no table is there just for that.
        // A pipe cannot be read again.
        if is_empty && !logs.is_empty() && paths.iter().all(|path| path.is_dir() || path.is_file())
        {
            return for_each_table(paths, reader, |table, reader| {
                let is_log = has_coordinates(table, reader.options);
                if is_log { add(table, reader).map(drop) } else { Ok(()) }
            });
        }
        logs.iter().for_each(|start| reader.leave_out(start, self.other_file()));
        match paths.first().filter(|_| is_empty) {
            Some(path) => Err(InputError::io(path)(io::Error::other(format!(
                "no file in it holds {}",
                self.word()
            )))),
            None => Ok(()),
        }
    }
}

/// Whether the headings of `table` name times or epochs.
pub(crate) fn has_times(table: &Table<'_>, options: &ReadOptions) -> bool {
    table.header.as_ref().is_some_and(|header| {
        [Role::Time, Role::Date, Role::Epoch].into_iter().any(|role| header.has(role, options))
            || has_parts(header, table)
    })
}

/// Whether some column has numbers that neither name a mote nor count the rows. A logger's
/// workbook has a sheet of events without any.
fn has_values(header: &Header, table: &Table<'_>) -> bool {
    header.columns.iter().enumerate().any(|(index, column)| {
        Role::Mote.rank(&column.heading).is_none()
            && column.text != "#"
            && table.sample_of(index).any(is_measurement)
    })
}

fn has_coordinates(table: &Table<'_>, options: &ReadOptions) -> bool {
    let has = |role| table.header.as_ref().is_some_and(|header| header.has(role, options));
    has(Role::X) && has(Role::Y) || has(Role::Latitude) && has(Role::Longitude)
}

/// Whether `table` is a file of TOSSIM's gains and noise floors.
pub(crate) fn is_tossim(table: &Table<'_>) -> bool {
    let is_keyword =
        |cell: &str| ["gain", "noise"].iter().any(|word| word.eq_ignore_ascii_case(cell));
    table.header.is_none() && table.sample_of(0).any(is_keyword)
}

/// Whether `table` is laid out as the Intel lab's readings are.
pub(crate) fn is_intel(table: &Table<'_>) -> bool {
    let is_dated = |row: &Row| is_date(row.cell(0)) && is_clock(row.cell(1));
    table.header.is_none()
        && matches!(table.separator, Separator::Space | Separator::Tab)
        && table.sample.first().is_some_and(is_dated)
}
