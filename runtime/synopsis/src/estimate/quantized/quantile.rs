//! A quantile of a quantized sample's readings, and its interval.
//!
//! A smooth fit gives the estimate, and an interval for the luck of the draw. That would miss a value
//! that many motes share, so the interval also takes in all that a sharp fit could put at the
//! quantile with little loss of likelihood. It never goes beyond what holds whatever the rounding hid.

use std::vec::Vec;

use super::SampleEstimator;
use super::censored::{Pieces, Pin};
use crate::estimate::quantile::quantile_margin;

const SMOOTH_ROUNDS: usize = 6;
const SHARP_ROUNDS: usize = 80;

/// The loss in the likelihood's logarithm that a 95% interval allows where readings are spread over
/// the grid, and where they crowd into one of its steps. `tests/quantized_samples.rs` holds both to
/// that.
const LOSS_IF_SPREAD: f64 = 1.13;
const LOSS_IF_CROWDED: f64 = 2.5;

/// Fewer than this share of the spans hold any one value of a bell curve.
const CROWDED_SHARE: f64 = 0.6;

impl SampleEstimator {
    /// The lower end of the 95% interval of the quantile `q`, its estimate, and the upper end.
    pub fn quantile(&self, q: f64) -> [i64; 3] {
        let (pieces, kept) = (Pieces::of(self), self.members.len());
        let level_of = |rank: f64| (rank + 0.5) / kept as f64;
        let level = level_of(q * (kept - 1) as f64);
        let [smooth, sharp] = [SMOOTH_ROUNDS, SHARP_ROUNDS].map(|rounds| pieces.fit(rounds, None));
        let (value, piece) = (pieces.value_at(&smooth, level), sharp.piece_at(level));
        let crowd = pieces.spans.iter().filter(|span| span.contains(&piece)).count();
        let is_crowded = crowd as f64 > CROWDED_SHARE * kept as f64;
        let loss = if is_crowded { LOSS_IF_CROWDED } else { LOSS_IF_SPREAD };
        let least_likelihood = pieces.log_likelihood(&sharp) - loss;
        let is_likely = |edge| {
            let pinned = pieces.fit(SHARP_ROUNDS, Some(Pin { edge, level }));
            pieces.log_likelihood(&pinned) >= least_likelihood
        };

        let low = self.ranks_to_skip(q).map_or(self.extremes.min, |rank| {
            let safe = nth_least(pieces.spans.iter().map(|span| span.start), rank);
            let likely = first_failing(piece.max(safe) + 1, safe, is_likely);
            let by_rank = pieces.value_at(&smooth, level_of(rank as f64));
            by_rank.clamp(pieces.edges[safe] as i64, pieces.edges[likely] as i64)
        });
        let high = self.ranks_to_skip(1.0 - q).map_or(self.extremes.max, |skipped| {
            let rank = kept - 1 - skipped;
            let safe = nth_least(pieces.spans.iter().map(|span| span.end), rank);
            let likely = first_failing(piece.min(safe - 1), safe, is_likely);
            let by_rank = pieces.value_at(&smooth, level_of(rank as f64));
            by_rank.clamp((pieces.edges[likely] - 1) as i64, (pieces.edges[safe] - 1) as i64)
        });
        [low.min(value), value, high.max(value)]
    }

    /// How many of the least members lie safely below the quantile `q`, if any does.
    fn ranks_to_skip(&self, q: f64) -> Option<usize> {
        let kept = self.members.len();
        let Some(sampling) = self.sampling else { return Some((q * (kept - 1) as f64) as usize) };
        quantile_margin(sampling.frequency(kept).high.ceil() as u32, kept as u32, q)
    }
}

fn nth_least(edges: impl Iterator<Item = usize>, n: usize) -> usize {
    *edges.collect::<Vec<_>>().select_nth_unstable(n).1
}

/// The first edge after `passing`, on the way to `last`, that fails the test; or else `last`.
fn first_failing(mut passing: usize, mut last: usize, passes: impl Fn(usize) -> bool) -> usize {
    while passing.abs_diff(last) > 1 {
        let middle = passing.midpoint(last);
        *if passes(middle) { &mut passing } else { &mut last } = middle;
    }
    last
}
