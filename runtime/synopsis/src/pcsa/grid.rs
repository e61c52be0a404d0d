//! How a PCSA sketch's cells are kept in a fixed number of words.
//!
//! A *row* is the cells of one level, one for each bitmap. The state is a window of
//! [`WINDOW`] rows from the *floor* up, one row from above the window, the *peak*, and a word with
//! those two levels. Rows below the floor are all but surely full, and are forgotten.
//!
//! The floor is the lowest that leaves at most one row with set cells above the window. So one item
//! of a freak level, which is bound to come up now and then, does not push out the rows that matter.

use super::Pcsa;
use crate::bits::or_into;

/// The rows that tell anything reach about `log2(bitmaps) + 2` below the second highest.
const WINDOW: u32 = 17;

/// The floor is a multiple of this, so that most sketches fuse without moving a row.
const FLOOR_STEP: u32 = 4;

/// A sketch whose floor has risen has at least this many rows from there to its highest set cell.
pub(super) const LEAST_RAISED_ROWS: u32 = WINDOW - FLOOR_STEP + 2;

pub(super) fn floor(state: &[u32]) -> u32 {
    state[state.len() - 1] & 0xffff
}

/// The level of the peak, or 0 if there is none.
fn peak(state: &[u32]) -> u32 {
    state[state.len() - 1] >> 16
}

fn set_levels(state: &mut [u32], floor: u32, peak: u32) {
    state[state.len() - 1] = floor | peak << 16;
}

/// Where the row of `level` is kept, if it is.
fn slot_of(state: &[u32], level: u32) -> Option<usize> {
    let above_floor = level.checked_sub(floor(state))?;
    (above_floor < WINDOW || level == peak(state)).then_some(above_floor.min(WINDOW) as usize)
}

/// The bits of a row's word `index` that belong to the row's first `cells` cells.
pub(super) fn cells_below(cells: u32, index: usize) -> u32 {
    !u32::MAX.unbounded_shl(cells.saturating_sub(32 * index as u32))
}

impl Pcsa {
    pub(super) fn row_cells(&self) -> u32 {
        self.bitmaps.into()
    }

    fn row_words(&self) -> usize {
        self.row_cells().div_ceil(32) as usize
    }

    pub(super) fn grid_words(&self) -> usize {
        (WINDOW as usize + 1) * self.row_words() + 1
    }

    /// The highest level with a set cell, plus one.
    pub(super) fn height(&self, state: &[u32]) -> u32 {
        match state[..state.len() - 1].iter().rposition(|&word| word != 0) {
            None => 0,
            Some(word) => peak(state).max(floor(state) + (word / self.row_words()) as u32) + 1,
        }
    }

    /// The row of `level`. One that is not kept has no words.
    pub(super) fn row<'a>(&self, state: &'a [u32], level: u32) -> &'a [u32] {
        let words = self.row_words();
        slot_of(state, level).map_or(&[], |slot| &state[slot * words..][..words])
    }

    /// The row of `level`, for setting at least one cell in. Below the floor it has no words.
    fn row_to_set<'a>(&self, state: &'a mut [u32], level: u32) -> &'a mut [u32] {
        if level < floor(state) {
            return &mut [];
        }
        let slot = slot_of(state, level).unwrap_or_else(|| self.make_room(state, level));
        &mut state[slot * self.row_words()..][..self.row_words()]
    }

    /// Sets `cells` in word `index` of the row of `level`.
    pub(super) fn set(&self, state: &mut [u32], level: u32, index: usize, cells: u32) {
        if cells != 0
            && let Some(word) = self.row_to_set(state, level).get_mut(index)
        {
            *word |= cells;
        }
    }

    /// Sets all cells below `height`, except the first `skipped` of the highest such row.
    pub(super) fn fill(&self, state: &mut [u32], mut height: u32, mut skipped: u32) {
        while height > floor(state) {
            height -= 1;
            for (index, word) in self.row_to_set(state, height).iter_mut().enumerate() {
                *word |= cells_below(self.row_cells(), index) & !cells_below(skipped, index);
            }
            skipped = 0;
        }
    }

    #[inline]
    pub(super) fn unite(&self, state: &mut [u32], other: &[u32]) {
        let peaks_agree = (peak(state) == peak(other)) | (peak(state) == 0) | (peak(other) == 0);
        if floor(state) == floor(other) && peaks_agree {
            // This is right for the word of levels too.
            or_into(state, other);
        } else {
            self.unite_shifted(state, other);
        }
    }

    fn unite_shifted(&self, state: &mut [u32], other: &[u32]) {
        let (window, their_peak) = other.split_at(WINDOW as usize * self.row_words());
        if floor(other) > floor(state) {
            self.raise_floor(state, floor(other));
        }
        let forgotten = (floor(state) - floor(other)).min(WINDOW) as usize * self.row_words();
        or_into(state, &window[forgotten..]);
        if peak(other) > 0 {
            or_into(self.row_to_set(state, peak(other)), their_peak);
        }
    }

    /// Gives a slot to a `level` above the window.
    #[cold]
    fn make_room(&self, state: &mut [u32], level: u32) -> usize {
        if peak(state) > 0 {
            let second_highest = level.min(peak(state));
            self.raise_floor(state, (second_highest + 1 - WINDOW).next_multiple_of(FLOOR_STEP));
        }
        slot_of(state, level).unwrap_or_else(|| {
            set_levels(state, floor(state), level);
            WINDOW as usize
        })
    }

    fn raise_floor(&self, state: &mut [u32], new_floor: u32) {
        let (words, old_peak) = (self.row_words(), peak(state));
        let shift = (new_floor - floor(state)).min(WINDOW) as usize * words;
        let peak_stays = old_peak >= new_floor + WINDOW;
        set_levels(state, new_floor, if peak_stays { old_peak } else { 0 });
        let (window, rest) = state.split_at_mut(WINDOW as usize * words);
        let kept = window.len() - shift;
        window.copy_within(shift.., 0);
        window[kept..].fill(0);
        if !peak_stays {
            let peak_row = &mut rest[..words];
            if let Some(slot) = old_peak.checked_sub(new_floor) {
                or_into(&mut window[slot as usize * words..], peak_row);
            }
            peak_row.fill(0);
        }
    }
}
