//! A quantile of a uniform sample, with an interval that assumes nothing about the values.

use std::vec::Vec;

use crate::Sample;

impl Sample {
    /// How many of a full sample's least values lie safely below the quantile `q`, if any does.
    pub fn quantile_margin(&self, population: u32, q: f64) -> Option<usize> {
        quantile_margin(population, self.capacity.into(), q)
    }

    /// The standard error of the median's rank, as a share of `population`.
    pub fn rank_error(&self, population: u32) -> f64 {
        let kept = f64::from(self.capacity);
        0.5 * (1.0 / kept - 1.0 / f64::from(population)).max(0.0).sqrt()
    }
}

/// For `kept` values drawn from at most `population`: how many of the least to skip so that the next
/// is still no greater than the population's quantile `q`, 97.5% of the time. `None` if even the
/// least is too often greater. For the other end, ask for `1 - q`.
pub(super) fn quantile_margin(population: u32, kept: u32, q: f64) -> Option<usize> {
    let position = |among: u32| (q * f64::from(among - 1)) as u32;
    // The interval misses when too few of the sample lie at or below the quantile.
    let chances = hypergeometric(population, position(population) + 1, kept);
    let tail = chances.iter().scan(0.0, |sum, chance| {
        *sum += chance;
        Some(*sum)
    });
    let safe = tail.take_while(|&miss| miss <= 0.025).count();
    Some(safe.checked_sub(1)?.min(position(kept) as usize))
}

/// The chance of each number of marked items among `draws` taken without replacement.
fn hypergeometric(population: u32, marked: u32, draws: u32) -> Vec<f64> {
    let mut chances = std::vec![1.0];
    for drawn in 0..draws.min(population) {
        let mut next = std::vec![0.0; chances.len() + 1];
        for (hits, chance) in chances.iter().enumerate() {
            let hit = (f64::from(marked) - hits as f64) / f64::from(population - drawn);
            next[hits] += chance * (1.0 - hit);
            next[hits + 1] += chance * hit;
        }
        chances = next;
    }
    chances
}
