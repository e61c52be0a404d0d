//! What a uniform sample says of the values that it left out.
//!
//! The sample holds every mote with a priority up to its last, so that priority tells what share of all
//! motes it stands for. It needs no count beside it.

use super::{Estimate, Z_95, falling_root};
use crate::Sample;

/// What has not turned up in `k` draws has a share of under this many in `k`, 95% of the time.
const UNSEEN_DRAWS: f64 = 3.0;

/// How a sample that could not hold all values stands to them.
#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub(super) kept: f64,
    /// The estimated number of all values.
    pub(super) total: f64,
    pub(super) priorities: f64,
    pub(super) population: f64,
    /// The share of the priorities that was left out, if the sample ends at a priority and not when
    /// full.
    pub(super) undrawn: Option<f64>,
}

impl Sample {
    /// `None` if the sample holds the value of each of the at most `population` motes that have one.
    pub fn sampling(&self, state: &[u32], population: u32) -> Option<Sampling> {
        let (last_priority, priorities) =
            self.last_priority(state).filter(|_| u32::from(self.capacity) < population)?;
        let (kept, population) = (f64::from(self.capacity), f64::from(population));
        // All but the last of the sample lie among the priorities before its own.
        let total = (kept - 1.0).max(0.5) * priorities as f64 / (last_priority as f64).max(0.5);
        Some(Sampling {
            kept,
            total: total.clamp(kept, population),
            priorities: priorities as f64,
            population,
            undrawn: None,
        })
    }
}

impl Sampling {
    /// How many of all values are of a kind that the sample has `hits` of.
    pub fn frequency(self, hits: usize) -> Estimate {
        let (hits, rate) = (hits as f64, self.kept / self.total);
        // The hits are hypergeometric: a share of the priorities is drawn, some of which are of the
        // kind.
        let excess = |count: f64| {
            let undrawn = self.undrawn.unwrap_or(1.0 - self.kept / self.population);
            let variance = count * rate * undrawn * (1.0 - count / self.priorities);
            (hits - count * rate).abs() - 0.5 - Z_95 * variance.max(0.0).sqrt()
        };
        let value = hits / rate;
        let most = self.population - (self.kept - hits);
        let high = if excess(most) > 0.0 {
            falling_root(value, most, |count| -excess(count))
        } else {
            most
        };
        Estimate {
            value,
            low: if excess(hits) > 0.0 { falling_root(hits, value, excess) } else { hits },
            high,
        }
    }

    /// The mean of all values, from the sampled ones and the least and greatest of all.
    pub fn mean(self, values: &[f64], [min, max]: [f64; 2]) -> Estimate {
        let value = values.iter().sum::<f64>() / self.kept;
        let variance = values.iter().map(|one| (one - value).powi(2)).sum::<f64>() / self.degrees();
        let margin = self.student() * (variance * self.unseen_share() / self.kept).sqrt();
        // Values beyond the sample's own can be too rare for it, and yet move the mean.
        let beyond = [
            values.iter().fold(max, |low, &one| low.min(one)) - min,
            max - values.iter().fold(min, |high, &one| high.max(one)),
        ];
        let [down, up] = beyond.map(|beyond| margin.hypot(self.rare_share() * beyond));
        Estimate { value, low: value - down, high: value + up }.clamp(min, max)
    }

    /// The variance of all values, from the sampled ones' `deviations` from their mean. No value is
    /// farther from that than `reach`.
    pub fn variance(self, deviations: &[f64], reach: f64) -> Estimate {
        let moment = |power| deviations.iter().map(|one| one.powi(power)).sum::<f64>() / self.kept;
        let value = moment(2) * self.kept / self.degrees() * (1.0 - 1.0 / self.total);
        // A sample's tails are thinner than the whole's, and are taken to be at least normal ones.
        let kurtosis = (moment(4) / moment(2).powi(2)).max(3.0);
        let error = ((kurtosis - (self.kept - 3.0) / self.degrees()) * self.unseen_share()
            / self.kept)
            .sqrt();
        let factor = (self.student() * error).exp();
        // Values beyond the sample's own can be too rare for it, and yet make most of the variance.
        let farthest = deviations.iter().fold(0f64, |far, one| far.max(one.abs()));
        let missed = self.rare_share() * (reach.powi(2) - farthest.powi(2)).max(0.0);
        // And the sample's farthest value may be the only one of its kind.
        let others = (moment(2) - farthest.powi(2) / self.degrees()).max(0.0);
        let if_alone = others + farthest.powi(2) / self.frequency(self.kept as usize).high;
        Estimate {
            value,
            low: (value / factor).min(if_alone),
            high: value + (value * (factor - 1.0)).hypot(missed),
        }
    }

    /// The sum of the squared frequencies of all values, from the `hits` of each in the sample.
    pub fn second_moment(self, hits: impl Iterator<Item = usize> + Clone) -> Estimate {
        // The chance that two, or three, different motes have one value.
        let alike = |motes: u32| {
            let ways =
                |among: f64| (0..motes).map(|taken| among - f64::from(taken)).product::<f64>();
            hits.clone().map(|hits| ways(hits as f64)).sum::<f64>() / ways(self.kept).max(1.0)
        };
        let (pair, pairs) = (alike(2), self.kept * self.degrees() / 2.0);
        // Pairs that share a mote vary together, which makes more of a variance than Poisson's.
        let shared = 2.0 * (self.kept - 2.0).max(0.0) * (alike(3) - pair * pair).max(0.0);
        let dispersion =
            (1.0 - pair + shared / pair.max(f64::MIN_POSITIVE)) * self.unseen_share() / pairs;
        let slack = self.student().powi(2) * dispersion / 2.0;
        let margin = (slack * (2.0 * pair + slack)).sqrt();
        let (total, of) = (self.frequency(self.kept as usize), |count: f64, pair: f64| {
            count * (1.0 + pair * (count - 1.0))
        });
        let (value, most_alike) = (of(total.value, pair), (pair + slack + margin).min(1.0));
        let factor = |count, pair: f64| {
            (of(count, alike(2)) / value).ln().hypot((of(total.value, pair) / value).ln()).exp()
        };
        Estimate {
            value,
            low: (value / factor(total.low, pair + slack - margin)).max(total.low),
            // Margins add in quadrature only if both can fail, and there are no more motes than
            // deployed.
            high: if total.high < self.population {
                value * factor(total.high, most_alike)
            } else {
                of(total.high, most_alike)
            },
        }
    }

    fn degrees(self) -> f64 {
        (self.kept - 1.0).max(1.0)
    }

    /// What a sample without replacement leaves of the variance of one with, at most.
    pub(super) fn unseen_share(self) -> f64 {
        self.undrawn.unwrap_or_else(|| 1.0 - self.kept / self.frequency(self.kept as usize).high)
    }

    /// The greatest share of values that the sample may have missed altogether.
    fn rare_share(self) -> f64 {
        (UNSEEN_DRAWS / self.kept).min(self.unseen_share())
    }

    /// Student's t in place of [`Z_95`], by Fisher's series.
    fn student(self) -> f64 {
        let z = Z_95;
        let terms = [(z.powi(3) + z) / 4.0, (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / 96.0];
        z + (terms[0] + terms[1] / self.degrees()) / self.degrees()
    }
}
