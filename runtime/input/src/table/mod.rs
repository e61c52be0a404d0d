//! Files of rows and columns. Titles, headers, separators, quotes and remarks are dealt with here,
//! once.

mod head;
mod header;
mod headings;
mod key;
mod records;
mod row;
mod sample;

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::path::PathBuf;

use self::head::Head;
pub(super) use self::head::{INTEL_COLUMNS, is_value};
pub(super) use self::header::{Column, Header, role_of};
use self::headings::is_units;
pub(super) use self::key::Key;
use self::records::Records;
pub(super) use self::row::{Row, Separator};
use super::ReadContext;
use super::context::Location;
use super::format::{Decoded, Format, decode};
use super::limits::{COLUMNS, HEAD_LINES, LINE_BYTES};
use super::source::{Origin, for_each_source, stem_of};
use crate::InputError;
use crate::time::zone_in_title;

/// What a row of totals begins with.
#[rustfmt::skip]
const TOTALS: [&str; 27] = [
    "total", "totals", "grand total", "sum", "count", "rows", "mean", "average", "avg", "median",
    "min", "max", "minimum", "maximum", "stddev", "stdev", "std dev", "std", "standard deviation",
    "summe", "gesamt", "mittelwert", "durchschnitt", "somme", "moyenne", "suma", "promedio",
];

const FOOTER_ROWS: usize = 10;

pub(super) const SHORT_ROW: &str = "a row that is short or has no mote";

/// A file that has been read as far as needed to know its form.
pub(super) struct Table<'a> {
    pub header: Option<Header>,
    pub separator: Separator,
    pub origin: Origin,
    /// Whether a line of JSON comes first, as in K7.
    pub has_json: bool,
    /// The first line that is not blank.
    pub start: Location,
    /// A zone that a line above the header names.
    pub title_zone: Option<(Location, String)>,
    /// The first rows of data, to tell by what the columns hold.
    pub sample: Vec<Row>,
    records: Records<'a>,
    /// The lines that have been looked at, but not yet handed on.
    held: VecDeque<Row>,
    /// Whether spaces align the columns, so that two of them enclose no gap.
    is_aligned: bool,
    /// Where the headings then stand, in characters.
    heading_spans: Vec<Range<usize>>,
    /// The column whose date and time a space has parted.
    split_time: Option<usize>,
}

/// Hands `visit` each table at `paths`, or the error that a file is none.
pub(super) fn for_each_table(
    paths: &[PathBuf],
    reader: &mut ReadContext<'_>,
    mut visit: impl FnMut(&mut Table<'_>, &mut ReadContext<'_>) -> Result<(), InputError>,
) -> Result<(), InputError> {
    let mut is_empty = true;
    for_each_source(paths, reader.volume, &mut |source| {
        let (start, origin) = (Location { path: source.path.into(), line: 1 }, source.origin);
        let tables = match decode(source, reader)? {
            Decoded::Text(lines) => vec![(Records::Text(lines), start.clone())],
            Decoded::Grids(grids) => Vec::from_iter(grids.into_iter().map(|grid| {
                let start = grid.start.clone();
                (Records::Grid(grid), start)
            })),
            Decoded::Other(place, what) if origin.is_member => {
                reader.tally("other", 1, || format!("{place}: a file is left out: {what}"));
                return Ok(());
            }
            Decoded::Other(place, what) => return Err(place.error(what)),
        };
        // A workbook of several sheets is like a folder.
        let (is_member, mut has_tables) = (origin.is_member || tables.len() > 1, false);
        for (records, own_start) in tables {
            let origin = Origin { is_member, is_sheet: own_start.path != start.path, ..origin };
            if let Some(mut table) = Table::open(records, origin, own_start, reader)? {
                visit(&mut table, reader)?;
                (is_empty, has_tables) = (false, true);
            }
        }
        match has_tables {
            true => {}
            false if origin.is_member => reader.leave_out(&start, "an empty file"),
            false => return Err(start.error("the file is empty")),
        }
        Ok(())
    })?;
    match paths.first().filter(|_| is_empty) {
        Some(path) => Err(InputError::io(path)(io::Error::other("there are no tables in it"))),
        None => Ok(()),
    }
}

