//! One sampled mote: its priority, and the level of the codebook that its reading was rounded to.
//!
//! A reading is rounded up or down by a *dither* that follows from the priority. The station knows
//! it, so the rounding is noise without bias. Rounding by steps ends where rounding at once does.

use super::codebook::{Codebook, MOST_LEVELS};

const INDEX_BITS: u32 = 8;

/// Without three equal bits in a row, it spreads consecutive priorities evenly over a step of any size.
const DITHER_STRIDE: u32 = 0x9a5b_2d6b;

pub(crate) fn pack(priority: u32, index: u32) -> u32 {
    priority << INDEX_BITS | index
}

pub(crate) fn priority_of(entry: u32) -> u32 {
    entry >> INDEX_BITS
}

pub(crate) fn index_of(entry: u32) -> usize {
    usize::from(entry as u8)
}

/// What is added to a code before it is rounded down to the grid of `shift`.
pub(crate) fn dither(priority: u32, shift: u32) -> u32 {
    priority.wrapping_mul(DITHER_STRIDE) & ((1 << shift) - 1)
}

/// Of two entries with one priority, the one that stays. The rule outlasts rounding, and favours
/// neither high values nor low.
pub(super) fn survivor(ours: u32, theirs: u32) -> u32 {
    if priority_of(ours).is_multiple_of(2) { ours.min(theirs) } else { ours.max(theirs) }
}

/// Takes entries from one codebook to another that includes it.
pub(super) struct Rounder<'a> {
    shift: u32,
    /// For each old level, its index among the new ones, with a binary place for each of the shift.
    places: &'a [u32],
}

impl<'a> Rounder<'a> {
    /// For entries of the codebook with `levels` on the grid of `shift`. It writes over the levels,
    /// since a mote's stack is at its deepest here.
    pub fn over(levels: &'a mut [u32], shift: u32, to: Codebook<'_>) -> Self {
        let mut index = 0;
        for level in levels.iter_mut() {
            let code = *level << shift;
            while to.levels[index] < code >> to.shift {
                index += 1;
            }
            *level = code - ((to.levels[index] - index as u32) << to.shift);
        }
        Self { shift: to.shift, places: levels }
    }

    /// The same, working in `room`.
    #[inline(always)]
    pub fn new(from: Codebook<'_>, to: Codebook<'_>, room: &'a mut [u32; MOST_LEVELS]) -> Self {
        let levels = &mut room[..from.levels.len()];
        levels.copy_from_slice(from.levels);
        Self::over(levels, from.shift, to)
    }

    #[inline(always)]
    pub fn round(&self, entry: u32) -> u32 {
        let priority = priority_of(entry);
        pack(priority, (self.places[index_of(entry)] + dither(priority, self.shift)) >> self.shift)
    }
}
