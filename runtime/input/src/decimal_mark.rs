//! The numbers of one table: its gaps, and whether a point or a comma comes before the decimals.
//!
//! `1,234` may have three decimals or a thousand. It is read with decimals, and at the table's end
//! that is an error unless its other numbers bear it out.

use super::cell::{is_gap, may_group_thousands, read_marked};
use super::context::{Location, quoted};
use super::number::{Number, Unread};
use super::role::Role;
use super::table::{Header, Row, Separator, role_of};
use super::{DecimalMark, ReadContext, ReadOptions};
use crate::InputError;

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cell {
    Number(Number),
    Gap,
    TooLarge,
    Text,
}

/// Reads the numbers of one table.
pub(super) struct Numbers<'a> {
    options: &'a ReadOptions,
    missing: Vec<f64>,
    among_semicolons: bool,
    columns: Vec<ColumnSeen>,
}

/// What a column has shown so far.
#[derive(Clone, Default)]
struct ColumnSeen {
    /// Of the point and of the comma.
    marks: [MarksSeen; 2],
    /// Its largest number without a mark. Beside `950`, `1,200` is likely to be whole too.
    largest_whole: u64,
    is_below_thousand: bool,
}

#[derive(Clone, Default)]
struct MarksSeen {
    /// Whether the mark has stood where it cannot group thousands.
    is_proven: bool,
    /// The first cell in which it could.
    doubt: Option<(Location, String)>,
}

impl<'a> Numbers<'a> {
    pub fn new(options: &'a ReadOptions, separator: Separator) -> Self {
        let missing = options.missing.iter().filter_map(|text| Number::parse(text.trim()));
        Self {
            options,
            missing: missing.map(Number::to_f64).collect(),
            among_semicolons: separator == Separator::Semicolon,
            columns: Vec::new(),
        }
    }

    /// Takes it as known that the latitudes and longitudes under `header` have no thousands.
    pub fn rule_out_thousands_in_angles(&mut self, header: &Header) {
        for (index, column) in header.columns.iter().enumerate() {
            if matches!(role_of(&column.text, self.options), Some(Role::Latitude | Role::Longitude))
            {
                self.seen(index).is_below_thousand = true;
            }
        }
    }

    pub fn read(&mut self, row: &Row, column: usize) -> Cell {
        self.read_text(row.cell(column), column, &row.place)
    }

    /// Reads `text`, which is the cell in `column` or a part of it.
    pub fn read_text(&mut self, text: &str, column: usize, place: &Location) -> Cell {
        match read_marked(text, self.options.decimal) {
            Ok((number, _)) if self.is_missing(number) => Cell::Gap,
            Ok((number, mark)) => {
                if let Some(mark) = mark.filter(|_| self.options.decimal.is_none()) {
                    self.observe(mark, text, column, place);
                } else if self.among_semicolons {
                    let largest = &mut self.seen(column).largest_whole;
                    *largest = number.units.unsigned_abs().max(*largest);
                }
                Cell::Number(number)
            }
            Err(_) if self.is_gap(text) => Cell::Gap,
            Err(Unread::TooLarge) => Cell::TooLarge,
            Err(Unread::Text) => Cell::Text,
        }
    }

    /// Whether `text` is a gap, as usual or as the user says.
    pub fn is_gap(&self, text: &str) -> bool {
        is_gap(text) || self.options.is_missing(text)
    }

    /// Checks that no number is left in doubt.
    pub fn finish(self, reader: &mut ReadContext<'_>) -> Result<(), InputError> {
        self.check(|_| true, reader)
    }

    /// The same for the columns that are `wanted`, by what all columns show.
    pub fn check(
        &self,
        wanted: impl Fn(usize) -> bool,
        reader: &mut ReadContext<'_>,
    ) -> Result<(), InputError> {
        let [has_points, has_commas] =
            [0, 1].map(|mark| self.columns.iter().any(|column| column.marks[mark].is_proven));
        let any_commas =
            has_commas || self.columns.iter().any(|column| column.marks[1].doubt.is_some());
        let uses_points = !any_commas && (has_points || !self.among_semicolons);
        let columns = self.columns.iter().enumerate().filter(|&(column, _)| wanted(column));
        for (_, ColumnSeen { marks: [point, comma], largest_whole, .. }) in columns {
            let as_decimals =
                comma.doubt.as_ref().and_then(|(_, text)| read_marked(text, None).ok());
            let are_whole = as_decimals
                .is_some_and(|(number, _)| *largest_whole as f64 > 8.0 * number.to_f64().abs());
            let goes_by_semicolons =
                self.among_semicolons && !has_commas && !has_points && !are_whole;
            let point_holds = point.is_proven && !comma.is_proven || uses_points;
            let comma_holds = has_commas && !point.is_proven || goes_by_semicolons;
            let doubts = [(comma, comma_holds), (point, point_holds)];
            let open =
                doubts.iter().find_map(|(mark, holds)| mark.doubt.as_ref().filter(|_| !holds));
            if let Some((place, text)) = open {
                return Err(place.error(format!(
                    "{} may have three decimals, or thousands; say which mark comes before decimals with --decimal point or --decimal comma",
                    quoted(text)
                )));
            }
            if let Some((place, text)) = comma.doubt.as_ref().filter(|_| goes_by_semicolons) {
                reader.tally("decimal", 1, || {
                    format!(
                        "{place}: among semicolons, {} is taken to have three decimals; --decimal point reads it as thousands",
                        quoted(text)
                    )
                });
            }
        }
        Ok(())
    }

    fn seen(&mut self, column: usize) -> &mut ColumnSeen {
        if self.columns.len() <= column {
            self.columns.resize(column + 1, ColumnSeen::default());
        }
        &mut self.columns[column]
    }

    fn is_missing(&self, number: Number) -> bool {
        !self.missing.is_empty() && self.missing.contains(&number.to_f64())
    }

    fn observe(&mut self, mark: DecimalMark, text: &str, column: usize, place: &Location) {
        let ColumnSeen { marks, is_below_thousand, .. } = self.seen(column);
        let evidence = &mut marks[mark as usize];
        if evidence.is_proven && evidence.doubt.is_some() {
            return;
        }
        if *is_below_thousand || !may_group_thousands(text, mark) {
            evidence.is_proven = true;
        } else if evidence.doubt.is_none() {
            evidence.doubt = Some((place.clone(), text.into()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_are_only_grouped_in_threes() {
        let read = |text, mark| read_marked(text, mark).ok().map(|(number, _)| number.to_f64());
        for text in
            ["-1,234.5", "-1.234,5", "-1\u{a0}234,5", "-1'234.5", "－１２３４．５", "-1234,5"]
        {
            assert_eq!(read(text, None), Some(-1234.5), "{text}");
        }
        assert_eq!(read("1,234,567", None), Some(1_234_567.0));
        assert_eq!(read("1,234", Some(DecimalMark::Point)), Some(1234.0));
        assert_eq!(read("1,234", Some(DecimalMark::Comma)), Some(1.234));
        assert_eq!(read("1,23", Some(DecimalMark::Point)), None);
        for text in ["1,23.4", "1.2.3", "12 34", "0,123,456", "1,234,5", "192.168.1.100"] {
            assert_eq!(read(text, None), None, "{text}");
        }
    }
}
