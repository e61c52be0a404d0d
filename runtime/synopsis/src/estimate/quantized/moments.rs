//! The mean and the variance of a quantized sample's readings.

use std::vec;
use std::vec::Vec;

use super::SampleEstimator;
use crate::estimate::{Estimate, Z_95};

/// A member's value less the origin, without bias, and the variance that rounding gave it.
#[derive(Clone, Copy)]
struct Guess {
    offset: f64,
    noise: f64,
}

impl SampleEstimator {
    /// The mean of all readings, as a value and an estimate of what to add to it.
    pub fn mean(&self) -> (i64, Estimate) {
        let guesses = self.guesses();
        let offsets: Vec<f64> = guesses.iter().map(|guess| guess.offset).collect();
        let (plain, noise) = (mean(offsets.iter().copied()), noise_of(&guesses));
        let [min, max] =
            [self.extremes.min, self.extremes.max].map(|end| self.scale.offset_of(end));
        let drawn = match self.sampling {
            Some(sampling) => sampling.mean(&offsets, [min.min(plain), max.max(plain)]),
            None => Estimate::exact(plain),
        };
        // The sample's spread has the noise in it, but only for the share of motes that it left out.
        let seen = self.sampling.map_or(1.0, |sampling| 1.0 - sampling.unseen_share());
        let rounded = drawn.plus(1.0, around_zero(noise * seen / offsets.len() as f64));
        let (value, grain) = (self.without_luck_in_tails(&offsets).unwrap_or(plain), self.grain());
        let (low, high) = (rounded.low.min(value) - grain, rounded.high.max(value) + grain);
        (self.scale.origin(), Estimate { value, low, high }.clamp(min, max))
    }

    /// The variance of all readings.
    pub fn variance(&self) -> Estimate {
        let guesses = self.guesses();
        let (centre, kept) = (mean(guesses.iter().map(|guess| guess.offset)), guesses.len() as f64);
        let square = |guess: &Guess| (guess.offset - centre).powi(2);
        let rough = mean(guesses.iter().map(square));
        let value = (rough - noise_of(&guesses) * (1.0 - 1.0 / kept)).max(0.0);
        let [min, max] =
            [self.extremes.min, self.extremes.max].map(|end| self.scale.offset_of(end));
        let drawn = self.sampling.map_or(Estimate::exact(value), |sampling| {
            let shrink = (value / rough.max(f64::MIN_POSITIVE)).sqrt();
            let deviations: Vec<f64> =
                guesses.iter().map(|guess| (guess.offset - centre) * shrink).collect();
            sampling.variance(&deviations, (centre - min).max(max - centre))
        });
        // A square's noise is twice the deviation times the value's, and the latter's own square.
        let of_square = |guess: &Guess| (4.0 * square(guess) + 0.8 * guess.noise) * guess.noise;
        let noise = mean(guesses.iter().map(of_square)) / kept + self.grain().powi(4);
        drawn.plus(1.0, around_zero(noise)).clamp(0.0, (max - min).powi(2) / 4.0)
    }

    fn guesses(&self) -> Vec<Guess> {
        if let Some(values) = self.exact_values() {
            let exact = |&value: &i64| Guess { offset: self.scale.offset_of(value), noise: 0.0 };
            return values.iter().map(exact).collect();
        }
        let guess = |code: f64| {
            let [below, at, above] =
                [-0.5, 0.0, 0.5].map(|part| self.scale.offset_at(code + part * self.step));
            // Where the scale bends, even noise in a code is a bias in its value.
            Guess {
                offset: at - (below + above - 2.0 * at) / 6.0,
                noise: (above - below).powi(2) / 12.0,
            }
        };
        self.members.iter().map(|member| guess(member.code)).collect()
    }

    /// How far off the members may all be in one direction, where several values share a code.
    fn grain(&self) -> f64 {
        let width = |code: f64| self.scale.offset_at(code + 1.0) - self.scale.offset_at(code);
        mean(self.members.iter().map(|member| (width(member.code) - 1.0).max(0.0)))
    }

    /// The mean in which each outlying cluster that the sample hit once at most is one mote. A wild
    /// value then weighs what it should, and not nothing or many times that by the luck of the draw.
    fn without_luck_in_tails(&self, offsets: &[f64]) -> Option<f64> {
        let mut hits = vec![0; self.clusters.len()];
        self.members.iter().for_each(|member| hits[member.cluster] += 1);
        let is_common = |&hits: &u32| hits > 1;
        let bulk = hits.iter().position(is_common)?..=hits.iter().rposition(is_common)?;
        let members = || self.members.iter().zip(offsets);
        let lone = |cluster: usize| {
            let hit = members().find(|(member, _)| member.cluster == cluster);
            hit.map_or(self.scale.offset_at(self.clusters[cluster]), |(_, &offset)| offset)
        };
        let tails: Vec<f64> = (0..hits.len()).filter(|at| !bulk.contains(at)).map(lone).collect();
        let in_bulk = members().filter(|(member, _)| bulk.contains(&member.cluster));
        let (usual, total) = (mean(in_bulk.map(|(_, &offset)| offset)), self.sampling?.total);
        Some(
            usual
                + tails.iter().map(|tail| tail - usual).sum::<f64>()
                    / total.max(tails.len() as f64),
        )
    }
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

fn noise_of(guesses: &[Guess]) -> f64 {
    mean(guesses.iter().map(|guess| guess.noise))
}

fn around_zero(variance: f64) -> Estimate {
    let margin = Z_95 * variance.sqrt();
    Estimate { value: 0.0, low: -margin, high: margin }
}
