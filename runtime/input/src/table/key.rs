//! The key of a table: the columns that together say which mote or link a row belongs to.

use std::borrow::Cow;

use super::Row;
use crate::cell::is_gap;

/// Usually one column. Without any, all rows are of the same.
#[derive(Clone, Default)]
pub(crate) struct Key(pub Vec<usize>);

impl Key {
    /// The name in `row`. That of several columns has slashes between their cells.
    pub fn of<'a>(&self, row: &'a Row) -> Cow<'a, str> {
        if let [only] = self.0[..] {
            return row.cell(only).into();
        }
        let cells = self.0.iter().map(|&column| row.cell(column)).filter(|cell| !is_gap(cell));
        Vec::from_iter(cells).join("/").into()
    }
}
