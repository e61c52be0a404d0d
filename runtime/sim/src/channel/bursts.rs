//! Losses that come in spells.
//!
//! Each pair of motes holds a uniform draw, and a frame in either direction is lost if that falls below
//! its link's loss. The draw is replaced at random times, whatever its value, so the share of frames
//! that are lost stays the same. A replacement ends a spell with the chance `1 - loss`, so one comes
//! every `(1 - loss) × spell` on average.

use std::collections::HashMap;

use motesql_runtime::Micros;
use rand::{Rng, RngExt};

use crate::Random;
use crate::world::delivery_of;

pub(crate) struct Bursts {
    mean_spell: Micros,
    /// By pair of motes: its draw, and when a frame last used it.
    draws: HashMap<[u32; 2], (u32, Micros)>,
}

impl Bursts {
    pub fn new(mean_spell: Micros) -> Self {
        Self { mean_spell, draws: HashMap::new() }
    }

    /// The draw that decides a frame between `ends`, on a link with this `loss`.
    pub fn draw(&mut self, mut ends: [u32; 2], loss: u32, now: Micros, rng: &mut Random) -> u32 {
        ends.sort_unstable();
        let (draw, used_at) = self.draws.entry(ends).or_insert_with(|| (rng.next_u32(), now));
        let lifetime = delivery_of(loss) * self.mean_spell.0 as f64;
        if rng.random::<f64>() >= libm::exp(-((now - *used_at).0 as f64) / lifetime) {
            *draw = rng.next_u32();
        }
        *used_at = now;
        *draw
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Stream;

    #[test]
    fn spells_have_their_mean_length_and_the_loss_its_rate_in_both_directions() {
        const FRAMES: u32 = 2_000_000;
        for share in [0.1, 0.6] {
            let (mut bursts, mut rng) = (Bursts::new(Micros(100_000)), Stream::LinkLoss.of(1));
            let loss = (share * 2f64.powi(32)) as u32;
            // The two directions take turns, with 100 frames to a spell.
            let lost = Vec::from_iter((0..FRAMES).map(|frame| {
                bursts.draw([frame % 2, 1 - frame % 2], loss, Micros(1000) * frame, &mut rng) < loss
            }));
            let frames_lost = lost.iter().filter(|&&is_lost| is_lost).count() as f64;
            let spells = lost.windows(2).filter(|pair| pair == &[false, true]).count() as f64;
            // Spells are exponential, so their mean is known to 1/√n, and their total to √(2/n).
            let four_errors = 4.0 / spells.sqrt();
            assert!((frames_lost / spells / 100.0 - 1.0).abs() < four_errors + 0.02);
            assert!(
                (frames_lost / f64::from(FRAMES) / share - 1.0).abs() < four_errors * 2f64.sqrt()
            );
        }
    }
}
