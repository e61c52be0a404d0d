//! The code of one row of a PCSA sketch: the gap before each mark, then zeros that run off the end.

use super::grid::cells_below;
use crate::{BitReader, BitWriter, Malformed};

/// Which cells of a row are listed, as what turns its words into those marks.
#[derive(Clone, Copy)]
#[repr(u32)]
pub(super) enum Marks {
    Ones = 0,
    Zeros = u32::MAX,
}

/// The code of the first `cells` cells of a row. With a Rice `parameter` of 0, it is the marks
/// themselves.
#[derive(Clone, Copy)]
pub(super) struct RowCode {
    pub marks: Marks,
    pub cells: u32,
    pub parameter: u32,
}

impl RowCode {
    pub(super) fn count(self, row: &[u32]) -> u32 {
        (0..self.words()).map(|index| self.marks_in(row, index).count_ones()).sum()
    }

    pub(super) fn length(self, row: &[u32]) -> u32 {
        if self.parameter == 0 {
            return self.cells;
        }
        let mut bits = 0;
        let closing = self.gaps(row, |gap| bits += (gap >> self.parameter) + 1 + self.parameter);
        bits + closing
    }

    pub(super) fn write(self, row: &[u32], out: &mut BitWriter<'_>) {
        if self.parameter == 0 {
            for index in 0..self.words() {
                out.write(self.marks_in(row, index).into(), self.cells_in(index));
            }
        } else {
            let closing = self.gaps(row, |gap| out.write_rice(gap, self.parameter));
            out.write_zeros(closing);
        }
    }

    /// Hands `visit` the index and the set cells of each word.
    pub(super) fn read(
        self,
        input: &mut BitReader<'_>,
        mut visit: impl FnMut(usize, u32),
    ) -> Result<(), Malformed> {
        // A mark that was read belongs to a later word until that is reached.
        let (mut next, mut held) = (0, 0);
        for index in 0..self.words() {
            let (end, mut marks) = (32 * index as u32 + self.cells_in(index), 0);
            if self.parameter == 0 {
                (marks, next) = (input.read(self.cells_in(index))?, end);
            }
            while next <= end {
                marks |= core::mem::take(&mut held);
                if next == end {
                    break;
                }
                (held, next) = self.read_step(input, next)?;
            }
            visit(index, (marks ^ self.marks as u32) & cells_below(self.cells, index));
        }
        Ok(())
    }

    /// Reads a gap from cell `next` on, or a stretch of a long one. Gives the mark as a bit of its
    /// word, if it was reached, and the cell to go on from.
    #[inline(always)]
    fn read_step(self, input: &mut BitReader<'_>, next: u32) -> Result<(u32, u32), Malformed> {
        // This leaves room in one look for the one and the widest remainder.
        const MOST_ZEROS: u32 = 8;
        let (bits, k) = (input.peek(), self.parameter);
        let most_zeros = MOST_ZEROS.min(((self.cells - 1 - next) >> k) + 1);
        let zeros = (bits | 1 << most_zeros).trailing_zeros();
        let reached = next + (zeros << k);
        if zeros == most_zeros {
            return input.skip(zeros).map(|()| (0, reached));
        }
        let mark = reached + (bits >> (zeros + 1) & ((1 << k) - 1));
        input.skip(zeros + 1 + k)?;
        if mark < self.cells { Ok((1 << (mark % 32), mark + 1)) } else { Err(Malformed) }
    }

    /// Hands each gap to `visit`, and gives the number of closing zeros.
    fn gaps(self, row: &[u32], mut visit: impl FnMut(u32)) -> u32 {
        let mut next = 0;
        for index in 0..self.words() {
            let mut marks = self.marks_in(row, index);
            while marks != 0 {
                let mark = 32 * index as u32 + marks.trailing_zeros();
                visit(mark - next);
                (next, marks) = (mark + 1, marks & (marks - 1));
            }
        }
        (self.cells - next + (1 << self.parameter) - 1) >> self.parameter
    }

    fn words(self) -> usize {
        self.cells.div_ceil(32) as usize
    }

    fn cells_in(self, index: usize) -> u32 {
        (self.cells - 32 * index as u32).min(32)
    }

    fn marks_in(self, row: &[u32], index: usize) -> u32 {
        (row.get(index).unwrap_or(&0) ^ self.marks as u32) & cells_below(self.cells, index)
    }
}
