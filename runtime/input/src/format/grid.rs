//! Rows of cells in memory. A later row may be wider, so none is handed on before all are read.

use std::collections::VecDeque;
use std::iter::repeat_n;
use std::ops::Range;

use crate::context::Location;
use crate::limits::{COLUMNS, LINE_BYTES};
use crate::number::Number;
use crate::{DecimalMark, InputError, ReadContext, ReadOptions};

/// What a grid was read from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Workbook,
    JsonLines,
    Gpx,
    Kml,
    GeoJson,
}

impl Format {
    pub fn name(self) -> &'static str {
        ["xlsx", "JSON Lines", "GPX", "KML", "GeoJSON"][self as usize]
    }

    /// Whether its first row is surely the header, since that was made of its keys.
    pub fn has_keys(self) -> bool {
        self != Self::Workbook
    }

    pub fn holds_positions(self) -> bool {
        matches!(self, Self::Gpx | Self::Kml | Self::GeoJson)
    }
}

pub(crate) struct Grid {
    pub format: Format,
    /// Where it begins. For one of several sheets, the sheet's name follows the workbook's path.
    pub start: Location,
    /// The cells of all rows, with tabs between those of one.
    text: String,
    rows: VecDeque<GridRow>,
    /// From the first column that has a cell to the last.
    columns: Option<Range<usize>>,
}

struct GridRow {
    line: usize,
    text: Range<usize>,
    width: usize,
}

impl Grid {
    pub(super) fn new(format: Format, start: Location) -> Self {
        Self { format, start, text: String::new(), rows: VecDeque::new(), columns: None }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The number of its cells, even if empty.
    pub(super) fn cells(&self) -> usize {
        self.rows.len() * self.columns.as_ref().map_or(0, Range::len)
    }

    pub(super) fn bytes(&self) -> usize {
        self.text.len()
    }

    /// Adds the row at `line`. Its `cells` come in the order of their columns, each column once.
    pub(super) fn push_row(
        &mut self,
        line: usize,
        cells: impl IntoIterator<Item = (usize, impl AsRef<str>)>,
    ) -> Result<(), InputError> {
        let (start, mut width) = (self.text.len(), 0);
        for (column, cell) in cells {
            let (cell, place) = (cell.as_ref(), || Location { line, ..self.start.clone() });
            if column >= COLUMNS {
                return Err(
                    place().error(format!("there are more than the limit of {COLUMNS} columns"))
                );
            }
            if self.text.len() - start + cell.len() > LINE_BYTES {
                return Err(place().error("a row is longer than the limit of 1 MiB"));
            }
            self.text.extend(repeat_n('\t', column + 1 - width.max(1)));
            if cell.contains(['\t', '"']) {
                self.text.extend(["\"", &cell.replace('"', "\"\""), "\""]);
            } else {
                self.text.push_str(cell);
            }
            width = column + 1;
            let known = self.columns.get_or_insert(column..width);
            *known = known.start.min(column)..known.end.max(width);
        }
        self.rows.extend((width > 0).then_some(GridRow {
            line,
            text: start..self.text.len(),
            width,
        }));
        Ok(())
    }

    /// Adds a row above all others.
    pub(super) fn push_header(
        &mut self,
        line: usize,
        headings: Vec<(usize, String)>,
    ) -> Result<(), InputError> {
        self.push_row(line, headings).map(|()| self.rows.rotate_right(1))
    }

    /// Adds the next row to `text`, with tabs between its cells, and gives its line.
    pub fn read_into(&mut self, text: &mut String) -> Option<usize> {
        let (row, columns) = (self.rows.pop_front()?, self.columns.as_ref()?);
        text.push_str(&self.text[row.text][columns.start..]);
        text.extend(repeat_n('\t', columns.end - row.width));
        Some(row.line)
    }
}

/// Refuses a file whose grids have too many `cells`, as a few that lie far apart would give it.
pub(super) fn check_cells(
    cells: usize,
    place: &Location,
    reader: &ReadContext<'_>,
) -> Result<(), InputError> {
    let most = reader.volume.values;
    if cells > most {
        return Err(place.error(format!(
            "there are more than the limit of {most} cells, counting the empty ones"
        )));
    }
    Ok(())
}

/// The cell for `text`, in which any number has a decimal point whatever `--decimal` says.
pub(super) fn number_cell(text: &str, options: &ReadOptions) -> String {
    match options.decimal {
        Some(DecimalMark::Comma) if Number::parse(text).is_some() => text.replace('.', ","),
        _ => text.into(),
    }
}
