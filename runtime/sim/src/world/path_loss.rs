//! Log-distance path loss with log-normal shadowing.

use std::f64::consts::TAU;

use rand::{Rng, RngExt, SeedableRng};

use super::Dbm;
use super::signal::WEAKEST_SIGNAL;
use crate::{Random, Stream};

/// The loss over the first metre, in dB: that of free space at 2.4 GHz.
const LOSS_AT_ONE_METRE: f64 = 40.0;

/// Each direction of a link differs from their mean by this share of the shadowing.
const ASYMMETRY: f64 = 0.25;

/// Normal draws are cut off at this many standard deviations, so that links have a greatest length.
const MOST_DEVIATIONS: f64 = 3.0;

/// How a signal weakens with distance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PathLoss {
    /// The power falls with the distance to this power. Free space has 2.
    pub exponent: f64,
    /// The standard deviation of the shadowing, in dB.
    pub sigma: f64,
    /// What every mote sends with.
    pub tx_power: Dbm,
}

impl PathLoss {
    /// Reads the exponent and the sigma, if they are given.
    pub(super) fn parse(parameters: &[&str]) -> Result<Self, String> {
        let number = |index: usize, usual: f64| {
            parameters.get(index).map_or(Some(usual), |text| text.parse().ok())
        };
        let exponent = number(0, 3.0).filter(|exponent| (1.5..=8.0).contains(exponent));
        let sigma = number(1, 4.0).filter(|sigma| (0.0..=20.0).contains(sigma));
        let (exponent, sigma) = exponent.zip(sigma).filter(|_| parameters.len() <= 2).ok_or(
            "expected path[:EXPONENT[:SIGMA]], with an exponent from 1.5 to 8 and a sigma from 0 to 20 dB",
        )?;
        Ok(Self { exponent, sigma, tx_power: Dbm(0.0) })
    }

    pub(super) fn mean_strength(self, metres: f64) -> Dbm {
        Dbm(self.tx_power.0
            - LOSS_AT_ONE_METRE
            - 10.0 * self.exponent * libm::log10(metres.max(1.0)))
    }

    /// The metres beyond which no signal matters, however lucky its shadowing.
    pub(super) fn longest_link(self) -> f64 {
        let luck = MOST_DEVIATIONS * self.sigma * (1.0 + ASYMMETRY);
        libm::exp10((self.mean_strength(1.0).0 + luck - WEAKEST_SIGNAL.0) / (10.0 * self.exponent))
    }

    /// The strength of the link `from` one mote `to` another, which depends only on these arguments.
    pub(super) fn strength(self, from: usize, to: usize, metres: f64, seed: u64) -> Dbm {
        let pair = (from.min(to) as u64) << 32 | from.max(to) as u64;
        let mut of_pair = Random::seed_from_u64(Stream::Shadowing.of(seed).next_u64() ^ pair);
        let [shared, upward, downward] = [(); 3].map(|()| normal(&mut of_pair));
        let own = if from < to { upward } else { downward };
        Dbm(self.mean_strength(metres).0 + self.sigma * (shared + ASYMMETRY * own))
    }
}

/// A standard normal draw, by Box and Muller's transform.
fn normal(random: &mut Random) -> f64 {
    let radius = (-2.0 * libm::log(1.0 - random.random::<f64>())).sqrt();
    (radius * libm::cos(TAU * random.random::<f64>())).clamp(-MOST_DEVIATIONS, MOST_DEVIATIONS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shadowing_has_its_sigma_and_the_two_directions_differ_by_a_quarter_of_it() {
        const LINKS: usize = 20_000;
        let path = PathLoss::parse(&["3", "4"]).unwrap();
        let offsets = |mote| {
            [(0, mote), (mote, 0)].map(|(from, to)| path.strength(from, to, 10.0, 1).0 + 70.0)
        };
        let mean =
            |of: fn([f64; 2]) -> f64| (1..=LINKS).map(offsets).map(of).sum::<f64>() / LINKS as f64;
        // Four standard errors: 4.1 / √20,000 of a mean, and 1% of a variance.
        assert!(mean(|[there, _]| there).abs() < 0.12);
        assert!((mean(|[there, _]| there * there) / 17.0 - 1.0).abs() < 0.04);
        assert!((mean(|[there, back]| (there - back).powi(2)) / 2.0 - 1.0).abs() < 0.04);
    }
}
