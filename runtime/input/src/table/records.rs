//! Where a table's rows come from, before they are cut into cells.

use super::row::{Row, has_open_quote};
use crate::context::Location;
use crate::format::{Format, Grid};
use crate::limits::QUOTED_LINES;
use crate::{InputError, Lines};

pub(super) enum Records<'a> {
    Text(Lines<'a>),
    Grid(Grid),
}

impl Records<'_> {
    /// Reads the next into `row`, and tells whether there was one.
    pub fn read(&mut self, row: &mut Row) -> Result<bool, InputError> {
        row.text.clear();
        match self {
            Self::Text(lines) => read_lines(lines, row),
            Self::Grid(grid) => {
                Ok(grid.read_into(&mut row.text).map(|line| row.place.line = line).is_some())
            }
        }
    }

    pub fn format(&self) -> Option<Format> {
        match self {
            Self::Text(_) => None,
            Self::Grid(grid) => Some(grid.format),
        }
    }

    /// The first line so far whose encoding had to be guessed.
    pub fn first_guess(&self) -> Option<usize> {
        match self {
            Self::Text(lines) => lines.first_guess(),
            Self::Grid(_) => None,
        }
    }
}

/// Reads the next line, with any that belong to a cell in quotes.
fn read_lines(lines: &mut Lines<'_>, row: &mut Row) -> Result<bool, InputError> {
    row.place.line = lines.number() + 1;
    for joined in 0..QUOTED_LINES {
        let more = lines.read_into(&mut row.text).map_err(|error| {
            Location { line: lines.number(), ..row.place.clone() }.error(error.to_string())
        })?;
        if !more && joined > 0 {
            break;
        }
        if !has_open_quote(&row.text) {
            return Ok(more);
        }
        row.text.push('\n');
    }
    Err(row.place.error(format!("a quote is not closed within {QUOTED_LINES} lines")))
}
