//! Probabilistic counting with stochastic averaging (Flajolet and Martin), for counts and sums.
//!
//! Each item sets one cell of a grid: a uniformly chosen bitmap, at level `l` with probability
//! `2^-(l+1)`. A value `v` is `v` items. Fusion is OR.

mod code;
mod grid;
mod row;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use crate::{BitReader, BitWriter, Malformed, Reading, SplitMix, Synopsis};

/// At 5.4 bits a bitmap the error in a full budget is least. With more, the cut spares more of the
/// lowest rows, which say most for their bits, and the code gets shorter.
const BUDGET_BITS_PER_10_BITMAPS: u32 = 56;

/// What the header takes of the budget, as a rule.
const USUAL_HEADER_BITS: u16 = 12;

/// A large value is tossed as at least this many bundles a bitmap, and fewer than twice as many.
const BUNDLES_PER_BITMAP: u64 = 8;

/// Of the 64 random bits of a toss, these choose the bitmap and the others the level.
const BITMAP_CHOICE_BITS: u32 = 24;

/// A compressed PCSA sketch of the sum of the positive values. Values of 1 make it a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pcsa {
    /// The number of bitmaps. The error falls with its square root.
    pub bitmaps: u16,
    /// The most bits that the encoding may take. A sketch that would outgrow them leaves out its
    /// lowest cells, in a way that does not depend on the path it took.
    pub budget_bits: u16,
}

impl Pcsa {
    /// The sketch that makes the best use of `budget_bits`.
    pub fn within(budget_bits: u16) -> Self {
        let row_bits = u32::from(budget_bits.saturating_sub(USUAL_HEADER_BITS));
        Self { bitmaps: (10 * row_bits / BUDGET_BITS_PER_10_BITMAPS) as u16, budget_bits }
    }

    /// Sets the cell of one item that is known to reach `base_level`.
    fn toss(&self, state: &mut [u32], base_level: u32, random: u64) {
        let choice = random >> (u64::BITS - BITMAP_CHOICE_BITS);
        let bitmap = ((choice * u64::from(self.bitmaps)) >> BITMAP_CHOICE_BITS) as usize;
        let level = base_level + random.trailing_zeros().min(u64::BITS - BITMAP_CHOICE_BITS);
        self.set(state, level, bitmap / 32, 1 << (bitmap % 32));
    }
}

impl Synopsis for Pcsa {
    fn is_valid(&self) -> bool {
        self.bitmaps > 0 && self.max_bits() >= code::PLAIN_HEADER_BITS + self.row_cells()
    }

    fn words(&self) -> usize {
        self.grid_words()
    }

    fn max_bits(&self) -> u32 {
        self.budget_bits.into()
    }

    /// Takes time in proportion to the bitmaps, whatever the value. Of `v` items, `v / 2^b` reach
    /// level `b`, so only that many are tossed, from there up. The others would fill the rows
    /// below, at 8 or more items a cell. This is Considine's summation insert with the binomial
    /// draw replaced by its mean, rounded at random: as unbiased, and with less variance.
    fn generate(&self, state: &mut [u32], reading: Reading) {
        let Ok(items) = u64::try_from(reading.value) else { return };
        let mut random = SplitMix::new(reading.salt, reading.mote.into());
        let fewest_bundles = BUNDLES_PER_BITMAP * u64::from(self.bitmaps);
        let (mut base_level, mut bundles) = (0, items);
        if items >= 2 * fewest_bundles {
            base_level = (items / fewest_bundles).ilog2();
            bundles = (items + random.draw() % (1 << base_level)) >> base_level;
            self.fill(state, base_level, 0);
        }
        for _ in 0..bundles {
            self.toss(state, base_level, random.draw());
        }
    }

    #[inline]
    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        self.unite(state, other);
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        self.write(state, out);
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        self.read(input, state)
    }
}

/// The cells of one level that survive encoding.
#[cfg(feature = "std")]
pub(crate) struct Level {
    pub level: u32,
    pub cells: u32,
    pub set: u32,
}

#[cfg(feature = "std")]
impl Pcsa {
    /// What an estimator may rely on, from the highest set level down.
    pub(crate) fn levels(&self, state: &[u32]) -> impl Iterator<Item = Level> {
        let shape = self.shape(state);
        (0..).map_while(move |depth| {
            let cells = self.cells_kept(shape, depth)?;
            let level = shape.height - 1 - depth;
            let ones = row::RowCode { marks: row::Marks::Ones, cells, parameter: 0 };
            Some(Level { level, cells, set: ones.count(self.row(state, level)) })
        })
    }
}
