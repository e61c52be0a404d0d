//! The estimate of Extrema Propagation, `s(K) (K - 1) / Σx`, over minima cut to their exponents.

use core::f64::consts::LN_2;
use std::vec::Vec;

use super::rate::{Bracket, likeliest};
use crate::Estimate;
use crate::papers::Extrema;
use crate::papers::extrema::{DEPTHS, TOP_EXPONENT};

impl Extrema {
    /// The factor `s(K)` that undoes the bias of rounding each minimum down to a power of two. It
    /// tends to `1 / (2 ln 2)`.
    pub fn scale(&self) -> f64 {
        // The mean of 1/Σx is the integral over t of L(t)^K, with L the Laplace transform of one
        // rounded minimum. The rate hardly matters, so it is 1. In ln t the integrand is so smooth
        // that a step of ln 2 gives five digits.
        let minima = f64::from(self.minima);
        let powers = |from: i32, to: i32| (from..=to).map(|exponent| 2f64.powi(exponent));
        let chances: Vec<_> = powers(-24, 5).map(|x| (x, (-x).exp() * -(-x).exp_m1())).collect();
        let integrand = |t: f64| {
            let shortfall: f64 = chances.iter().map(|(x, chance)| chance * (-t * x).exp_m1()).sum();
            t * (minima * shortfall.ln_1p()).exp()
        };
        let mean_inverse = LN_2 * powers(-22, 14).map(|t| integrand(t / minima)).sum::<f64>();
        1.0 / ((minima - 1.0) * mean_inverse)
    }

    pub(super) fn published(&self, state: &[u32]) -> f64 {
        self.depths(state).map_or(0.0, |depths| {
            let sum: f64 = depths.map(|depth| self.rounded(depth.into())).sum();
            self.scale() * f64::from(self.minima - 1) / sum
        })
    }

    /// Unlike the published estimate, this knows that the end depths are open-ended.
    pub(super) fn calibrated(&self, state: &[u32]) -> Estimate {
        let Some(depths) = self.depths(state) else { return Estimate::exact(0.0) };
        let mut tally = [0.0; DEPTHS];
        depths.for_each(|depth| tally[usize::from(depth)] += 1.0);
        let bracket = |depth: usize| Bracket {
            draws: tally[depth],
            from: if depth == DEPTHS - 1 { 0.0 } else { self.rounded(depth) },
            to: if depth == 0 { f64::INFINITY } else { self.rounded(depth - 1) },
        };
        likeliest(&(0..DEPTHS).filter(|&depth| tally[depth] > 0.0).map(bracket).collect::<Vec<_>>())
    }

    /// The paper's `1/√(K - 2)` and 4% more: rounding takes the squared coefficient of variation of
    /// a minimum from 1 to `3 ln 2 - 1`.
    pub(super) fn standard_error(&self) -> f64 {
        ((3.0 * LN_2 - 1.0) / f64::from(self.minima - 2)).sqrt()
    }

    fn rounded(&self, depth: usize) -> f64 {
        2f64.powi(TOP_EXPONENT - i32::from(self.offset) - depth as i32)
    }
}
