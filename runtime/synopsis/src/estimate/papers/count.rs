//! The counts of the two phases of Cichoń, Lemiesz and Zawada.

use super::{VAST, positive_root};
use crate::papers::{Bins, Kmv};
use crate::{Estimate, Z_95};

impl Kmv {
    pub(super) fn count(&self, state: &[u32]) -> Estimate {
        let Some(hash) = self.cutoff(state) else { return Estimate::exact(state[0].into()) };
        let (minima, share) = (f64::from(self.minima), (f64::from(hash) + 0.5) / 32f64.exp2());
        // The last minimum is above `share` when fewer than K of the motes fall below that.
        let motes_where = |chance: f64| {
            positive_root(minima, VAST, |motes| binomial_below(self.minima, motes, share) - chance)
        };
        let value = (minima - 1.0) / share;
        let interval = Estimate { value, low: motes_where(0.975), high: motes_where(0.025) };
        interval.whole_from(minima).around(value)
    }

    pub(super) fn standard_error(&self) -> f64 {
        1.0 / f64::from(self.minima - 2).sqrt()
    }
}

/// The chance of fewer than `limit` successes, summed from logarithms lest the first underflow.
fn binomial_below(limit: u16, trials: f64, chance: f64) -> f64 {
    let (odds, mut log_term) = (chance / (1.0 - chance), trials * (-chance).ln_1p());
    let terms = (0..limit).map(f64::from).map(|successes| {
        let term = log_term.exp();
        log_term += (odds * (trials - successes) / (successes + 1.0)).ln();
        term
    });
    terms.sum()
}

impl Bins {
    pub(super) fn count(&self, state: &[u32]) -> Estimate {
        if state[0] == 0 {
            return Estimate::exact(0.0);
        }
        let (bins, filled) = (f64::from(self.bins), f64::from(Self::filled(state)));
        let empty = bins - filled;
        let hit = f64::from(state[0]) / f64::from(Self::CERTAIN) / bins;
        // The logarithm of the chance that one mote misses one bin, and what it is off by for two.
        let log_miss = (-hit).ln_1p();
        let log_dependence = (-(hit / (1.0 - hit)).powi(2)).ln_1p();
        let motes_where = |empty: f64, deviations: f64| {
            positive_root(1.0, VAST, |motes| {
                let stays_empty = (motes * log_miss).exp();
                let others = (bins - 1.0) * stays_empty * (motes * log_dependence).exp_m1();
                let variance = bins * stays_empty * (1.0 - stays_empty + others);
                bins * stays_empty + deviations * variance.max(0.0).sqrt() - empty
            })
        };
        // The formula has no value without an empty bin; half of one stands in.
        let value = (bins / empty.max(0.5)).ln() / -log_miss;
        let high = if empty > 0.0 { motes_where(empty - 0.5, Z_95) } else { f64::INFINITY };
        let interval = Estimate { value, low: motes_where(empty + 0.5, -Z_95), high };
        interval.whole_from(filled.max(1.0)).around(value)
    }

    pub(super) fn standard_error(&self) -> f64 {
        let load = f64::from(Self::BEST_LOAD_PER_MILLE) / 1000.0;
        (load.exp_m1() / f64::from(self.bins)).sqrt() / load
    }
}
