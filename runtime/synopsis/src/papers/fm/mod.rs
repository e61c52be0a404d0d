//! Flajolet-Martin bitmaps with stochastic averaging, and the summation insert of Considine et al.
//!
//! The state holds the bitmaps interleaved: cell `level × bitmaps + bitmap`. Fusion is OR.

mod binomial;
mod code;

use serde::{Deserialize, Serialize};

use super::cells;
use crate::bits::{or_into, set_bit};
use crate::{BitReader, BitWriter, Malformed, Reading, SplitMix, Synopsis, fixed_log2};

/// The greatest reading from every possible mote sums to 2^95, which leaves a few levels to spare.
const LEVELS: u32 = 104;

/// The threshold is 0 from 3 items to 79, and its formula makes no sense for fewer.
const FEWEST_TO_SKIP_LEVELS: u64 = 64;

const LOG_FRACTION_BITS: u32 = 16;

/// How the bitmaps go on the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Coding {
    /// Considine's: leaves out the lowest levels that are all set and the highest that are clear.
    PrefixSuffix,
    /// Nath's: the lengths of the runs in the interleaved bitmaps.
    RunLength,
}

/// A Flajolet-Martin sketch of the sum of the positive values. Values of 1 make it a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fm {
    /// The number of bitmaps. The error falls with its square root.
    pub bitmaps: u16,
    /// How they go on the air.
    pub coding: Coding,
}

impl Fm {
    /// Gives each bitmap an equal share of the items, and scatters those that are left over.
    pub(super) fn insert(&self, state: &mut [u32], items: u64, random: &mut SplitMix) {
        let (share, left_over) = (items / u64::from(self.bitmaps), items % u64::from(self.bitmaps));
        for _ in 0..left_over {
            let bitmap = random.below(self.row_cells());
            set_bit(state, self.cell(random.draw().trailing_zeros(), bitmap));
        }
        if share > 0 {
            let skipped = threshold(share);
            cells::fill(state, 0..skipped * self.row_cells());
            for bitmap in 0..self.row_cells() {
                let reaching = binomial::draw(share, skipped, random);
                self.toss_from(state, bitmap, skipped, reaching, random);
            }
        }
    }

    /// Tosses the coins of `items` that have reached `level`, all of one level at once.
    fn toss_from(
        &self,
        state: &mut [u32],
        bitmap: u32,
        mut level: u32,
        mut items: u32,
        random: &mut SplitMix,
    ) {
        while items > 0 {
            let rising = binomial::heads(items, random);
            if rising < items {
                set_bit(state, self.cell(level, bitmap));
            }
            (level, items) = (level + 1, rising);
        }
    }

    fn cell(&self, level: u32, bitmap: u32) -> u32 {
        level.min(LEVELS - 1) * self.row_cells() + bitmap
    }

    fn row_cells(&self) -> u32 {
        self.bitmaps.into()
    }

    fn cells(&self) -> u32 {
        LEVELS * self.row_cells()
    }

    /// The lowest clear level of each bitmap, which the papers call R.
    #[cfg(feature = "std")]
    pub(crate) fn first_gaps(&self, state: &[u32]) -> impl Iterator<Item = u32> {
        let is_set = |cell: u32| state[cell as usize / 32] >> (cell % 32) & 1 == 1;
        (0..self.row_cells()).map(move |bitmap| {
            (0..LEVELS).find(|&level| !is_set(self.cell(level, bitmap))).unwrap_or(LEVELS)
        })
    }
}

/// The levels that `items` all but surely fill: `δ = ⌊log2 c − 2 log2 log2 c⌋`.
fn threshold(items: u64) -> u32 {
    if items < FEWEST_TO_SKIP_LEVELS {
        return 0;
    }
    let log = fixed_log2(items, LOG_FRACTION_BITS);
    let log_log =
        fixed_log2(log.into(), LOG_FRACTION_BITS) - (LOG_FRACTION_BITS << LOG_FRACTION_BITS);
    (log - 2 * log_log) >> LOG_FRACTION_BITS
}

impl Synopsis for Fm {
    fn is_valid(&self) -> bool {
        self.bitmaps > 0
    }

    fn words(&self) -> usize {
        self.cells().div_ceil(32) as usize
    }

    fn max_bits(&self) -> u32 {
        self.longest_code()
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        if let Ok(items) = u64::try_from(reading.value) {
            self.insert(state, items, &mut SplitMix::new(reading.salt, reading.mote.into()));
        }
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        or_into(state, other);
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        match self.coding {
            Coding::PrefixSuffix => self.write_middle(state, out),
            Coding::RunLength => code::write_runs(state, out),
        }
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        match self.coding {
            Coding::PrefixSuffix => self.read_middle(input, state),
            Coding::RunLength => self.read_runs(input, state),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_threshold_follows_its_formula() {
        let large = (8..39).map(|power| 3u64.pow(power));
        for items in (3..3000).chain(large).chain([1 << 16, i64::MAX as u64]) {
            let log = (items as f64).log2();
            assert_eq!(threshold(items), (log - 2.0 * log.log2()) as u32, "{items}");
        }
    }
}
