//! One sampled mote: its ticket, and the point of the palette that its reading was rounded to.
//!
//! A reading is rounded up or down by a *dither* that follows from the ticket. The station knows
//! it, so the rounding is noise without bias. Rounding by steps ends where rounding at once does.

use super::palette::{MOST_POINTS, Palette};

const INDEX_BITS: u32 = 8;

/// Without three equal bits in a row, it spreads consecutive tickets evenly over a step of any size.
const DITHER_STRIDE: u32 = 0x9a5b_2d6b;

pub(crate) fn pack(ticket: u32, index: u32) -> u32 {
    ticket << INDEX_BITS | index
}

pub(crate) fn ticket_of(entry: u32) -> u32 {
    entry >> INDEX_BITS
}

pub(crate) fn index_of(entry: u32) -> usize {
    usize::from(entry as u8)
}

/// What is added to a code before it is rounded down to the grid of `shift`.
pub(crate) fn dither(ticket: u32, shift: u32) -> u32 {
    ticket.wrapping_mul(DITHER_STRIDE) & ((1 << shift) - 1)
}

/// Of two entries with one ticket, the one that stays. The rule outlasts rounding, and favours
/// neither high values nor low.
pub(super) fn survivor(ours: u32, theirs: u32) -> u32 {
    if ticket_of(ours).is_multiple_of(2) { ours.min(theirs) } else { ours.max(theirs) }
}

/// Takes entries from one palette to another that includes it.
pub(super) struct Rounder<'a> {
    from: Palette<'a>,
    shift: u32,
    /// For each old point, the index of the new one at or below it.
    below: [u8; MOST_POINTS],
}

impl<'a> Rounder<'a> {
    pub fn new(from: Palette<'a>, to: Palette<'_>) -> Self {
        let (mut below, mut index) = ([0; MOST_POINTS], 0);
        for (below, point) in below.iter_mut().zip(from.points) {
            while to.points[usize::from(index)] < point >> (to.shift - from.shift) {
                index += 1;
            }
            *below = index;
        }
        Self { from, shift: to.shift, below }
    }

    pub fn round(&self, entry: u32) -> u32 {
        let (ticket, index) = (ticket_of(entry), index_of(entry));
        let beyond = (self.from.points[index] << self.from.shift) & ((1 << self.shift) - 1);
        let carry = (beyond + dither(ticket, self.shift)) >> self.shift;
        pack(ticket, u32::from(self.below[index]) + carry)
    }
}
