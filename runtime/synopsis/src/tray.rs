//! The values of a few motes with neighbouring ids, as they are: what rows travel in.

use serde::{Deserialize, Serialize};

use crate::bits::{or_into, set_bit};
use crate::{BitReader, BitWriter, Malformed, Reading, Synopsis};

/// A seat for each of `seats` consecutive ids. An id sits at its remainder, so whoever fills trays
/// keeps the motes with different quotients in different ones.
///
/// The state is a bit for each seat that is taken, and then each seat's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RowBlock {
    /// How many seats there are.
    pub seats: u8,
    /// The bits of a value, which is not negative.
    pub bits: u8,
}

impl RowBlock {
    /// The widest value.
    pub const MOST_BITS: u8 = 63;

    /// The value at `seat`, if that is taken.
    pub fn value(&self, state: &[u32], seat: u8) -> Option<i64> {
        let bits = self.cells_of(seat.into()).rev();
        let value = || bits.fold(0, |value, at| value << 1 | i64::from(is_set(state, at)));
        is_set(state, seat.into()).then(value)
    }

    fn cells_of(&self, seat: u32) -> core::ops::Range<u32> {
        let first = u32::from(self.seats) + seat * u32::from(self.bits);
        first..first + u32::from(self.bits)
    }
}

fn is_set(words: &[u32], index: u32) -> bool {
    words[index as usize / 32] >> (index % 32) & 1 == 1
}

impl Synopsis for RowBlock {
    fn is_valid(&self) -> bool {
        self.seats > 0 && self.bits <= Self::MOST_BITS
    }

    fn words(&self) -> usize {
        self.max_bits().div_ceil(32) as usize
    }

    fn max_bits(&self) -> u32 {
        self.cells_of(self.seats.into()).start
    }

    fn covers(&self, reading: Reading) -> bool {
        reading.value >> self.bits == 0
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        if self.covers(reading) {
            let (seat, mut value) = (reading.mote % u32::from(self.seats), reading.value);
            set_bit(state, seat);
            for at in self.cells_of(seat) {
                state[at as usize / 32] |= (value as u32 & 1) << (at % 32);
                value >>= 1;
            }
        }
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        or_into(state, other);
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        for seat in 0..self.seats.into() {
            let mut send = |at| {
                out.write(is_set(state, at).into(), 1);
                is_set(state, at)
            };
            if send(seat) {
                self.cells_of(seat).for_each(|at| _ = send(at));
            }
        }
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        for seat in 0..self.seats.into() {
            if input.read_bit()? {
                set_bit(state, seat);
                let mut cells = self.cells_of(seat);
                while cells.start < cells.end {
                    let (word, shift) = (cells.start as usize / 32, cells.start % 32);
                    let width = (cells.end - cells.start).min(32 - shift);
                    state[word] |= input.read(width)? << shift;
                    cells.start += width;
                }
            }
        }
        Ok(())
    }
}
