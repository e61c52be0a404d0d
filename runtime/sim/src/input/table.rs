//! Files of rows and columns. Compression, encodings and separators are dealt with here, once.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use csv::{ReaderBuilder, StringRecord};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;
use motesql_runtime::NodeId;

use super::number::Number;
use crate::SimError;

/// The most text in one file, after unpacking.
const MAX_TEXT_BYTES: u64 = 1 << 30;

/// A message quotes at most this much of a cell.
const QUOTED_CHARS: usize = 40;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// What a cell holds in place of a missing value.
const GAPS: [&str; 6] = ["", "na", "n/a", "nan", "null", "mq"];

pub(super) struct Table<'a> {
    path: &'a Path,
    text: String,
    separator: u8,
}

/// One row that is not blank.
pub(super) struct Row<'a> {
    /// The cells, without the white space around them.
    pub cells: Vec<&'a str>,
    table: &'a Table<'a>,
    offset: usize,
}

/// The names of the columns, from a table's first row.
pub(super) struct Header {
    pub names: Vec<String>,
}

impl<'a> Table<'a> {
    pub fn open(path: &'a Path) -> Result<Self, SimError> {
        let text = read_text(path).map_err(SimError::io(path))?;
        let first_line = text.trim_start().split(['\r', '\n']).next().unwrap_or_default();
        let separator =
            [b'\t', b';', b','].into_iter().find(|&byte| first_line.contains(char::from(byte)));
        let table = Self { path, separator: separator.unwrap_or(b' '), text };
        match table.text.find('\0') {
            Some(offset) => Err(table.error(offset, "this is not a text file".into())),
            None => Ok(table),
        }
    }

    pub fn is_spaced(&self) -> bool {
        self.separator == b' '
    }

