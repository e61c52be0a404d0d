//! The maximum-likelihood estimate of a PCSA sketch's total.
//!
//! After `n` items, a cell of rate `r` is still clear with probability `exp(-n r)`. Taking the
//! cells as independent gives a likelihood with a single peak. It needs no special case for small
//! counts, where the classic estimator is far off.

use std::vec::Vec;

use super::{Estimate, Z_95, falling_root};
use crate::Pcsa;

/// Bitmaps times relative variance of a large total in a sketch from [`Pcsa::within`], as
/// `tests/accuracy.rs` measures it. Without the cut it would be 0.42.
const BITMAPS_TIMES_VARIANCE: f64 = 0.45;

/// The cells of one level.
struct Cells {
    rate: f64,
    set: f64,
    clear: f64,
}

impl Pcsa {
    /// The sum of the values in the sketch.
    pub fn total(&self, state: &[u32]) -> Estimate {
        let levels: Vec<_> = self.levels(state).collect();
        let rows: Vec<Cells> = levels
            .iter()
            .map(|row| Cells {
                rate: -(-share_from(row.level + 1) / f64::from(self.bitmaps)).ln_1p(),
                set: row.set.into(),
                clear: (row.cells - row.set).into(),
            })
            .collect();
        let set_cells: f64 = rows.iter().map(|row| row.set).sum();
        let Some(top) = levels.first().filter(|_| set_cells > 0.0) else {
            return Estimate::exact(0.0);
        };
        // The levels above the highest set cell are all clear, and count as one large cell.
        let above = share_from(top.level + 1);
        let clear_rate = above + rows.iter().map(|row| row.clear * row.rate).sum::<f64>();
        let score = |log_n: f64| {
            let pull = |row: &Cells| row.set * row.rate / (log_n.exp() * row.rate).exp_m1();
            rows.iter().map(pull).sum::<f64>() - clear_rate
        };
        let peak = falling_root(-1.0, (set_cells / clear_rate).ln(), score).exp();

        // The Fisher information about ln(n), and the third moment that gives the peak's bias.
        let moment = |power: i32| {
            let of_cell = |load: f64| load.powi(power) / load.exp_m1();
            rows.iter().map(|row| (row.set + row.clear) * of_cell(peak * row.rate)).sum::<f64>()
        };
        let information = moment(2) + peak * above;
        // Independent cells would mean a Poisson number of items; a fixed number varies less.
        let variance = (1.0 / information - 1.0 / peak).max(0.0);
        let value = peak / (1.0 + moment(3) * variance / (2.0 * information));

        // The total is a whole number, and at least one for each set cell.
        let factor = (Z_95 * variance.sqrt()).exp();
        let value = value.max(set_cells);
        let low = (value / factor).floor().max(set_cells);
        Estimate { value, low, high: (value * factor).ceil().max(low + 1.0) }
    }

    /// The relative standard error to expect for a large total. Small ones do better.
    pub fn standard_error(&self) -> f64 {
        (BITMAPS_TIMES_VARIANCE / f64::from(self.bitmaps)).sqrt()
    }
}

/// The share of all items that reach `level`.
fn share_from(level: u32) -> f64 {
    0.5f64.powi(level as i32)
}
