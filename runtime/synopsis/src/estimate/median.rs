//! The median of a uniform sample, with an interval that assumes nothing about the values.

use std::vec::Vec;

use crate::Sample;

impl Sample {
    /// For a full sample drawn from at most `population` motes: how many values to skip at each
    /// end so that the rest still span the population's median 95% of the time. `None` if even
    /// the whole sample is too small for that.
    pub fn median_margin(&self, population: u32) -> Option<usize> {
        // The interval misses on one side when too few of the sample lie in the lower half.
        let chances = hypergeometric(population, population.div_ceil(2), self.capacity.into());
        let tail = chances.iter().scan(0.0, |sum, chance| {
            *sum += chance;
            Some(*sum)
        });
        let safe = tail.take_while(|&miss| miss <= 0.025).count();
        Some(safe.checked_sub(1)?.min(usize::from(self.capacity - 1) / 2))
    }

    /// The standard error of the median's rank, as a share of `population`.
    pub fn rank_error(&self, population: u32) -> f64 {
        let kept = f64::from(self.capacity);
        0.5 * (1.0 / kept - 1.0 / f64::from(population)).max(0.0).sqrt()
    }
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
