//! MIN and MAX, which are exact and need no hashing.

use serde::{Deserialize, Serialize};

use crate::bits::{load_wide, store_wide, width_of};
use crate::{BitReader, BitWriter, Malformed, Reading, Span, Synopsis};

/// Which extreme to keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum End {
    /// The least value.
    Min,
    /// The greatest value.
    Max,
}

/// The least or greatest value.
///
/// The state is a score that grows toward the wanted end, with 0 for no reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extreme {
    /// Which extreme to keep.
    pub end: End,
    /// The values that can occur.
    pub values: Span,
}

impl Extreme {
    /// The extreme of the readings, if there were any.
    pub fn value(&self, state: &[u32]) -> Option<i64> {
        let steps = load_wide(state, 0).checked_sub(1)?;
        Some(self.values.at(self.orient(steps)))
    }

    /// Turns an offset into steps toward the wanted end, and back.
    fn orient(&self, offset: u64) -> u64 {
        match self.end {
            End::Min => self.values.last_offset() - offset,
            End::Max => offset,
        }
    }

    fn best_score(&self) -> u64 {
        self.values.last_offset() + 1
    }
}

fn raise(state: &mut [u32], score: u64) {
    store_wide(state, 0, score.max(load_wide(state, 0)));
}

impl Synopsis for Extreme {
    fn is_valid(&self) -> bool {
        self.values.is_valid()
    }

    fn words(&self) -> usize {
        2
    }

    fn max_bits(&self) -> u32 {
        width_of(self.best_score())
    }

    fn covers(&self, reading: Reading) -> bool {
        self.values.offset_of(reading.value).is_some()
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        if let Some(offset) = self.values.offset_of(reading.value) {
            raise(state, self.orient(offset) + 1);
        }
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        raise(state, load_wide(other, 0));
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        out.write(load_wide(state, 0), self.max_bits());
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        let score = input.read_wide(self.max_bits())?;
        if score > self.best_score() {
            return Err(Malformed);
        }
        raise(state, score);
        Ok(())
    }
}
