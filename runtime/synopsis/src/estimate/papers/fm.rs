//! The classic Flajolet-Martin estimate, from the lowest clear level R of each bitmap.
//!
//! It never gives less than `m/φ` for `m` bitmaps, and is far too high below a few times that. The
//! interval therefore comes from the true mean and variance of R, which hold for any total.

use super::{VAST, positive_root};
use crate::papers::{Fm, Radix};
use crate::{Estimate, Synopsis, Z_95};

/// Flajolet and Martin's φ: the mean of R tends to `log2(φ n)`.
const PHI: f64 = 0.773_51;

/// The limit of the standard deviation of R.
const DEVIATION: f64 = 1.121_27;

impl Fm {
    pub(super) fn published(&self, state: &[u32]) -> f64 {
        if state.iter().all(|&word| word == 0) {
            return 0.0;
        }
        let bitmaps = f64::from(self.bitmaps);
        bitmaps / PHI * (self.sum_of_gaps(state) / bitmaps).exp2()
    }

    /// The total whose mean R is the one seen, and those for which it is not unusual.
    pub(super) fn calibrated(&self, state: &[u32]) -> Estimate {
        let set_cells: f64 = state.iter().map(|word| f64::from(word.count_ones())).sum();
        if set_cells == 0.0 {
            return Estimate::exact(0.0);
        }
        let (bitmaps, seen) = (f64::from(self.bitmaps), self.sum_of_gaps(state));
        let load_where = |sum: f64, deviations: f64| {
            positive_root(1.0 / bitmaps, VAST, |load| {
                let (mean, variance) = moments_of_gap(load);
                sum - bitmaps * mean - deviations * (bitmaps * variance).sqrt()
            })
        };
        // The sum is a whole number, hence the halves.
        let (low, high) = (load_where(seen - 0.5, Z_95), load_where(seen + 0.5, -Z_95));
        // The summation insert shares items out evenly, which raises R as up to half an item more
        // in each bitmap would, and less when there are only a few.
        let low = low - (low / 8.0).min(0.5);
        let [value, low, high] = [load_where(seen, 0.0), low, high].map(|load| load * bitmaps);
        Estimate { value, low, high }.whole_from(set_cells)
    }

    pub(super) fn standard_error(&self) -> f64 {
        DEVIATION * core::f64::consts::LN_2 / f64::from(self.bitmaps).sqrt()
    }

    fn sum_of_gaps(&self, state: &[u32]) -> f64 {
        self.first_gaps(state).map(f64::from).sum()
    }
}

/// The mean and variance of R in a bitmap with a Poisson number of items, `load` on average.
fn moments_of_gap(load: f64) -> (f64, f64) {
    // Levels that expect 32 items or more are as good as set.
    let sure_levels = (load.log2().floor() - 5.0).max(0.0);
    let (mut expected_items, mut all_set) = (load / sure_levels.exp2(), 1.0);
    let (mut mean, mut mean_square, mut odd) = (0.0, 0.0, 1.0);
    while all_set > 1e-12 {
        expected_items /= 2.0;
        all_set *= -(-expected_items).exp_m1();
        (mean, mean_square, odd) = (mean + all_set, mean_square + odd * all_set, odd + 2.0);
    }
    (sure_levels + mean, mean_square - mean * mean)
}

impl Radix {
    pub(super) fn total(&self, state: &[u32]) -> Estimate {
        // Margins are combined about the calibrated values, since biases do not add in quadrature.
        let (mut published, mut calibrated, mut weight) = (0.0, Estimate::exact(0.0), 1.0);
        for sketch in state.chunks_exact(self.fm.words()) {
            published += weight * self.fm.published(sketch);
            let digit = self.fm.calibrated(sketch);
            let low = calibrated.low + weight * digit.low;
            calibrated = calibrated.plus(weight, digit);
            // With a few items the truth is often the very end of the interval, not far within it.
            if digit.value < self.fm.bitmaps.into() {
                calibrated.low = low;
            }
            weight *= f64::from(self.base);
        }
        calibrated.around(published)
    }
}
