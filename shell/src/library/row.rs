//! A row as a program gets it.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::Duration;

use crate::output::{PrintedRow, number};

/// One row of a query's answer.
///
/// Columns are named by their aliases, or else by their text. A row displays as the line that
/// `--format jsonl` prints, which also has lists, the names of motes, times and statistics.
#[derive(Clone)]
pub struct Row {
    json: String,
    fields: PrintedRow,
}

impl Row {
    pub(super) fn new(mut json: String) -> Self {
        json.truncate(json.trim_end().len());
        Self { fields: serde_json::from_str(&json).expect("rows are printed as JSON"), json }
    }

    /// Its epoch, from 0.
    pub fn epoch(&self) -> u32 {
        self.fields.epoch
    }

    /// The network's time from the start of epoch 0 to the end of this one.
    pub fn elapsed(&self) -> Duration {
        Duration::from_millis(self.fields.elapsed_ms)
    }

    /// The answer in `column`; `None` if that is NULL or no number, or there is no such column.
    pub fn value(&self, column: &str) -> Option<f64> {
        number(self.fields.values.get(column)?)
    }

    /// Its 95% interval, over the motes that got through. An exact answer has none.
    pub fn interval(&self, column: &str) -> Option<RangeInclusive<f64>> {
        let [low, high] = self.fields.bounds.get(column)?;
        Some(number(low)?..=number(high)?)
    }

    /// The exact answer over all live motes, in a simulation with `--truth`.
    pub fn truth(&self, column: &str) -> Option<f64> {
        number(self.fields.truth.get(column)?)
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
