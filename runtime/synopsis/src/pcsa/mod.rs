//! Probabilistic counting with stochastic averaging (Flajolet and Martin), for counts and sums.
//!
//! Each item sets one cell of a grid: a uniformly chosen bitmap, at level `l` with probability
//! `2^-(l+1)`. A value `v` is `v` items. Fusion is OR.
//!
//! The grid is kept by level, a *row* of one cell a bitmap, highest level first. Only the
//! [`WINDOW`] rows from the highest set cell down are stored: those below are all but surely full.
//! The state is the grid's height (its highest set level plus one), then the rows.

mod code;

use serde::{Deserialize, Serialize};

use crate::bits::{or_into, set_bit};
use crate::{BitReader, BitWriter, Malformed, Reading, SplitMix, Synopsis};

/// The rows that tell anything lie about `log2(bitmaps) + 2` below the highest set cell; the rest
/// is room for that cell to be unusually high.
const WINDOW: u32 = 18;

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
    /// The most accurate sketch that fits `budget_bits`.
    pub fn within(budget_bits: u16) -> Self {
        // More bitmaps leave fewer rows in the budget; the error is least near 5.4 bits each.
        let row_bits = u32::from(budget_bits).saturating_sub(code::HEADER_BITS);
        Self { bitmaps: (row_bits * 10 / 54) as u16, budget_bits }
    }

    /// The bits that are left for the rows.
    pub(crate) fn row_budget(&self) -> u32 {
        self.max_bits() - code::HEADER_BITS
    }

    fn row_cells(&self) -> u32 {
        self.bitmaps.into()
    }

    fn row_words(&self) -> usize {
        self.row_cells().div_ceil(32) as usize
    }

    /// The row `depth` levels below the highest.
    fn row<'a>(&self, state: &'a [u32], depth: u32) -> &'a [u32] {
        &state[1 + depth as usize * self.row_words()..][..self.row_words()]
    }

    fn row_mut<'a>(&self, state: &'a mut [u32], depth: u32) -> &'a mut [u32] {
        &mut state[1 + depth as usize * self.row_words()..][..self.row_words()]
    }

    /// Slides the window up, if need be, so that the grid is at least `height` levels high.
    fn grow(&self, state: &mut [u32], height: u32) {
        if height > state[0] {
            let shift = (height - state[0]).min(WINDOW) as usize * self.row_words();
            let rows = &mut state[1..];
            rows.copy_within(..rows.len() - shift, shift);
            rows[..shift].fill(0);
            state[0] = height;
        }
    }

    /// Sets the cell of one item that is known to reach `base_level`.
    fn toss(&self, state: &mut [u32], base_level: u32, random: u64) {
        let choice = random >> (u64::BITS - BITMAP_CHOICE_BITS);
        let bitmap = (choice * u64::from(self.bitmaps)) >> BITMAP_CHOICE_BITS;
        let level = base_level + random.trailing_zeros().min(u64::BITS - BITMAP_CHOICE_BITS);
        self.grow(state, level + 1);
        let depth = state[0] - 1 - level;
        if depth < WINDOW {
            set_bit(self.row_mut(state, depth), bitmap as u32);
        }
    }

    /// Sets every stored cell from the `first` on, counting along the rows from the highest.
    fn fill_from(&self, state: &mut [u32], first: u32) {
        for depth in first / self.row_cells()..stored_rows(state) {
            let skipped = first.saturating_sub(depth * self.row_cells());
            for (index, word) in self.row_mut(state, depth).iter_mut().enumerate() {
                *word |= cells_below(self.row_cells(), index) & !cells_below(skipped, index);
            }
        }
    }
}

fn stored_rows(state: &[u32]) -> u32 {
    state[0].min(WINDOW)
}

/// The bits of a row's word `index` that belong to the row's first `cells` cells.
fn cells_below(cells: u32, index: usize) -> u32 {
    !u32::MAX.unbounded_shl(cells.saturating_sub(32 * index as u32))
}

impl Synopsis for Pcsa {
    fn is_valid(&self) -> bool {
        self.bitmaps > 0 && self.max_bits() >= code::HEADER_BITS + self.row_cells()
    }

    fn words(&self) -> usize {
        1 + WINDOW as usize * self.row_words()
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
        let base_level = (items / fewest_bundles).checked_ilog2().unwrap_or(0);
        let bundles = (items + random.draw() % (1 << base_level)) >> base_level;
        for _ in 0..bundles {
            self.toss(state, base_level, random.draw());
        }
        self.fill_from(state, (state[0] - base_level) * self.row_cells());
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        self.grow(state, other[0]);
        let shift = (state[0] - other[0]).min(WINDOW) as usize * self.row_words();
        let their_words = stored_rows(other) as usize * self.row_words();
        or_into(&mut state[1 + shift..], &other[1..][..their_words]);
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
        self.rows_of(self.layout(state).cells).map(move |(depth, cells)| Level {
            level: state[0] - 1 - depth,
            cells,
            set: code::Marks::Ones.in_row(self.row(state, depth), cells).count() as u32,
        })
    }
}
