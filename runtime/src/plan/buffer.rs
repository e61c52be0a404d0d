//! Rows that a mote logs in its flash.
//!
//! A buffer goes round a few blocks. Each begins with the buffer's stamp and its own number in the
//! log, and then has rows of two words a field. Nothing is kept in RAM, so a reboot loses nothing.

use serde::{Deserialize, Serialize};

use crate::{BLOCK_WORDS, ERASED, Storage};

const HEADER_WORDS: usize = 2;

/// Each word holds this many bits of a field, and so never looks erased. Both are 0 for NULL.
const BITS_IN_WORD: u32 = 31;
const BIAS: i64 = 1 << (2 * BITS_IN_WORD - 1);

/// Where a buffer's rows lie. The station chooses that, alike for all motes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Buffer {
    /// Tells its blocks from those that an earlier buffer left.
    pub stamp: u32,
    /// The rows that are kept.
    pub size: u16,
    /// The fields of a row.
    pub fields: u8,
    /// Its first block.
    pub first_block: u8,
    /// How many it has: one more than its rows fill.
    pub blocks: u8,
}

impl Buffer {
    /// The rows in one block.
    pub fn rows_in_block(&self) -> usize {
        (BLOCK_WORDS - HEADER_WORDS) / self.row_words()
    }

    /// The number of rows that were ever added.
    pub fn count(&self, flash: &mut impl Storage) -> usize {
        if !self.fits(flash) {
            return 0;
        }
        let numbers = (0..self.blocks.into()).map(|block| self.number_of(block, flash));
        let Some(latest) = numbers.fold(None, Ord::max) else { return 0 };
        let first = latest.wrapping_mul(self.rows_in_block());
        let rows = (0..self.rows_in_block()).map(|row| first.wrapping_add(row));
        first.wrapping_add(
            rows.take_while(|&row| flash.load_from_blocks(self.index_of(row)) != ERASED).count(),
        )
    }

    /// Makes room for one more row, and gives where its fields go.
    pub fn append(&self, flash: &mut impl Storage) -> Option<usize> {
        let row = self.fits(flash).then(|| self.count(flash))?;
        let index = self.index_of(row);
        if index % BLOCK_WORDS == HEADER_WORDS {
            flash.erase_block((index / BLOCK_WORDS) as u8);
            // The stamp comes last, and so vouches for the number.
            flash.store_in_blocks(index - 1, (row / self.rows_in_block()) as u32);
            flash.store_in_blocks(index - 2, self.stamp);
        }
        Some(index)
    }

    /// Where the fields of `row` lie, if it is still there and no power cut came in its writing.
    pub fn find(&self, row: usize, flash: &mut impl Storage) -> Option<usize> {
        let number = self.fits(flash).then(|| row / self.rows_in_block())?;
        let index = self.index_of(row);
        let is_whole = self.number_of(number, flash) == Some(number)
            && flash.load_from_blocks(index + self.row_words() - 1) != ERASED;
        is_whole.then_some(index)
    }

    /// Where the row lies whose first field is `wanted`, if rows were added in the order of that field.
    pub fn seek(&self, wanted: i64, flash: &mut impl Storage) -> Option<usize> {
        let count = self.count(flash);
        for row in (count.saturating_sub(self.size.into())..count).rev() {
            let Some(index) = self.find(row, flash) else { continue };
            match Self::load(index, 0, flash) {
                Some(key) if key > wanted => {}
                key => return (key == Some(wanted)).then_some(index),
            }
        }
        None
    }

    /// Sets a field of the row at `index`. A value has at most 61 bits and a sign.
    pub fn store(index: usize, field: u8, value: Option<i64>, flash: &mut impl Storage) {
        let (index, code) =
            (index + 2 * usize::from(field), value.map_or(0, |value| value.wrapping_add(BIAS)));
        for (word, bits) in [code >> BITS_IN_WORD, code].into_iter().enumerate() {
            flash.store_in_blocks(index + word, bits as u32 & ERASED >> 1);
        }
    }

    /// A field of the row at `index`.
    pub fn load(index: usize, field: u8, flash: &mut impl Storage) -> Option<i64> {
        let index = index + 2 * usize::from(field);
        let (high, low) = (flash.load_from_blocks(index), flash.load_from_blocks(index + 1));
        let code = i64::from(high) << BITS_IN_WORD | i64::from(low);
        (code != 0).then(|| code - BIAS)
    }

    fn fits(&self, flash: &impl Storage) -> bool {
        self.fields > 0
            && self.blocks > 0
            && self.blocks <= flash.blocks().saturating_sub(self.first_block)
    }

    fn row_words(&self) -> usize {
        2 * usize::from(self.fields)
    }

    /// The first word of the block in which the one with `number` in the log lies.
    fn start_of(&self, number: usize) -> usize {
        (usize::from(self.first_block) + number % usize::from(self.blocks)) * BLOCK_WORDS
    }

    /// The number in the log of what lies there now, if it is this buffer's.
    fn number_of(&self, block: usize, flash: &mut impl Storage) -> Option<usize> {
        let start = self.start_of(block);
        (flash.load_from_blocks(start) == self.stamp)
            .then(|| flash.load_from_blocks(start + 1) as usize)
    }

    fn index_of(&self, row: usize) -> usize {
        let (number, place) = (row / self.rows_in_block(), row % self.rows_in_block());
        self.start_of(number) + HEADER_WORDS + place * self.row_words()
    }
}