impl<'a> Table<'a> {
    fn open(
        mut records: Records<'a>,
        origin: Origin,
        start: Location,
        reader: &mut ReadContext<'_>,
    ) -> Result<Option<Self>, InputError> {
        let (mut first, mut row, mut bytes) = (Vec::new(), Row::at(start), 0);
        while first.len() < HEAD_LINES && bytes < 2 * LINE_BYTES && records.read(&mut row)? {
            if !row.text.chars().all(|c| c.is_whitespace() || Separator::SIGNS.contains(&c)) {
                bytes += row.text.len();
                first.push(row.clone());
            }
        }
        let Some(start) = first.first().map(|row| row.place.clone()) else { return Ok(None) };
        let format = records.format();
        let has_json =
            format.is_none() && first[0].text.trim_start_matches([' ', '"']).starts_with('{');
        first.drain(..usize::from(has_json));

        let head = match format {
            Some(format) => Head::of_grid(&first, format, reader.options),
            None => Head::of(&first, reader.options),
        };
        if let Some(row) = head.rows.iter().find(|row| row.width() > COLUMNS) {
            return Err(row
                .place
                .error(format!("there are more than the limit of {COLUMNS} columns")));
        }
        head.data_above().for_each(|row| reader.leave_out(&row.place, "a row above the header"));
        let (header, body) = match head.header {
            Some(index) => {
                let (mut header, body) = headings::read(&head, index, format, reader);
                header.skip_and_keep(reader);
                (Some(header), body)
            }
            None => (None, head.body()),
        };
        let has_wide_gaps = |(line, row): (&Row, &Row)| {
            row.len() >= head.width && line.text.trim().replace('\t', " ").contains("  ")
        };
        let is_aligned =
            first.iter().zip(&head.rows).skip(head.header.unwrap_or(body)).any(has_wide_gaps);
        let titles = &first[..head.header.unwrap_or(body)];
        let mut table = Self {
            split_time: header.as_ref().and_then(|header| head.split_time(header.columns.len())),
            is_aligned,
            heading_spans: head
                .header
                .filter(|_| is_aligned)
                .map_or(Vec::new(), |index| head.rows[index].spans()),
            title_zone: titles.iter().find_map(|title| {
                Some((title.place.clone(), zone_in_title(&title.text)?.to_owned()))
            }),
            header,
            separator: head.separator,
            origin,
            has_json,
            start,
            sample: Vec::new(),
            records,
            held: first.split_off(body).into(),
        };
        let width = table.header.as_ref().map_or(head.width, |header| header.columns.len());
        for mut row in table.held.clone() {
            table.cut(&mut row, width);
            if row.filled() > 1 && !table.is_no_data(&row) && !table.is_like_footer(&row, reader) {
                table.sample.push(row);
            }
        }
        Ok(Some(table))
    }

    /// Gives a table without a header the `headings` that its layout is known to have.
    pub fn assume(&self, headings: &[&str]) -> Header {
        let place = self.sample.first().map_or(&self.start, |row| &row.place);
        Header::new(place.clone(), headings.iter().copied())
    }

