//! What the first rows of a table show of a column.

use std::collections::HashSet;

use super::Table;
use crate::cell::{is_gap, is_measurement};

impl Table<'_> {
    /// The first cells of `column` that are no gaps.
    pub fn sample_of(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.sample.iter().map(move |row| row.cell(column)).filter(|cell| !is_gap(cell))
    }

    /// Whether `column` has such cells, and all are as `wanted`.
    pub fn is_all(&self, column: usize, wanted: impl Fn(&str) -> bool) -> bool {
        self.sample_of(column).next().is_some() && self.sample_of(column).all(wanted)
    }

    /// How many of them differ.
    pub fn distinct(&self, column: usize) -> usize {
        HashSet::<_>::from_iter(self.sample_of(column)).len()
    }

    pub fn holds_words(&self, column: usize) -> bool {
        self.is_all(column, |cell| !is_measurement(cell))
    }

    /// The cells of `column`, if each row has a whole number there.
    pub fn whole_numbers(&self, column: usize) -> Option<Vec<i64>> {
        // A data frame with gaps writes its counts as `1.0`.
        let whole = |cell: &str| cell.strip_suffix(".0").unwrap_or(cell).parse().ok();
        self.sample.iter().map(|row| whole(row.cell(column))).collect()
    }

    /// Whether `column` goes up, or down, by one from nearly each row to the next.
    pub fn counts_rows(&self, column: usize) -> bool {
        let numbers = self.whole_numbers(column).unwrap_or_default();
        let steps = |step| {
            numbers.windows(2).filter(|pair| pair[0].checked_add(step) == Some(pair[1])).count()
        };
        numbers.len() > 1 && 10 * steps(1).max(steps(-1)) >= 9 * (numbers.len() - 1)
    }
}
