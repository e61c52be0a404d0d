//! The encoding of a PCSA sketch, which never outgrows its budget and stays ODI.
//!
//! Rows are written from the highest down, each as Rice-coded gaps. The *sparse* rows at the top
//! list their ones, with a parameter that falls by one a row as the density doubles. The *dense*
//! rows below list their zeros, and stop where the budget would end at one bit a cell.
//!
//! That cut is what keeps fusion a semilattice. Setting a cell never shortens a sparse row, and
//! dense cells are charged a bit whatever they hold, so the cut only rises as readings are added.
//! Whatever one mote leaves out, the root would have left out too. Cells below the cut decode as
//! ones, which keeps the cut where it was, and estimators ignore them.

use super::{Pcsa, WINDOW, cells_below, stored_rows};
use crate::bits::{set_bit, width_of};
use crate::{BitReader, BitWriter, Malformed};

const HEIGHT_BITS: u32 = 7;
const TOP_PARAMETER_BITS: u32 = 4;
const LADDER_BITS: u32 = 2;
pub(super) const HEADER_BITS: u32 = HEIGHT_BITS + TOP_PARAMETER_BITS + LADDER_BITS;

/// Rice parameters for successive dense rows; the last serves all further rows. The first ladder
/// takes one bit a cell, so the best of them always fits.
const LADDERS: [[u32; 4]; 1 << LADDER_BITS] = [[0; 4], [0, 1, 2, 5], [0, 1, 3, 7], [0, 2, 5, 7]];

/// How a sketch is laid out in its budget.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The Rice parameter of the highest row, and so the number of sparse rows.
    top_parameter: u32,
    /// The cells above the cut.
    pub cells: u32,
    /// The bits they are charged.
    bits: u32,
}

/// Which cells of a row are listed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Marks {
    Ones,
    Zeros,
}

impl Marks {
    /// The positions of the marks among the first `cells` of `row`.
    pub(super) fn in_row(self, row: &[u32], cells: u32) -> impl Iterator<Item = u32> {
        row.iter().enumerate().flat_map(move |(index, &word)| {
            let mut rest =
                cells_below(cells, index) & if self == Self::Ones { word } else { !word };
            core::iter::from_fn(move || {
                let bit = (rest != 0).then(|| rest.trailing_zeros())?;
                rest &= rest - 1;
                Some(32 * index as u32 + bit)
            })
        })
    }
}

/// The code of one row: the gap before each mark, then zeros that run off the end.
#[derive(Clone, Copy)]
struct RowCode {
    marks: Marks,
    cells: u32,
    parameter: u32,
}

impl RowCode {
    fn new(marks: Marks, cells: u32, parameter: u32) -> Self {
        // A larger parameter than spans the row would only waste bits.
        Self { marks, cells, parameter: parameter.min(width_of((cells - 1).into())) }
    }

    /// Hands each gap to `visit`, and gives the number of closing zeros.
    fn gaps(self, row: &[u32], mut visit: impl FnMut(u32)) -> u32 {
        let end = self.marks.in_row(row, self.cells).fold(0, |next, mark| {
            visit(mark - next);
            mark + 1
        });
        (self.cells - end).div_ceil(1 << self.parameter)
    }

    fn length(self, row: &[u32]) -> u32 {
        if self.parameter == 0 {
            return self.cells;
        }
        let mut bits = 0;
        let closing = self.gaps(row, |gap| bits += (gap >> self.parameter) + 1 + self.parameter);
        bits + closing
    }

    fn write(self, row: &[u32], out: &mut BitWriter<'_>) {
        let closing = self.gaps(row, |gap| out.write_rice(gap, self.parameter));
        out.write_zeros(closing);
    }

    fn read(self, input: &mut BitReader<'_>, row: &mut [u32]) -> Result<(), Malformed> {
        let mut next = 0;
        // With a parameter of 0, the code is the marks themselves.
        while self.parameter == 0 && next < self.cells {
            row[next as usize / 32] = input.read((self.cells - next).min(32))?;
            next += 32;
        }
        while next < self.cells
            && let Some(gap) = input.read_rice(self.parameter, self.cells - 1 - next)?
        {
            set_bit(row, next + gap);
            next += gap + 1;
        }
        if self.marks == Marks::Zeros {
            for (index, word) in row.iter_mut().enumerate() {
                *word ^= cells_below(self.cells, index);
            }
        }
        Ok(())
    }
}

