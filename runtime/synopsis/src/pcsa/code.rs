//! The encoding of a PCSA sketch, which never outgrows its budget and stays ODI.
//!
//! Rows are written from the highest down, each as Rice-coded gaps. The *sparse* rows at the top
//! list their ones, with a parameter that falls by one a row as the density doubles. The *dense*
//! rows below list their zeros, and stop where the budget would end at one bit a cell.
//!
//! That cut is what keeps fusion a semilattice. Setting a cell never shortens the header or a sparse
//! row, and dense cells are charged a bit whatever they hold, so the cut only rises as readings are
//! added. Whatever one mote leaves out, the root would have left out too. Cells below the cut decode
//! as ones, which keeps the cut where it was, and estimators ignore them.

use super::Pcsa;
use super::grid::{LEAST_RAISED_ROWS, floor};
use super::row::{Marks, RowCode};
use crate::{BitReader, BitWriter, Malformed};

/// No reading reaches it.
const GREATEST_HEIGHT: u32 = 111;
const HEIGHT_PARAMETER: u32 = 4;
const SPARSE_PARAMETER: u32 = 3;
const LADDER_BITS: u32 = 2;

/// The longest header of a layout without sparse rows.
pub(super) const PLAIN_HEADER_BITS: u32 = header_bits(GREATEST_HEIGHT, 0);

/// Rice parameters for successive dense rows; the last serves all further rows. The first ladder
/// takes one bit a cell, so the best of them always fits.
const LADDERS: [[u8; 4]; 1 << LADDER_BITS] = [[0; 4], [0, 0, 2, 4], [0, 1, 3, 6], [0, 2, 5, 7]];

/// How a sketch is laid out in its budget.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub height: u32,
    /// The Rice parameter of the highest row, and so the number of sparse rows.
    sparse: u32,
    /// The cells above the cut.
    pub cells: u32,
}

const fn header_bits(height: u32, sparse: u32) -> u32 {
    let zeros = (height >> HEIGHT_PARAMETER) + (sparse >> SPARSE_PARAMETER);
    zeros + 1 + HEIGHT_PARAMETER + 1 + SPARSE_PARAMETER + LADDER_BITS
}

impl Pcsa {
    pub(super) fn write(&self, state: &[u32], out: &mut BitWriter<'_>) {
        let shape = self.shape(state);
        out.write_rice(shape.height, HEIGHT_PARAMETER);
        if shape.height == 0 {
            return;
        }
        let dense_bits = |&ladder: &usize| self.length(state, shape, shape.sparse, ladder);
        let ladder = (0..LADDERS.len()).min_by_key(dense_bits).unwrap_or(0);
        out.write_rice(shape.sparse, SPARSE_PARAMETER);
        out.write(ladder as u64, LADDER_BITS);
        let mut depth = 0;
        while let Some(code) = self.row_code(shape, depth, ladder) {
            depth += 1;
            code.write(self.row(state, shape.height - depth), out);
        }
    }

    pub(super) fn read(
        &self,
        input: &mut BitReader<'_>,
        state: &mut [u32],
    ) -> Result<(), Malformed> {
        let budget_end = input.position() + u32::from(self.budget_bits);
        let height = input.read_rice(HEIGHT_PARAMETER, GREATEST_HEIGHT)?.ok_or(Malformed)?;
        if height == 0 {
            return Ok(());
        }
        let sparse = input.read_rice(SPARSE_PARAMETER, GREATEST_HEIGHT)?.ok_or(Malformed)?;
        let ladder = input.read(LADDER_BITS)? as usize;
        let mut shape = Shape { height, sparse, cells: sparse * self.row_cells() };
        // The floor is settled by the second row with set cells, long before it is reached.
        let mut depth = 0;
        while depth + floor(state) < height {
            if depth == sparse {
                shape.cells += budget_end.checked_sub(input.position()).ok_or(Malformed)?;
            }
            let level = height - 1 - depth;
            let code = self.row_code(shape, depth, ladder);
            if let Some(code) = code {
                code.read(input, |index, cells| self.set(state, level, index, cells))?;
            }
            let kept = code.map_or(0, |code| code.cells);
            if kept < self.row_cells() {
                self.fill(state, level + 1, kept);
                break;
            }
            depth += 1;
        }
        if input.position() <= budget_end { Ok(()) } else { Err(Malformed) }
    }

    /// The layout in which all rows would be charged least, and which so keeps the most cells.
    pub(super) fn shape(&self, state: &[u32]) -> Shape {
        let (height, budget) = (self.height(state), u32::from(self.budget_bits));
        let (rows, width) = (height - floor(state), self.row_cells());
        let all_ones = RowCode { marks: Marks::Ones, cells: width, parameter: 0 };
        let ones_in = |nth_row: u32| {
            height.checked_sub(nth_row).map_or(0, |level| all_ones.count(self.row(state, level)))
        };
        let spanning = spanning_parameter(width);
        let (mut least_charge, mut best) = (header_bits(height, 0) + rows * width, 0);
        // The ones alone rule many layouts out, without a walk through their gaps. Each further
        // sparse row costs them one more bit, until their parameter spans the row.
        let (mut bits_of_ones, mut dearer_ones) = (0, 0);
        // Sparse rows never pass a raised floor: a sketch of fewer readings still has rows there.
        for sparse in 1..=rows.max(LEAST_RAISED_ROWS).min(rows + spanning) {
            let new_ones = ones_in(sparse);
            dearer_ones += new_ones;
            if sparse > spanning {
                dearer_ones -= ones_in(sparse - spanning);
            }
            bits_of_ones += dearer_ones + new_ones;
            let (header, cells) = (header_bits(height, sparse), sparse.min(rows) * width);
            let dense_cells = rows * width - cells;
            if header + bits_of_ones > budget {
                break;
            }
            if header + bits_of_ones + dense_cells < least_charge {
                let used = header + self.length(state, Shape { height, sparse, cells }, 0, 0);
                if used <= budget && used + dense_cells < least_charge {
                    (least_charge, best) = (used + dense_cells, sparse);
                }
            }
        }
        Shape { height, sparse: best, cells: rows * width - least_charge.saturating_sub(budget) }
    }

    /// The code of the row `depth` levels below the highest, unless that lies below the cut.
    fn row_code(&self, shape: Shape, depth: u32, ladder: usize) -> Option<RowCode> {
        let cells = self.cells_kept(shape, depth)?;
        let (marks, parameter) = match depth.checked_sub(shape.sparse) {
            None => (Marks::Ones, shape.sparse - depth),
            Some(step) => (Marks::Zeros, LADDERS[ladder][step.min(3) as usize].into()),
        };
        Some(RowCode { marks, cells, parameter: parameter.min(spanning_parameter(cells)) })
    }

    pub(super) fn cells_kept(&self, shape: Shape, depth: u32) -> Option<u32> {
        let left = shape.cells.saturating_sub(depth * self.row_cells());
        (left > 0).then_some(left.min(self.row_cells()))
    }

    /// The bits of the rows from `depth` down to the cut.
    fn length(&self, state: &[u32], shape: Shape, mut depth: u32, ladder: usize) -> u32 {
        let mut bits = 0;
        while let Some(code) = self.row_code(shape, depth, ladder) {
            depth += 1;
            bits += code.length(self.row(state, shape.height - depth));
        }
        bits
    }
}

/// A larger Rice parameter than this would only waste bits on a row of `cells`.
fn spanning_parameter(cells: u32) -> u32 {
    u32::BITS - (cells - 1).leading_zeros()
}