    /// Hands `visit` each row of data. None has more than `width` cells, but some may have fewer.
    pub fn for_each_row(
        &mut self,
        width: usize,
        reader: &mut ReadContext<'_>,
        mut visit: impl FnMut(&Row, &mut ReadContext<'_>) -> Result<(), InputError>,
    ) -> Result<(), InputError> {
        let mut row = Row::at(self.start.clone());
        // A mote or a variable may be called `mean`, so such a row waits for one that shows it data.
        let mut footer: Vec<Row> = Vec::new();
        loop {
            match self.held.pop_front() {
                Some(held) => row = held,
                None if self.records.read(&mut row)? => {}
                None => break,
            }
            self.cut(&mut row, width);
            if self.is_no_data(&row) {
                continue;
            }
            if self.header.as_ref().is_some_and(|header| header.is_rivalled_by(&row)) {
                return Err(row.place.error("this is a second header, with other columns; give each table a file of its own"));
            }
            if self.is_lone_cell(&row, width) || row.width() > width && self.is_prose(&row) {
                let what = if is_value(row.cell(0)) { SHORT_ROW } else { "a line of text" };
                reader.leave_out(&row.place, what);
            } else if self.is_like_footer(&row, reader) && footer.len() < FOOTER_ROWS {
                footer.push(row.clone());
            } else {
                for row in footer.iter().chain([&row]) {
                    if row.width() > width {
                        return Err(self.too_wide(row, width));
                    }
                    visit(row, reader)?;
                }
                footer.clear();
            }
        }
        footer
            .iter()
            .for_each(|row| reader.leave_out(&row.place, "a row of totals or words at the end"));
        if let Some(line) = self.records.first_guess() {
            let place = Location { line, ..self.start.clone() };
            reader.tally("encoding", 1, || {
                format!("{place}: a file that is not UTF-8 is read as Windows-1252, unless --encoding names another")
            });
        }
        Ok(())
    }

    /// How it is stored, in words.
    pub fn form(&self) -> String {
        let packing = [(self.origin.is_gzipped, "gzip, "), (self.origin.is_archived, "tar, ")];
        let packing: String = packing.iter().filter(|(is, _)| *is).map(|(_, word)| *word).collect();
        match &self.records {
            Records::Text(lines) => {
                format!("{packing}{}, separated by {}", lines.encoding(), self.separator.name())
            }
            Records::Grid(grid) => packing + grid.format.name(),
        }
    }

    /// Its format, unless it is delimited text.
    pub fn format(&self) -> Option<Format> {
        self.records.format()
    }

    /// The name of its file, without the ending.
    pub fn file_stem(&self) -> String {
        let file = self.start.path.parent().filter(|_| self.origin.is_sheet);
        stem_of(file.unwrap_or(&self.start.path))
    }

    /// Whether each row is surely a record, and no title, comment or footer.
    fn has_keys(&self) -> bool {
        self.format().is_some_and(Format::has_keys)
    }

    fn cut(&self, row: &mut Row, width: usize) {
        row.split(self.separator);
        if self.separator == Separator::Space {
            // In the Intel lab's file, two spaces enclose a missing value.
            if self.is_aligned || row.width() > width + usize::from(self.split_time.is_some()) {
                row.close_up();
            }
            self.split_time.into_iter().for_each(|column| row.join(column));
            // A row that ends early may have been cut off amid a number, and stays short.
            if (2..self.heading_spans.len()).contains(&row.len())
                && let Some(lined_up) = row.lined_up(&self.heading_spans)
                && lined_up.width() == width
            {
                *row = lined_up;
            }
        }
    }

    /// Whether `row` is blank, a comment, a mark of the end, or the header again.
    fn is_no_data(&self, row: &Row) -> bool {
        let first = row.cell(0);
        let is_comment = first == "#" || first.starts_with("# ") || first.starts_with("##");
        let is_end = row.width() == 1 && (first == "EOF" || first.starts_with("```"));
        let is_header = self.header.as_ref().is_some_and(|header| header.is_repeated_by(row));
        row.width() == 0 || (is_comment || is_end || is_header) && !self.has_keys()
    }

    /// Whether `row` has one cell, and is not that of a mote or a time whose values are all gaps.
    fn is_lone_cell(&self, row: &Row, width: usize) -> bool {
        let is_usual = || {
            self.sample.first().is_none_or(|usual| is_value(usual.cell(0)) == is_value(row.cell(0)))
        };
        row.width() == 1 && (row.len() < width || !is_usual())
    }

    /// Whether `row` is a sentence that its spaces or commas have cut up.
    fn is_prose(&self, row: &Row) -> bool {
        let values = |row: &Row| row.cells().filter(|cell| is_value(cell)).count();
        !row.cells().take(2).any(is_value)
            && self.sample.first().is_some_and(|usual| values(row) < values(usual))
    }

    fn is_like_footer(&self, row: &Row, reader: &ReadContext<'_>) -> bool {
        let first = row.cells().find(|cell| !cell.is_empty()).unwrap_or_default();
        let is_words = !row.text.contains(char::is_numeric) && is_units(row, reader.options);
        (is_total(first) || is_words && !reader.takes_rows_of_words) && !self.has_keys()
    }

    fn too_wide(&self, row: &Row, width: usize) -> InputError {
        let hint = match self.separator {
            Separator::Comma => "; a cell with a comma needs quotes",
            Separator::Space => "; a cell with a space needs quotes",
            _ => "",
        };
        row.place
            .error(format!("the row has {} cells, and the file {width} columns{hint}", row.width()))
    }
}

/// Whether `text` heads a row or a column that sums up the others.
pub(super) fn is_total(text: &str) -> bool {
    let text = text.trim_end_matches(':');
    text.starts_with(char::is_alphabetic)
        && TOTALS.iter().any(|word| word.eq_ignore_ascii_case(text))
}