impl Pcsa {
    pub(super) fn write(&self, state: &[u32], out: &mut BitWriter<'_>) {
        out.write(state[0].into(), HEIGHT_BITS);
        if state[0] == 0 {
            return;
        }
        let layout = self.layout(state);
        let dense_bits = |ladder| self.length(state, self.dense_rows(layout, ladder));
        let ladder = (0..LADDERS.len()).min_by_key(|&ladder| dense_bits(ladder)).unwrap_or(0);
        out.write(layout.top_parameter.into(), TOP_PARAMETER_BITS);
        out.write(ladder as u64, LADDER_BITS);
        let sparse = self.sparse_rows(stored_rows(state), layout.top_parameter);
        for (depth, code) in sparse.chain(self.dense_rows(layout, ladder)) {
            code.write(self.row(state, depth), out);
        }
    }

    pub(super) fn read(
        &self,
        input: &mut BitReader<'_>,
        state: &mut [u32],
    ) -> Result<(), Malformed> {
        state[0] = input.read(HEIGHT_BITS)?;
        if state[0] == 0 {
            return Ok(());
        }
        let top_parameter = input.read(TOP_PARAMETER_BITS)?;
        let ladder = input.read(LADDER_BITS)? as usize;
        let (rows, start) = (stored_rows(state), input.position());
        for (depth, code) in self.sparse_rows(rows, top_parameter) {
            code.read(input, self.row_mut(state, depth))?;
        }
        let layout = self.cut(rows, top_parameter, input.position() - start).ok_or(Malformed)?;
        for (depth, code) in self.dense_rows(layout, ladder) {
            code.read(input, self.row_mut(state, depth))?;
        }
        self.fill_from(state, layout.cells);
        Ok(())
    }

    /// The layout that keeps the most cells, and among those the shortest.
    pub(super) fn layout(&self, state: &[u32]) -> Layout {
        let rows = stored_rows(state);
        let mut ones = [0u16; WINDOW as usize];
        for depth in 0..rows {
            ones[depth as usize] =
                self.row(state, depth).iter().map(|word| word.count_ones() as u16).sum();
        }
        let cost = |layout: &Layout| (core::cmp::Reverse(layout.cells), layout.bits);
        let mut best = self.cut(rows, 0, 0).expect("a layout without sparse rows always fits");
        for top in 1..1 << TOP_PARAMETER_BITS {
            let if_better =
                |bits| self.cut(rows, top, bits).filter(|layout| cost(layout) < cost(&best));
            // The ones alone rule most layouts out, without a walk through their gaps.
            let least = |(depth, code): (u32, RowCode)| {
                u32::from(ones[depth as usize]) * (code.parameter + 1)
            };
            if if_better(self.sparse_rows(rows, top).map(least).sum()).is_some() {
                best = if_better(self.length(state, self.sparse_rows(rows, top))).unwrap_or(best);
            }
        }
        best
    }

    /// Where the budget ends, if the sparse rows fit it at all.
    fn cut(&self, rows: u32, top_parameter: u32, sparse_bits: u32) -> Option<Layout> {
        let spare = self.row_budget().checked_sub(sparse_bits)?;
        let sparse_cells = rows.min(top_parameter) * self.row_cells();
        let dense_cells = spare.min(rows * self.row_cells() - sparse_cells);
        let (cells, bits) = (sparse_cells + dense_cells, sparse_bits + dense_cells);
        Some(Layout { top_parameter, cells, bits })
    }

    /// The depth and length of each row among the first `cells` cells.
    pub(super) fn rows_of(&self, cells: u32) -> impl Iterator<Item = (u32, u32)> + use<> {
        let width = self.row_cells();
        (0..cells.div_ceil(width)).map(move |depth| (depth, width.min(cells - depth * width)))
    }

    fn sparse_rows(&self, rows: u32, top: u32) -> impl Iterator<Item = (u32, RowCode)> + use<> {
        let cells = self.row_cells();
        (0..rows.min(top)).map(move |depth| (depth, RowCode::new(Marks::Ones, cells, top - depth)))
    }

    fn dense_rows(
        &self,
        layout: Layout,
        ladder: usize,
    ) -> impl Iterator<Item = (u32, RowCode)> + use<> {
        let [.., last] = LADDERS[ladder];
        let parameters = LADDERS[ladder].into_iter().chain(core::iter::repeat(last));
        let rows = self.rows_of(layout.cells).skip(layout.top_parameter as usize);
        rows.zip(parameters)
            .map(|((depth, cells), k)| (depth, RowCode::new(Marks::Zeros, cells, k)))
    }

    fn length(&self, state: &[u32], rows: impl Iterator<Item = (u32, RowCode)>) -> u32 {
        rows.map(|(depth, code)| code.length(self.row(state, depth))).sum()
    }
}
