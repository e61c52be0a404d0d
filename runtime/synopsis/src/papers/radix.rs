//! Considine's trade of space for time: one sketch for each digit of the values, so that no insert
//! is larger than the base.

use serde::{Deserialize, Serialize};

use super::Fm;
use crate::bits::or_into;
use crate::{BitReader, BitWriter, Malformed, Reading, SplitMix, Synopsis};

/// The sum of the positive values, digit by digit. The state is the sketches, lowest digit first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Radix {
    /// The sketch of each digit.
    pub fm: Fm,
    /// The base, at least 2.
    pub base: u16,
    /// The number of digits, no more than a 64-bit number has.
    pub digits: u8,
}

impl Radix {
    fn power(&self, exponent: u8) -> Option<u64> {
        u64::from(self.base).checked_pow(exponent.into())
    }
}

impl Synopsis for Radix {
    fn is_valid(&self) -> bool {
        self.fm.is_valid()
            && self.base >= 2
            && self.digits > 0
            && self.power(self.digits - 1).is_some()
    }

    fn words(&self) -> usize {
        usize::from(self.digits) * self.fm.words()
    }

    fn max_bits(&self) -> u32 {
        u32::from(self.digits) * self.fm.max_bits()
    }

    fn covers(&self, reading: Reading) -> bool {
        self.power(self.digits).is_none_or(|limit| reading.value.max(0).unsigned_abs() < limit)
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        if reading.value <= 0 || !self.covers(reading) {
            return;
        }
        let mut random = SplitMix::new(reading.salt, reading.mote.into());
        let (mut rest, base) = (reading.value.unsigned_abs(), u64::from(self.base));
        for sketch in state.chunks_exact_mut(self.fm.words()) {
            self.fm.insert(sketch, rest % base, &mut random);
            rest /= base;
        }
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        or_into(state, other);
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        state.chunks_exact(self.fm.words()).for_each(|sketch| self.fm.encode(sketch, out));
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        state.chunks_exact_mut(self.fm.words()).try_for_each(|sketch| self.fm.decode(input, sketch))
    }
}
