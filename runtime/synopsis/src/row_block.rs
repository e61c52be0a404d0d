//! The values of a few motes with neighbouring ids, as they are: what rows travel in.

use serde::{Deserialize, Serialize};

use crate::bits::{or_into, set_bit};
use crate::{BitReader, BitWriter, Malformed, Reading, Synopsis};

/// A cell for each of `cells` consecutive ids. An id's cell is its remainder, so whoever fills row
/// blocks keeps the motes with different quotients in different ones.
///
/// The state is a bit for each cell that is taken, and then each cell's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RowBlock {
    /// How many cells there are.
    pub cells: u8,
    /// The bits of a value, which is not negative.
    pub bits: u8,
}

impl RowBlock {
    /// The widest value.
    pub const MOST_BITS: u8 = 63;

    /// The value at `cell`, if that is taken.
    pub fn value(&self, state: &[u32], cell: u8) -> Option<i64> {
        let bits = self.bits_of(cell.into()).rev();
        let value = || bits.fold(0, |value, at| value << 1 | i64::from(is_set(state, at)));
        is_set(state, cell.into()).then(value)
    }

    fn bits_of(&self, cell: u32) -> core::ops::Range<u32> {
        let first = u32::from(self.cells) + cell * u32::from(self.bits);
        first..first + u32::from(self.bits)
    }
}

fn is_set(words: &[u32], index: u32) -> bool {
    words[index as usize / 32] >> (index % 32) & 1 == 1
}

impl Synopsis for RowBlock {
    fn is_valid(&self) -> bool {
        self.cells > 0 && self.bits <= Self::MOST_BITS
    }

    fn words(&self) -> usize {
        self.max_bits().div_ceil(32) as usize
    }

    fn max_bits(&self) -> u32 {
        self.bits_of(self.cells.into()).start
    }

    fn covers(&self, reading: Reading) -> bool {
        reading.value >> self.bits == 0
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        if self.covers(reading) {
            let (cell, mut value) = (reading.mote % u32::from(self.cells), reading.value);
            set_bit(state, cell);
            for at in self.bits_of(cell) {
                state[at as usize / 32] |= (value as u32 & 1) << (at % 32);
                value >>= 1;
            }
        }
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        or_into(state, other);
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        for cell in 0..self.cells.into() {
            let mut send = |at| {
                out.write(is_set(state, at).into(), 1);
                is_set(state, at)
            };
            if send(cell) {
                self.bits_of(cell).for_each(|at| _ = send(at));
            }
        }
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        for cell in 0..self.cells.into() {
            if input.read_bit()? {
                set_bit(state, cell);
                let mut bits = self.bits_of(cell);
                while bits.start < bits.end {
                    let (word, shift) = (bits.start as usize / 32, bits.start % 32);
                    let width = (bits.end - bits.start).min(32 - shift);
                    state[word] |= input.read(width)? << shift;
                    bits.start += width;
                }
            }
        }
        Ok(())
    }
}
