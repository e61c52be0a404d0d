//! The second frequency moment, as the mean square of the signed sums.

use std::vec::Vec;

use crate::papers::{Signed, Summing};
use crate::{Estimate, Synopsis, Z_95};

/// Two equally frequent values cancel in half the copies, however frequent they are. With fewer
/// copies than this they cancel in all of them more than 5% of the time.
const FEWEST_FOR_UPPER_END: u8 = 5;

impl Signed {
    /// F2. Over sketches the value is too high by their variance, as the method has it; the
    /// interval allows for that. Over fewer than five exact sums, `high` is infinite.
    pub fn second_moment(&self, state: &[u32]) -> Estimate {
        match self.sum {
            Summing::Total(total) => {
                let sums = state.chunks_exact(total.words()).map(|sum| total.in_whole_units(sum));
                self.interval(self.mean(sums.map(|sum| sum * sum)), 0.0)
            }
            Summing::Fm(fm) => {
                let counts = state.chunks_exact(fm.words());
                self.of_counts(counts.map(|one| (fm.published(one), fm.calibrated(one))))
            }
            Summing::Extrema(extrema) => {
                let counts = state.chunks_exact(extrema.words());
                self.of_counts(counts.map(|one| (extrema.published(one), extrema.calibrated(one))))
            }
        }
    }

    /// F2, from the published and the calibrated estimate of each sign's count in each copy.
    fn of_counts(&self, counts: impl Iterator<Item = (f64, Estimate)>) -> Estimate {
        let (published, counts): (Vec<f64>, Vec<Estimate>) = counts.unzip();
        let value = self.mean(published.chunks_exact(2).map(|pair| (pair[0] - pair[1]).powi(2)));
        let squares = counts.chunks_exact(2).map(|pair| (pair[0].value - pair[1].value).powi(2));
        let variances = counts.iter().map(|one| ((one.high - one.low) / (2.0 * Z_95)).powi(2));
        // F2 is the number of motes if all values differ, and its square if none do.
        let fewest = self.mean(counts.iter().map(|one| one.low));
        let most = self.mean(counts.iter().map(|one| one.high)).powi(2);
        let Estimate { low, high, .. } = self.interval(self.mean(squares), self.mean(variances));
        Estimate { value, low: low.max(fewest).min(most), high: high.min(most) }.around(value)
    }

    /// Takes the sums as normal, with a variance of F2 plus `noise`. The noise is only roughly
    /// known, so it may widen the interval but never narrows it.
    fn interval(&self, mean_square: f64, noise: f64) -> Estimate {
        // Wilson and Hilferty's quantile of a chi-square over its degrees of freedom.
        let spread = 2.0 / (9.0 * f64::from(self.copies));
        let quantile = |deviations: f64| (1.0 - spread + deviations * spread.sqrt()).powi(3);
        let high = if self.copies < FEWEST_FOR_UPPER_END {
            f64::INFINITY
        } else {
            mean_square.max(noise) / quantile(-Z_95)
        };
        Estimate { value: mean_square, low: (mean_square / quantile(Z_95) - noise).max(0.0), high }
    }

    /// A sum over all the copies, for one copy.
    fn mean(&self, terms: impl Iterator<Item = f64>) -> f64 {
        terms.sum::<f64>() / f64::from(self.copies)
    }

    pub(super) fn standard_error(&self) -> f64 {
        (2.0 / f64::from(self.copies)).sqrt()
    }
}