    /// Hands each row to `visit`. A file without any is an error.
    pub fn for_each_row(
        &self,
        mut visit: impl FnMut(Row<'_>) -> Result<(), SimError>,
    ) -> Result<(), SimError> {
        let mut builder = ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(self.separator);
        let mut reader = builder.from_reader(self.text.as_bytes());
        let (mut record, mut any) = (StringRecord::new(), false);
        loop {
            let offset = reader.position().byte() as usize;
            if !reader
                .read_record(&mut record)
                .map_err(|error| self.error(offset, error.to_string()))?
            {
                return if any { Ok(()) } else { Err(self.error(0, "the file is empty".into())) };
            }
            let row = Row { cells: record.iter().map(str::trim).collect(), table: self, offset };
            // Otherwise an unclosed quote would swallow the rest of the file in silence.
            if row.cells.iter().any(|cell| cell.contains(['\r', '\n'])) {
                return Err(row.error("a quote is not closed on its line"));
            }
            if row.cells.iter().any(|cell| !cell.is_empty()) {
                any = true;
                visit(row)?;
            }
        }
    }

    /// Hands `visit` three cells of each row: those under the `wanted` names, or the first three if
    /// there is no header. A cell that a row lacks is empty.
    pub fn for_each_triple(
        &self,
        wanted: [&[&str]; 3],
        mut visit: impl FnMut(&Row<'_>, [&str; 3]) -> Result<(), SimError>,
    ) -> Result<(), SimError> {
        let mut layout = None;
        self.for_each_row(|mut row| {
            row.close_up_spaces();
            let (columns, width) = match layout {
                Some(known) => known,
                None if row.is_data() => *layout.insert(([0, 1, 2], 3)),
                None => {
                    let header = row.header();
                    let [a, b, c] = wanted.map(|names| header.require(names, &row));
                    layout = Some(([a?, b?, c?], header.names.len()));
                    return Ok(());
                }
            };
            row.check_width(width)?;
            visit(&row, columns.map(|column| row.cells.get(column).copied().unwrap_or_default()))
        })
    }

    /// An error in the first row that begins at or after `offset`.
    pub fn error(&self, offset: usize, cause: String) -> SimError {
        let start = self.text.len() - self.text[offset..].trim_start_matches(['\r', '\n']).len();
        let ending = if self.text.contains('\n') { '\n' } else { '\r' };
        SimError::File {
            path: self.path.into(),
            line: 1 + self.text[..start].matches(ending).count(),
            cause,
        }
    }
}

fn read_text(path: &Path) -> io::Result<String> {
    let mut file = BufReader::new(File::open(path)?);
    let is_gzip = file.fill_buf()?.starts_with(&GZIP_MAGIC);
    let unpacked: Box<dyn Read> =
        if is_gzip { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
    let mut bytes = Vec::new();
    DecodeReaderBytesBuilder::new()
        .strip_bom(true)
        .build(unpacked)
        .take(MAX_TEXT_BYTES + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_TEXT_BYTES {
        return Err(io::Error::other("longer than the limit of 1 GiB of text"));
    }
    Ok(String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()))
}

impl Row<'_> {
    pub fn error(&self, cause: impl Into<String>) -> SimError {
        self.table.error(self.offset, cause.into())
    }

    /// The error that `cell` is not `what` it should be.
    pub fn bad_cell(&self, cell: &str, what: &str) -> SimError {
        let start: String = cell.chars().take(QUOTED_CHARS).collect();
        self.error(if cell.is_empty() {
            format!("{what} is missing")
        } else {
            format!("`{start}` is not {what}")
        })
    }

    /// Whether the row begins like data and not like a header.
    pub fn is_data(&self) -> bool {
        self.cells.first().is_some_and(|cell| cell.starts_with(|c: char| c.is_ascii_digit()))
    }

    pub fn header(&self) -> Header {
        Header { names: self.cells.iter().map(|name| name.to_lowercase()).collect() }
    }

    /// Where spaces separate the cells, takes a run of them as one.
    pub fn close_up_spaces(&mut self) {
        if self.table.is_spaced() {
            self.cells.retain(|cell| !cell.is_empty());
        }
    }

    /// Cells beyond the last column mean that the row was cut in the wrong places.
    pub fn check_width(&self, columns: usize) -> Result<(), SimError> {
        if self.cells.iter().skip(columns).all(|cell| cell.is_empty()) {
            return Ok(());
        }
        Err(self.error(format!(
            "the row has {} cells, and the file {columns} columns",
            self.cells.len()
        )))
    }

    pub fn mote(&self, cell: &str) -> Result<NodeId, SimError> {
        let id = cell.parse().ok().or_else(|| Number::parse(cell, false)?.whole()?.try_into().ok());
        id.map(NodeId)
            .ok_or_else(|| self.bad_cell(cell, "a mote id (a whole number from 0 to 4294967295)"))
    }

    pub fn number(&self, cell: &str, what: &str) -> Result<Number, SimError> {
        self.try_number(cell).ok_or_else(|| self.bad_cell(cell, what))
    }

    /// A comma is a decimal point among semicolons. Elsewhere it could as well group thousands.
    pub fn try_number(&self, cell: &str) -> Option<Number> {
        Number::parse(cell, self.table.separator == b';')
    }
}

pub(super) fn is_gap(cell: &str) -> bool {
    GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(cell))
}

impl Header {
    /// The column with the first of `names` that is there, ignoring spaces and punctuation.
    pub fn find(&self, names: &[&str]) -> Option<usize> {
        let is = |name: &str, wanted: &str| {
            name.chars().filter(|c| c.is_alphanumeric()).eq(wanted.chars())
        };
        names.iter().find_map(|wanted| self.names.iter().position(|name| is(name, wanted)))
    }

    pub fn require(&self, names: &[&str], row: &Row<'_>) -> Result<usize, SimError> {
        self.find(names).ok_or_else(|| {
            row.error(format!("the header has no column named {}", names.join(" or ")))
        })
    }
}
