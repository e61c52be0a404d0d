//! The levels of a grid that lie next to any reading.
//!
//! The grid's levels are `2^shift` codes apart, and a codebook has the one below and the one above
//! each reading; at a shift of 0, the reading itself. That of a coarser grid follows from it without
//! the readings, and beyond a shift of 1 it never has more levels.
//!
//! On the air it is a list of runs: each has its first level in full, and the gaps to the others in
//! unary. A gap costs its length or that of a new run, whichever is less, so another level never
//! makes the list shorter.

use core::mem::swap;

use crate::bits::width_of;
use crate::{BitReader, BitWriter, Malformed};

/// Room for the levels of any codebook.
pub(super) const MOST_LEVELS: usize = 32;

/// Levels in ascending order.
#[derive(Clone, Copy)]
pub(crate) struct Codebook<'a> {
    pub shift: u32,
    pub levels: &'a [u32],
}

/// A word at a time, where a mote would compare slices byte by byte.
impl PartialEq for Codebook<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.shift, self.levels.len()) == (other.shift, other.levels.len())
            && self.levels.iter().zip(other.levels).all(|(ours, theirs)| ours == theirs)
    }
}

/// The widths in a codebook's code.
#[derive(Clone, Copy)]
pub(super) struct Format {
    pub code_bits: u32,
    pub index_bits: u32,
}

impl Codebook<'_> {
    /// Writes to `out` the levels of both codebooks on the grid of `shift`, which is no finer than
    /// theirs. Gives their number, unless `out` is too short.
    pub(super) fn union(self, other: Self, shift: u32, out: &mut [u32]) -> Option<usize> {
        let len = self.mark(shift, out, 0)?;
        other.mark(shift, out, len)
    }

    /// Adds its levels on the grid of `shift` to the first `len` of `out`, and gives the new length.
    pub(super) fn mark(self, shift: u32, out: &mut [u32], mut len: usize) -> Option<usize> {
        // An exact reading has the next level above it even when it lies on the grid.
        let coarser = shift - self.shift;
        let up = (1 << coarser) - u32::from(self.shift > 0 || shift == 0);
        let (mut at, mut level) = (0, 0);
        for old in self.levels {
            level = level.max(old >> coarser);
            while level <= (old + up) >> coarser {
                while at < len && out[at] < level {
                    at += 1;
                }
                if at == len || out[at] > level {
                    len += 1;
                    let mut carried = level;
                    out.get_mut(at..len)?.iter_mut().for_each(|slot| swap(slot, &mut carried));
                }
                level += 1;
            }
        }
        Some(len)
    }

    /// The length of the code.
    pub(super) fn bits(self, format: Format) -> u32 {
        let run = format.run_bits(self.shift);
        let gaps = self.levels.windows(2).map(|pair| (pair[1] - pair[0]).min(run));
        format.shift_bits() + run + gaps.sum::<u32>()
    }

    /// Writes a codebook that has levels.
    pub(super) fn encode(self, format: Format, out: &mut BitWriter<'_>) {
        out.write(self.shift.into(), format.shift_bits());
        let mut rest = self.levels;
        while let [first, others @ ..] = rest {
            let is_near = |pair: &&[u32]| pair[1] - pair[0] < format.run_bits(self.shift);
            let more = rest.windows(2).take_while(is_near).count();
            out.write((*first).into(), format.level_bits(self.shift));
            out.write(more as u64, format.index_bits);
            rest[..=more].windows(2).for_each(|pair| out.write_rice(pair[1] - pair[0] - 1, 0));
            rest = &others[more..];
            out.write((!rest.is_empty()).into(), 1);
        }
    }
}

impl Format {
    /// Reads a codebook into `levels`, and gives its shift and length.
    pub fn decode(
        self,
        input: &mut BitReader<'_>,
        levels: &mut [u32],
    ) -> Result<(u32, usize), Malformed> {
        let shift = input.read(self.shift_bits())?;
        let steps: u32 = 1 << self.code_bits.checked_sub(shift).ok_or(Malformed)?;
        let last_level = steps - u32::from(shift == 0);
        let mut len = 0;
        loop {
            let mut level = input.read(self.level_bits(shift))?;
            for gaps_left in (0..=input.read(self.index_bits)?).rev() {
                if level > last_level || levels[..len].last().is_some_and(|&last| last >= level) {
                    return Err(Malformed);
                }
                *levels.get_mut(len).ok_or(Malformed)? = level;
                len += 1;
                if gaps_left > 0 {
                    level += 1 + input.read_rice(0, self.run_bits(shift))?.ok_or(Malformed)?;
                }
            }
            if input.read(1)? == 0 {
                return Ok((shift, len));
            }
        }
    }

    /// What a codebook of so many `runs` takes at `shift`, if it is full and has no other gaps.
    pub fn bits_for(self, runs: u32, shift: u32) -> u32 {
        self.shift_bits() + runs * self.run_bits(shift) + (1 << self.index_bits) - 2
    }

    fn shift_bits(self) -> u32 {
        width_of(self.code_bits.into())
    }

    fn level_bits(self, shift: u32) -> u32 {
        self.code_bits - shift + 1
    }

    /// A run's first level, the number of its others, and whether another run follows.
    fn run_bits(self, shift: u32) -> u32 {
        self.level_bits(shift) + self.index_bits + 1
    }
}
