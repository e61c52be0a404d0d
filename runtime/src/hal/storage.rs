//! Memory that outlasts a reboot.

use crate::{Measurement, Moment, Name};

/// What a word of flash holds after it is erased.
pub const ERASED: u32 = u32::MAX;

/// The 32-bit words in one of a [`Storage`]'s blocks: 4 KiB.
pub const BLOCK_WORDS: usize = 1024;

/// Memory that outlasts a reboot, and behaves like flash. A board without any needs no methods.
///
/// There is a small page for the journal of queries, and there are blocks for buffers.
pub trait Storage {
    /// The 32-bit words of the page.
    fn words(&self) -> usize {
        0
    }

    /// The page's word at `index`.
    fn load(&mut self, _index: usize) -> u32 {
        ERASED
    }

    /// Sets a word of the page that has not been set since the last erasure.
    fn store(&mut self, _index: usize, _word: u32) {}

    /// Sets every word of the page to `u32::MAX`.
    fn erase(&mut self) {}

    /// The number of blocks, each of [`BLOCK_WORDS`]. Their words are numbered straight through.
    fn blocks(&self) -> u8 {
        0
    }

    /// The further pages of flash that share the blocks' wear, if the board levels that.
    fn spare_pages(&self) -> u8 {
        0
    }

    /// The blocks' word at `index`.
    fn load_from_blocks(&mut self, _index: usize) -> u32 {
        ERASED
    }

    /// Sets a word of the blocks that has not been set since its block was erased.
    fn store_in_blocks(&mut self, _index: usize, _word: u32) {}

    /// Sets every word of one block to `u32::MAX`.
    fn erase_block(&mut self, _block: u8) {}
}

/// Sensors that are only a function have no storage.
impl<F: FnMut(Name, Moment) -> Option<Measurement>> Storage for F {}
