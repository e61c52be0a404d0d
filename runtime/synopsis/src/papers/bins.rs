//! The second phase of Cichoń, Lemiesz and Zawada: some of the motes each throw a ball into a bin,
//! and the bins that stay empty tell how many motes there are.

use core::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::{cells, gamma};
use crate::bits::{or_into, set_bit, width_of};
use crate::{BitReader, BitWriter, Malformed, Reading, SplitMix, Synopsis};

const CHANCE_BITS: u32 = 16;

/// Balls and bins with preselection, which counts the motes whose value is positive.
///
/// The state is the chance that its balls were thrown with, or 0 if there was no reading, and then
/// a bit for each bin. Balls of unequal chances cannot be counted together, so fusion keeps only
/// those of the smaller chance. Unlike other parameters, `chance` may thus differ between motes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bins {
    /// The number of bins, at least 2.
    pub bins: u16,
    /// The chance that a mote throws a ball, in units of 2^-16: from 1 to 65,536.
    pub chance: u32,
}

impl Bins {
    pub(crate) const CERTAIN: u32 = 1 << CHANCE_BITS;

    /// The balls to a thousand bins that give the least error.
    pub(crate) const BEST_LOAD_PER_MILLE: u32 = 1594;

    fn bin_bits(&self) -> u32 {
        width_of((self.bins - 1).into())
    }

    pub(crate) fn filled(state: &[u32]) -> u32 {
        state[1..].iter().map(|word| word.count_ones()).sum()
    }
}

/// Which of two states' chances prevails: `Less` for ours. That of an empty state never does.
fn precedence(ours: u32, theirs: u32) -> Ordering {
    ours.wrapping_sub(1).cmp(&theirs.wrapping_sub(1))
}

/// Readies `state` for balls of `chance`, and says whether they count.
fn admit(state: &mut [u32], chance: u32) -> bool {
    if precedence(state[0], chance).is_gt() {
        state.fill(0);
        state[0] = chance;
    }
    state[0] == chance
}

pub(super) fn forget(state: &mut [u32], known: &[u32]) {
    match precedence(state[0], known[0]) {
        Ordering::Less => {}
        Ordering::Greater => state.fill(0),
        Ordering::Equal => {
            state[1..].iter_mut().zip(&known[1..]).for_each(|(word, known)| *word &= !known);
            if Bins::filled(state) == 0 {
                state[0] = 0;
            }
        }
    }
}

impl Synopsis for Bins {
    fn is_valid(&self) -> bool {
        self.bins >= 2 && (1..=Self::CERTAIN).contains(&self.chance)
    }

    fn words(&self) -> usize {
        1 + usize::from(self.bins).div_ceil(32)
    }

    fn max_bits(&self) -> u32 {
        2 + CHANCE_BITS + u32::from(self.bins)
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        if reading.value > 0 && admit(state, self.chance) {
            let mut random = SplitMix::new(reading.salt, reading.mote.into());
            // The first draw is the hash of the first phase, which the chance depends on.
            random.draw();
            if random.below(Self::CERTAIN) < self.chance {
                set_bit(&mut state[1..], random.below(self.bins.into()));
            }
        }
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        if admit(state, other[0]) {
            or_into(&mut state[1..], &other[1..]);
        }
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        out.write((state[0] != 0).into(), 1);
        if state[0] == 0 {
            return;
        }
        let filled = Self::filled(state);
        let list_bits = gamma::length((filled + 1).into()) + filled * self.bin_bits();
        let is_list = list_bits < self.bins.into();
        out.write((state[0] - 1).into(), CHANCE_BITS);
        out.write(is_list.into(), 1);
        if is_list {
            gamma::write(out, (filled + 1).into());
            let bins = cells::ones(state[1..].iter().copied());
            bins.for_each(|bin| out.write(bin.into(), self.bin_bits()));
        } else {
            cells::write(&state[1..], 0..self.bins.into(), out);
        }
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        if input.read(1)? == 0 {
            return Ok(());
        }
        state[0] = input.read(CHANCE_BITS)? + 1;
        if input.read(1)? == 0 {
            return cells::read(input, &mut state[1..], 0..self.bins.into());
        }
        for _ in 1..gamma::read(input, self.bins.into())? {
            let bin = input.read(self.bin_bits())?;
            if bin >= self.bins.into() {
                return Err(Malformed);
            }
            set_bit(&mut state[1..], bin);
        }
        Ok(())
    }
}
