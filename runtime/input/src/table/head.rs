//! Telling from a file's first lines what separates its cells, and which line is its header.

use std::cmp::Reverse;

use super::header::role_of;
use super::{Row, Separator};
use crate::ReadOptions;
use crate::cell::is_measurement;
use crate::format::Format;
use crate::limits::COLUMNS;
use crate::role::Role;
use crate::time::{is_clock, is_date};

/// Rows of units and the like that may stand between a header and its data.
pub(super) const MOST_SUBHEADINGS: usize = 3;

/// The columns of the Intel lab's file, which has no header.
pub(crate) const INTEL_COLUMNS: [&str; 8] =
    ["date", "time", "epoch", "moteid", "temperature", "humidity", "light", "voltage"];

/// A file's first rows as one separator cuts them.
pub(super) struct Head {
    pub separator: Separator,
    /// With runs of spaces closed up.
    pub rows: Vec<Row>,
    /// The usual number of cells in a row of data.
    pub width: usize,
    /// Among spaces, the most cells that a row of data has if two spaces enclose a gap.
    open_width: usize,
    pub header: Option<usize>,
    /// For each row, whether it has a number or a time, and another cell.
    is_data: Vec<bool>,
    /// Whether the header has a heading that is known, and data that fits it.
    is_certain: bool,
}

impl Head {
    /// The likeliest reading of `lines`.
    pub fn of(lines: &[Row], options: &ReadOptions) -> Self {
        let mut best: Option<(Self, (usize, bool))> = None;
        let occurs = |separator: &Separator| {
            let sign = Separator::SIGNS.get(*separator as usize);
            sign.is_none_or(|&sign| lines.iter().any(|line| line.text.contains(sign)))
        };
        for separator in Separator::ALL.into_iter().filter(occurs) {
            let head = Self::cut(lines, separator, options);
            if head.is_certain && (separator != Separator::Space || head.clean_rows() > 0) {
                return head;
            }
            // Titles and times have spaces too, so those must explain clearly more.
            let weight = if separator == Separator::Space { 1 } else { 2 };
            let merit = (weight * head.clean_rows(), head.header.is_some());
            if best.as_ref().is_none_or(|(_, best)| merit > *best) {
                best = Some((head, merit));
            }
        }
        best.expect("spaces are always tried").0
    }

    /// The reading of the `lines` of a grid.
    pub fn of_grid(lines: &[Row], format: Format, options: &ReadOptions) -> Self {
        let head = Self::cut(lines, Separator::Tab, options);
        if format.has_keys() { Self { header: Some(0), ..head } } else { head }
    }

    fn cut(lines: &[Row], separator: Separator, options: &ReadOptions) -> Self {
        let (mut rows, mut open_widths) = (lines.to_vec(), Vec::new());
        for row in &mut rows {
            row.split(separator);
            open_widths.push(row.width());
            if separator == Separator::Space {
                row.close_up();
                join_units(row);
            }
        }
        let is_data: Vec<_> =
            rows.iter().map(|row| row.len() > 1 && row.cells().any(is_value)).collect();
        let data = rows.iter().zip(&is_data).filter(|&(_, &is_data)| is_data);
        let mut widths: Vec<_> = data.map(|(row, _)| row.width()).collect();
        widths.sort_unstable();
        let usual = widths.chunk_by(|a, b| a == b).max_by_key(|same| same.len());
        let width = usual.map_or(0, |same| same[0]);
        let open_widths = open_widths.into_iter().zip(&is_data).filter(|&(_, &is_data)| is_data);
        let open_width = open_widths.map(|(width, _)| width).max().unwrap_or(0);
        let mut head =
            Self { separator, rows, width, open_width, header: None, is_data, is_certain: false };
        head.find_header(options);
        if separator == Separator::Space {
            head.width = head.width_with_gaps(lines, options).unwrap_or(width);
        }
        head
    }

    /// Among spaces, the number of columns, if the rows fill them only where two spaces enclose a
    /// gap. The usual width of a row does not show that when most rows have one.
    fn width_with_gaps(&self, lines: &[Row], options: &ReadOptions) -> Option<usize> {
        let body = (self.body()..lines.len()).filter(|&index| self.is_data[index]);
        let rows = Vec::from_iter(body.map(|index| {
            let mut row = lines[index].clone();
            row.split(Separator::Space);
            row
        }));
        let dated = dated_column(rows.first()?);
        let columns = match self.header.map(|index| &self.rows[index]) {
            Some(header) => {
                let is_time = |column| role_of(header.cell(column), options) == Some(Role::Time);
                header.width()
                    + usize::from(dated.is_some_and(|date| is_time(date) && !is_time(date + 1)))
            }
            None if dated == Some(0) => INTEL_COLUMNS.len(),
            None => return None,
        };
        let has_gap = |row: &Row| row.len() >= columns && row.filled() < row.width();
        (rows.iter().all(|row| row.width() <= columns) && rows.iter().any(has_gap))
            .then_some(columns)
    }

    /// The first row below the header, or else below any titles.
    pub fn body(&self) -> usize {
        let begins = |&index: &usize| {
            let row = &self.rows[index];
            self.is_data[index] && (is_value(row.cell(0)) || row.width() >= self.width)
        };
        self.header.map_or_else(|| (0..self.rows.len()).find(begins).unwrap_or(0), |row| row + 1)
    }

    /// The rows above the header that could as well be data.
    pub fn data_above(&self) -> impl Iterator<Item = &Row> {
        let above = &self.rows[..self.header.unwrap_or(0)];
        above.iter().filter(|row| row.width() >= self.width.max(2) && is_value(row.cell(0)))
    }

