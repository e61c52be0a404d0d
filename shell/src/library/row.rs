//! A row as a program gets it.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::Duration;

use motesql_planner::Answer;

use crate::output::Column;

/// One row of a query's answer.
///
/// Columns are named by their aliases, or else by their text. A row displays as the line that
/// `--format jsonl` prints, which also has lists, the names of motes, times and statistics.
#[derive(Clone)]
pub struct Row {
    json: String,
    epoch: u32,
    elapsed: Duration,
    cells: Vec<Cell>,
}

/// What a row has in one column, as far as that is numbers.
#[derive(Clone)]
struct Cell {
    column: String,
    value: Option<f64>,
    interval: Option<RangeInclusive<f64>>,
    truth: Option<f64>,
}

impl Row {
    /// `json` is the line that `row` prints as.
    pub(super) fn new(row: &motesql_station::Row, mut json: String, columns: &[Column]) -> Self {
        json.truncate(json.trim_end().len());
        let cell = |(index, (column, answer)): (usize, (&Column, &Option<Answer>))| {
            let bounds = answer.as_ref().and_then(|answer| answer.bounds.as_ref());
            let truth = row.truth.as_ref().and_then(|truth| truth[index].as_ref());
            Cell {
                column: column.name.clone(),
                value: answer.as_ref().and_then(|answer| column.number(&answer.value)),
                interval: bounds
                    .and_then(|[low, high]| Some(column.number(low)?..=column.number(high)?)),
                truth: truth.and_then(|truth| column.number(truth)),
            }
        };
        let cells = columns.iter().zip(&row.answers).enumerate().map(cell).collect();
        let elapsed = Duration::from_millis(row.elapsed.as_millis().unsigned_abs());
        Self { json, epoch: row.epoch.0, elapsed, cells }
    }

    /// The row's epoch, from 0.
    pub fn epoch(&self) -> u32 {
        self.epoch
    }

    /// The network's time from the start of epoch 0 to the end of this one.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The answer in `column`; `None` if that is NULL or no number, or there is no such column.
    pub fn value(&self, column: &str) -> Option<f64> {
        self.cell(column)?.value
    }

    /// A column's 95% interval, over the motes that got through. An exact answer has none.
    pub fn interval(&self, column: &str) -> Option<RangeInclusive<f64>> {
        self.cell(column)?.interval.clone()
    }

    /// The exact answer over all live motes, in a simulation with `--truth`.
    pub fn truth(&self, column: &str) -> Option<f64> {
        self.cell(column)?.truth
    }

    fn cell(&self, column: &str) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.column == column)
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.json)
    }
}

impl fmt::Debug for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.json)
    }
}
