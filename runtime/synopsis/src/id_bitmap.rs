//! An exact count, for deployments whose ids are few and close together.

use serde::{Deserialize, Serialize};

use crate::bits::{or_into, set_bit};
use crate::{BitReader, BitWriter, Malformed, Reading, Span, Synopsis};

/// One bit for each mote id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct IdBitmap {
    /// The ids that are deployed.
    pub ids: Span,
}

impl IdBitmap {
    /// The number of motes with a reading.
    pub fn count(&self, state: &[u32]) -> u32 {
        state.iter().map(|word| word.count_ones()).sum()
    }

    /// Those motes.
    pub fn motes(&self, state: &[u32]) -> impl Iterator<Item = u32> {
        let is_set = |offset: &u32| state[*offset as usize / 32] >> (offset % 32) & 1 == 1;
        (0..self.max_bits()).filter(is_set).map(|offset| self.ids.min as u32 + offset)
    }

    fn bits_in_word(&self, index: usize) -> u32 {
        (self.max_bits() - 32 * index as u32).min(32)
    }
}

impl Synopsis for IdBitmap {
    fn is_valid(&self) -> bool {
        self.ids.is_valid() && self.ids.last_offset() < u64::from(u16::MAX)
    }

    fn words(&self) -> usize {
        self.max_bits().div_ceil(32) as usize
    }

    fn max_bits(&self) -> u32 {
        self.ids.last_offset() as u32 + 1
    }

    fn covers(&self, reading: Reading) -> bool {
        self.ids.offset_of(reading.mote.into()).is_some()
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        if let Some(offset) = self.ids.offset_of(reading.mote.into()) {
            set_bit(state, offset as u32);
        }
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        or_into(state, other);
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        for (index, &word) in state.iter().enumerate() {
            out.write(word.into(), self.bits_in_word(index));
        }
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        for (index, word) in state.iter_mut().enumerate() {
            *word = input.read(self.bits_in_word(index))?;
        }
        Ok(())
    }
}
