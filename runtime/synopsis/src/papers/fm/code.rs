//! The two published ways to compress Flajolet-Martin bitmaps. Neither spends anything on the clear
//! levels at the top, so the length of the bitmaps is free.

use super::{Coding, Fm, LEVELS};
use crate::bits::width_of;
use crate::papers::{cells, gamma};
use crate::{BitReader, BitWriter, Malformed};

const HEIGHT_BITS: u32 = LEVELS.ilog2() + 1;

impl Fm {
    pub(super) fn longest_code(&self) -> u32 {
        match self.coding {
            Coding::PrefixSuffix => 2 * HEIGHT_BITS + self.cells(),
            // Runs of two cost the most: three bits.
            Coding::RunLength => {
                2 * gamma::length((self.cells() + 1).into()) + self.cells() * 3 / 2
            }
        }
    }

    pub(in crate::papers) fn usual_bits(&self) -> u32 {
        let bitmaps = self.row_cells();
        match self.coding {
            // The highest set cell of all is about log2(bitmaps) above that of a typical bitmap.
            Coding::PrefixSuffix => 2 * HEIGHT_BITS + bitmaps * (width_of(bitmaps.into()) + 3),
            Coding::RunLength => 2 * gamma::length((8 * bitmaps).into()) + bitmaps * 11 / 2,
        }
    }

    /// Writes where the common suffix begins, where the common prefix ends, and the cells between.
    pub(super) fn write_middle(&self, state: &[u32], out: &mut BitWriter<'_>) {
        let height = cells::end(state).div_ceil(self.row_cells());
        let prefix = cells::leading_ones(state) / self.row_cells();
        out.write(height.into(), HEIGHT_BITS);
        out.write(prefix.into(), width_of(height.into()));
        cells::write(state, prefix * self.row_cells()..height * self.row_cells(), out);
    }

    pub(super) fn read_middle(
        &self,
        input: &mut BitReader<'_>,
        state: &mut [u32],
    ) -> Result<(), Malformed> {
        let height = input.read(HEIGHT_BITS)?;
        let prefix = input.read(width_of(height.into()))?;
        if height > LEVELS || prefix > height {
            return Err(Malformed);
        }
        cells::fill(state, 0..prefix * self.row_cells());
        cells::read(input, state, prefix * self.row_cells()..height * self.row_cells())
    }

    pub(super) fn read_runs(
        &self,
        input: &mut BitReader<'_>,
        state: &mut [u32],
    ) -> Result<(), Malformed> {
        let pairs = gamma::read_narrow(input, self.cells())? - 1;
        let mut end = gamma::read_narrow(input, self.cells() + 1)? - 1;
        cells::fill(state, 0..end);
        for _ in 0..pairs {
            let start = end + gamma::read_narrow(input, self.cells() - end)?;
            end = start + gamma::read_narrow(input, self.cells() - start)?;
            cells::fill(state, start..end);
        }
        Ok(())
    }
}

/// Writes how many pairs of a clear and a set run follow the opening run of set cells, and then the
/// length of every run. Only the opening one can be empty.
pub(super) fn write_runs(state: &[u32], out: &mut BitWriter<'_>) {
    let used = &state[..cells::end(state).div_ceil(32) as usize];
    // The cells that differ from the one before, as if a set cell came before them all.
    let edges = || {
        used.iter().chain(&[0]).scan(1, |carry, &word| {
            Some(word ^ (word << 1 | core::mem::replace(carry, word >> 31)))
        })
    };
    let pairs = edges().map(u32::count_ones).sum::<u32>() / 2;
    gamma::write(out, (pairs + 1).into());
    cells::ones(edges()).fold(0, |start, edge| {
        gamma::write(out, (edge + 1 - start).into());
        edge + 1
    });
}
