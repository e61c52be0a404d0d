//! The first phase of Cichoń, Lemiesz and Zawada: a count from the least of the motes' hashes.

use serde::{Deserialize, Serialize};

use super::Bins;
use crate::bits::width_of;
use crate::{BitReader, BitWriter, Malformed, Reading, SplitMix, Synopsis};

/// The least hashes of the motes whose value is positive.
///
/// The state is a length, then that many 32-bit hashes in ascending order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Kmv {
    /// The most hashes kept, at least 3. Fewer motes than this are counted exactly.
    pub minima: u16,
}

impl Kmv {
    /// The [`Bins::chance`] that loads `bins` best, going by the count in `state`.
    pub fn chance_for(&self, state: &[u32], bins: u16) -> u32 {
        // The count is `motes / share`, with the share in units of 2^-32.
        let (motes, share) = match self.cutoff(state) {
            Some(hash) => (u64::from(self.minima - 1), u64::from(hash)),
            None => (state[0].into(), 1 << 32),
        };
        let balls = u64::from(Bins::BEST_LOAD_PER_MILLE) * u64::from(bins) * share;
        let divisor = 1000 * motes * ((1 << 32) / u64::from(Bins::CERTAIN));
        let chance = (balls + divisor / 2).checked_div(divisor).unwrap_or(u64::MAX);
        chance.clamp(1, Bins::CERTAIN.into()) as u32
    }

    /// The greatest hash of a full state.
    pub(crate) fn cutoff(&self, state: &[u32]) -> Option<u32> {
        hashes(state).get(usize::from(self.minima) - 1).copied()
    }

    pub(super) fn forget(&self, state: &mut [u32], known: &[u32]) {
        let (cutoff, mut kept) = (self.cutoff(known), 0);
        for index in 1..=state[0] as usize {
            let hash = core::mem::take(&mut state[index]);
            if cutoff.is_none_or(|cutoff| hash < cutoff)
                && hashes(known).binary_search(&hash).is_err()
            {
                kept += 1;
                state[kept] = hash;
            }
        }
        state[0] = kept as u32;
    }

    fn length_bits(&self) -> u32 {
        width_of(self.minima.into())
    }
}

fn hashes(state: &[u32]) -> &[u32] {
    &state[1..][..state[0] as usize]
}

impl Synopsis for Kmv {
    fn is_valid(&self) -> bool {
        self.minima >= 3
    }

    fn words(&self) -> usize {
        1 + usize::from(self.minima)
    }

    fn max_bits(&self) -> u32 {
        self.length_bits() + u32::BITS * u32::from(self.minima)
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        if reading.value > 0 {
            let hash = SplitMix::new(reading.salt, reading.mote.into()).draw() >> 32;
            self.fuse(state, &[1, hash as u32]);
        }
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        let mut place = 1;
        for &hash in hashes(other) {
            let end = 1 + state[0] as usize;
            place += state[place..end].iter().take_while(|&&ours| ours < hash).count();
            if place == self.words() {
                return;
            }
            if place == end || state[place] != hash {
                state[0] = (state[0] + 1).min(self.minima.into());
                state.copy_within(place..state[0] as usize, place + 1);
                state[place] = hash;
            }
        }
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        out.write(state[0].into(), self.length_bits());
        hashes(state).iter().for_each(|&hash| out.write(hash.into(), u32::BITS));
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        let length = input.read(self.length_bits())?;
        for hash in state[1..].get_mut(..length as usize).ok_or(Malformed)? {
            *hash = input.read(u32::BITS)?;
        }
        state[0] = length;
        if hashes(state).is_sorted_by(|a, b| a < b) { Ok(()) } else { Err(Malformed) }
    }
}
