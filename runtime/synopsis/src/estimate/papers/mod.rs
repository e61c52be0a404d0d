//! The estimators of the baselines.
//!
//! Each value is the one its paper gives, bias and all. The papers give no intervals, so these are
//! worked out from the distribution of the state, and then stretched to hold the published value.

mod count;
mod extrema;
mod fm;
mod popular;
mod qdigest;
mod rate;
mod signed;

use super::{Estimate, falling_root};
use crate::papers::{Paper, Total};

impl Paper {
    /// The count or sum, if that is what the synopsis is for. `high` is infinite when the total
    /// may be beyond what the synopsis can tell apart.
    pub fn total(&self, state: &[u32]) -> Option<Estimate> {
        Some(match self {
            Self::Fm(fm) => fm.calibrated(state).around(fm.published(state)),
            Self::Radix(radix) => radix.total(state),
            Self::Extrema(extrema) => extrema.calibrated(state).around(extrema.published(state)),
            Self::Kmv(kmv) => kmv.count(state),
            Self::Bins(bins) => bins.count(state),
            Self::Total(total) => Estimate::exact(total.in_whole_units(state)),
            Self::Popular(_) | Self::Signed(_) | Self::QDigest(_) => return None,
        })
    }

    /// The relative standard error that theory gives for a large total.
    ///
    /// For `Bins` it is that at the best load. For `Radix` it is that of one digit, which several
    /// of like weight improve on. For `Signed` it is that of F2 over many values with exact sums;
    /// what a sketch adds depends on the data.
    pub fn standard_error(&self) -> Option<f64> {
        Some(match self {
            Self::Fm(fm) => fm.standard_error(),
            Self::Radix(radix) => radix.fm.standard_error(),
            Self::Extrema(extrema) => extrema.standard_error(),
            Self::Kmv(kmv) => kmv.standard_error(),
            Self::Bins(bins) => bins.standard_error(),
            Self::Signed(signed) => signed.standard_error(),
            Self::Total(_) => 0.0,
            Self::Popular(_) | Self::QDigest(_) => return None,
        })
    }
}

impl Total {
    /// The sum, in units of `2^-fraction_bits`.
    pub fn exact(&self, state: &[u32]) -> i128 {
        Self::load(state)
    }

    fn in_whole_units(&self, state: &[u32]) -> f64 {
        self.exact(state) as f64 / f64::from(self.fraction_bits).exp2()
    }
}

impl Estimate {
    /// The interval with another value, stretched if need be to hold it.
    fn around(self, value: f64) -> Self {
        Self { value, low: self.low.min(value), high: self.high.max(value) }
    }

    /// The estimate of a whole number that is known to be at least `least`.
    fn whole_from(self, least: f64) -> Self {
        Self { low: self.low.floor(), high: self.high.ceil(), ..self }.clamp(least, f64::INFINITY)
    }
}

/// More than any state stands for.
const VAST: f64 = 1e100;

/// Where a falling function of a positive number crosses zero between `low` and `high`.
fn positive_root(low: f64, high: f64, function: impl Fn(f64) -> f64) -> f64 {
    falling_root(low.ln(), high.ln(), |log| function(log.exp())).exp()
}
