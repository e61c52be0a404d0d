//! The second frequency moment by the method of Alon, Matias and Szegedy. Each distinct value gets
//! a random sign, and the square of the sum of the motes' signs is F2 on average.

use serde::{Deserialize, Serialize};

use super::{Extrema, Fm, Total, total};
use crate::{BitReader, BitWriter, Malformed, Reading, SplitMix, Synopsis};

/// Signs mostly cancel, so their sum is short.
const USUAL_WHOLE_BITS: u32 = 10;

/// How the signs are added up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Summing {
    /// Exactly, which is duplicate-sensitive.
    Total(Total),
    /// In one sketch for each sign.
    Fm(Fm),
    /// In one set of minima for each sign.
    Extrema(Extrema),
}

/// F2, the sum of the squares of the values' frequencies.
///
/// The state is the copies one after another: an exact sum, or a count of the positive signs and
/// then one of the negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signed {
    /// The number of independent copies. The error falls with its square root.
    pub copies: u8,
    /// How each copy adds up its signs.
    pub sum: Summing,
}

impl Signed {
    fn part(&self) -> &dyn Synopsis {
        match &self.sum {
            Summing::Total(total) => total,
            Summing::Fm(fm) => fm,
            Summing::Extrema(extrema) => extrema,
        }
    }

    fn parts(&self) -> u32 {
        u32::from(self.copies) * if matches!(self.sum, Summing::Total(_)) { 1 } else { 2 }
    }

    pub(super) fn usual_bits(&self) -> u32 {
        let each = match self.sum {
            Summing::Total(sum) => {
                total::code_bits(USUAL_WHOLE_BITS + u32::from(sum.fraction_bits))
            }
            Summing::Fm(fm) => fm.usual_bits(),
            Summing::Extrema(extrema) => extrema.max_bits(),
        };
        self.parts() * each
    }
}

impl Synopsis for Signed {
    fn is_valid(&self) -> bool {
        self.copies > 0
            && self.part().is_valid()
            && self.part().max_bits().checked_mul(self.parts()).is_some()
    }

    fn words(&self) -> usize {
        self.parts() as usize * self.part().words()
    }

    fn max_bits(&self) -> u32 {
        self.parts() * self.part().max_bits()
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        // Motes must agree on a value's signs. Inverting the salt keeps those apart from the draws
        // of the mote whose id is that value.
        let mut signs = SplitMix::new(!reading.salt, reading.value as u64);
        let mut salts = SplitMix::new(reading.salt, reading.mote.into());
        for copy in state.chunks_exact_mut(self.words() / usize::from(self.copies)) {
            let is_negative = signs.draw() & 1 == 1;
            let (part, value) = match self.sum {
                Summing::Total(_) => (copy, if is_negative { -1 } else { 1 }),
                Summing::Fm(_) | Summing::Extrema(_) => {
                    let (positive, negative) = copy.split_at_mut(copy.len() / 2);
                    (if is_negative { negative } else { positive }, 1)
                }
            };
            self.part().generate(part, Reading { value, salt: salts.draw(), ..reading });
        }
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        let (part, words) = (self.part(), self.part().words());
        for (ours, theirs) in state.chunks_exact_mut(words).zip(other.chunks_exact(words)) {
            part.fuse(ours, theirs);
        }
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        let part = self.part();
        state.chunks_exact(part.words()).for_each(|one| part.encode(one, out));
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        let part = self.part();
        state.chunks_exact_mut(part.words()).try_for_each(|one| part.decode(input, one))
    }
}
