//! Ranges of one-bit cells in a state, handled a word at a time.

use core::ops::Range;

use crate::{BitReader, BitWriter, Malformed};

/// The word, first bit and width of each piece of `cells` that lies within one word.
fn pieces(mut cells: Range<u32>) -> impl Iterator<Item = (usize, u32, u32)> {
    core::iter::from_fn(move || {
        let Range { start, end } = cells;
        let width = end.saturating_sub(start).min(32 - start % 32);
        cells.start += width;
        (width > 0).then_some((start as usize / 32, start % 32, width))
    })
}

pub(super) fn fill(words: &mut [u32], cells: Range<u32>) {
    for (index, first, width) in pieces(cells) {
        words[index] |= u32::MAX >> (32 - width) << first;
    }
}

pub(super) fn write(words: &[u32], cells: Range<u32>, out: &mut BitWriter<'_>) {
    for (index, first, width) in pieces(cells) {
        out.write((words[index] >> first).into(), width);
    }
}

pub(super) fn read(
    input: &mut BitReader<'_>,
    words: &mut [u32],
    cells: Range<u32>,
) -> Result<(), Malformed> {
    for (index, first, width) in pieces(cells) {
        words[index] |= input.read(width)? << first;
    }
    Ok(())
}

/// One past the last set cell.
pub(super) fn end(words: &[u32]) -> u32 {
    let last = words.iter().rposition(|&word| word != 0);
    last.map_or(0, |index| 32 * (index as u32 + 1) - words[index].leading_zeros())
}

/// The number of set cells before the first clear one.
pub(super) fn leading_ones(words: &[u32]) -> u32 {
    let full = words.iter().take_while(|&&word| word == u32::MAX).count();
    32 * full as u32 + words.get(full).map_or(0, |word| word.trailing_ones())
}

/// The positions of the set cells, in ascending order.
pub(super) fn ones(words: impl Iterator<Item = u32>) -> impl Iterator<Item = u32> {
    words.enumerate().flat_map(|(index, mut rest)| {
        core::iter::from_fn(move || {
            let bit = (rest != 0).then(|| rest.trailing_zeros())?;
            rest &= rest - 1;
            Some(32 * index as u32 + bit)
        })
    })
}
