//! The rate of exponential draws that are only known to lie in brackets, by maximum likelihood.
//!
//! Both an exponent of Extrema Propagation and a weight of a popular item are such a bracket.

use super::{VAST, positive_root};
use crate::{Estimate, Z_95};

/// Some draws that were at least `from` and less than `to`, which may be infinite.
#[derive(Clone, Copy)]
pub(super) struct Bracket {
    pub draws: f64,
    pub from: f64,
    pub to: f64,
}

/// The likeliest rate with its likelihood-ratio interval, for a rate that is a positive whole
/// number. If no bracket begins above 0, `high` is infinite and the value is `low`.
pub(super) fn likeliest(brackets: &[Bracket]) -> Estimate {
    let waited: f64 = brackets.iter().map(|bracket| bracket.draws * bracket.from).sum();
    let closed = || {
        let closed = brackets.iter().filter(|bracket| bracket.to.is_finite());
        closed.map(|bracket| (bracket.draws, bracket.to - bracket.from))
    };
    let log_likelihood = |rate: f64| {
        let ending = closed().map(|(draws, width)| draws * (-(-rate * width).exp_m1()).ln());
        ending.sum::<f64>() - rate * waited
    };
    // With every draw beyond one end there is no peak, but the likelihood is itself a tail chance.
    let tail = 0.025f64.ln();
    let ended: f64 = closed().map(|(draws, _)| draws).sum();
    let estimate = if waited == 0.0 {
        let low = positive_root(1.0, VAST, |rate| tail - log_likelihood(rate));
        Estimate { value: low, low, high: f64::INFINITY }
    } else if ended == 0.0 {
        Estimate { value: 0.0, low: 0.0, high: -tail / waited }
    } else {
        let value = positive_root(1.0 / VAST, VAST, |rate| {
            let pull = closed().map(|(draws, width)| draws * width / (rate * width).exp_m1());
            pull.sum::<f64>() - waited
        });
        // Bartlett's factor keeps the coverage up when there are few draws.
        let edge = log_likelihood(value) - Z_95 * Z_95 / 2.0 * (1.0 + 1.0 / (6.0 * ended));
        let low = positive_root(1.0 / VAST, value, |rate| edge - log_likelihood(rate));
        let high = positive_root(value, VAST, |rate| log_likelihood(rate) - edge);
        Estimate { value, low, high }
    };
    estimate.whole_from(1.0)
}