    /// Among spaces, the column of dates whose times of day have no heading of their own.
    pub fn split_time(&self, headings: usize) -> Option<usize> {
        if self.separator != Separator::Space || self.width != headings + 1 {
            return None;
        }
        let rows = self.rows.iter().filter(|row| row.width() <= self.width);
        let dated = rows.filter_map(|row| Some((row.width(), dated_column(row)?)));
        dated.max().map(|(_, column)| column).filter(|&column| column < headings)
    }

    fn find_header(&mut self, options: &ReadOptions) {
        let all = 0..self.rows.len();
        let first_data = self.body();
        let leads_data = |index: usize| {
            self.is_data.iter().skip(index + 1).take(MOST_SUBHEADINGS + 1).any(|&is_data| is_data)
        };
        // Of details such as `Station,North` and a header, the header is the one that data follows.
        let merit = |index: usize| {
            let known = self.known_headings(index, options);
            let is_last = self.is_data.get(index + 1) == Some(&true);
            let has_gaps = self.rows[index].width() == self.open_width;
            let fits =
                self.fits(index) || (known > 1 || has_gaps) && self.separator == Separator::Space;
            (known > 0).then_some((fits && leads_data(index), known, is_last, Reverse(index)))
        };
        // A site's details may come first, as a wider table of one row.
        let heads_details = |index: usize| {
            let [upper, _, lower, _, ..] = &self.rows[index..] else { return false };
            self.is_data[index + 1..index + 4] == [true, false, true]
                && lower.width() == self.width
                && upper.width() > self.width
                && self.known_headings(index + 2, options) > 0
                && lower.cell(0) != upper.cell(0)
        };
        let known = all.clone().filter(|&index| !heads_details(index)).filter_map(merit).max();
        if let Some((true, .., Reverse(index))) = known {
            (self.header, self.is_certain) = (Some(index), true);
            return;
        }
        let has_data = self.is_data.contains(&true);
        let above = || all.clone().take_while(|&index| !has_data || index < first_data);
        let is_text = |&index: &usize| self.rows[index].filled() > 1 && !self.is_data[index];
        // A wide table's headings are numbers if its motes are.
        let heads_dates = |&index: &usize| {
            let below = self.rows.get(index + 1).map_or("", |row| row.cell(0));
            !is_value(self.rows[index].cell(0)) && self.fits(index) && is_date(below)
        };
        let lists_motes =
            |&index: &usize| role_of(self.rows[index].cell(0), options) == Some(Role::Mote);
        let unfit = known.map(|(.., Reverse(index))| index);
        self.header = above()
            .find(|index| is_text(index) && self.fits(*index) && leads_data(*index))
            .or(Some(first_data).filter(|index| has_data && heads_dates(index)))
            .or(unfit.filter(|_| self.separator != Separator::Space || !has_data))
            .or(above().find(is_text).filter(|_| !has_data))
            .or(above().find(lists_motes).filter(|_| !has_data));
    }

    fn known_headings(&self, index: usize, options: &ReadOptions) -> usize {
        let row = &self.rows[index];
        let roles =
            row.cells().filter(|cell| !is_value(cell)).filter_map(|cell| role_of(cell, options));
        // A row with numbers is data, such as `gain 1 2 -80`, unless those name motes or attributes.
        let counts = |role: &Role| match role {
            Role::Mote | Role::Time | Role::Date | Role::Epoch => true,
            // Loggers have it as an attribute, in any row.
            Role::Rssi => false,
            _ => !self.is_data[index],
        };
        let is_dated = row.cells().any(is_date);
        if row.filled() > 1 && !is_dated { roles.filter(counts).count() } else { 0 }
    }

    /// Whether the row has a heading for each cell of the data.
    fn fits(&self, index: usize) -> bool {
        let width = self.rows[index].width();
        match self.separator {
            Separator::Space => {
                let is_full = width > self.width
                    && self.rows[index + 1..]
                        .iter()
                        .any(|row| row.width() == width && is_value(row.cell(0)));
                width == self.width || is_full || self.split_time(width).is_some()
            }
            _ => width >= self.width,
        }
    }

    /// The rows of data in which no cell looks like several.
    fn clean_rows(&self) -> usize {
        let is_several = |cell: &str| {
            let is_spaced = cell.contains(' ') && cell.split_whitespace().all(is_value);
            (is_spaced || cell.contains(Separator::SIGNS)) && !is_value(cell)
        };
        let is_clean = |(row, is_data): &(&Row, &bool)| **is_data && !row.cells().any(is_several);
        self.rows.iter().zip(&self.is_data).filter(is_clean).count()
    }
}

/// The first column that has a date, and a time of day after it.
fn dated_column(row: &Row) -> Option<usize> {
    (0..row.len()).find(|&column| is_date(row.cell(column)) && is_clock(row.cell(column + 1)))
}

/// Whether `cell` is a number, a time or an angle.
pub(crate) fn is_value(cell: &str) -> bool {
    let unsigned = cell.trim_start_matches(['-', '−', '+']);
    let is_angle = unsigned.starts_with(|c: char| c.is_ascii_digit()) && cell.contains('°');
    is_measurement(cell) || is_date(cell) || is_clock(cell) || is_angle
}

/// Among spaces, `temp (°C)` is one heading, and a `#` before the first is none.
fn join_units(row: &mut Row) {
    if row.cell(0) == "#" && !row.cells().any(is_value) {
        row.cells.remove(0);
    }
    for column in (1..row.len().min(COLUMNS)).rev() {
        if row.cell(column).starts_with(['(', '[', '°']) {
            row.join(column - 1);
        }
    }
}
