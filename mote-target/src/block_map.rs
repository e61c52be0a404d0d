//! Wear levelling: a block of the mote's storage moves to another page whenever it is erased.
//!
//! A buffer goes round a few blocks, which would soon wear their pages out. Here an erasure takes the next
//! page that no block has, so all of those share the wear. A log tells which page each block is on. Without
//! one, the blocks lie in order on their home pages, as released firmware left them.
//! `docs/nrf52840.md` has the layout.

use core::ops::Range;

use motesql_runtime::limits::{BLOCKS, SPARE_PAGES};
use motesql_runtime::{BLOCK_WORDS, ERASED};

use crate::Pages;

/// The upper half of a log's first word. Its lower byte is the version of the layout.
const MARK: u32 = 0xb102;

/// A block that has failed to move to so many pages stays where it is.
const MOST_TRIES: usize = 3;

/// The first page of each part of the flash.
#[derive(Clone, Copy)]
pub struct Layout {
    /// One page for each block.
    pub home: u8,
    pub spare: u8,
    /// Two pages, which take turns.
    pub log: u8,
}

pub struct BlockMap {
    layout: Layout,
    pages: [u8; BLOCKS as usize],
    /// The block that has moved last. The search for a free page goes on from its page.
    latest: u8,
    /// Counts the pages of the log, and wraps. An even one lies on the first page.
    generation: u16,
    /// Where the next entry goes.
    next: usize,
}

impl BlockMap {
    pub fn open(layout: Layout, flash: &mut impl Pages) -> Self {
        let pages = core::array::from_fn(|block| layout.home + block as u8);
        let mut map = Self { layout, pages, latest: 0, generation: u16::MAX, next: BLOCK_WORDS };
        let heads = [0, 1].map(|side| flash.load(layout.log + side, 0));
        let generations =
            heads.into_iter().filter(|head| head >> 16 == MARK).map(|head| head as u16);
        let newer = |one: u16, other: u16| if other == one.wrapping_add(1) { other } else { one };
        let Some(generation) = generations.reduce(newer) else { return map };
        map.generation = generation;
        for index in 1..BLOCK_WORDS {
            let word = flash.load(map.log_page(generation), index);
            let [page, block, ..] = word.to_le_bytes();
            if word == entry(block, page) && block < BLOCKS && map.pool().any(|one| one == page) {
                (map.pages[usize::from(block)], map.latest) = (page, block);
            }
            map.next = if word == ERASED { map.next } else { index + 1 };
        }
        map
    }

    /// The word at `index` of the blocks, which are numbered straight through.
    pub fn load(&self, index: usize, flash: &mut impl Pages) -> u32 {
        flash.load(self.page_of(block_of(index)), index % BLOCK_WORDS)
    }

    /// Sets that word. If it does not read back, the block moves to a page on which it does.
    pub fn store(&mut self, index: usize, word: u32, flash: &mut impl Pages) {
        let (block, place) = (block_of(index), index % BLOCK_WORDS);
        let old = self.page_of(block);
        if !flash.store_checked(old, place, word) {
            self.relocate(
                block,
                flash,
                |at, flash| if at == place { word } else { flash.load(old, at) },
            );
        }
    }

    pub fn erase(&mut self, block: u8, flash: &mut impl Pages) {
        if !self.relocate(block % BLOCKS, flash, |_, _| ERASED) {
            flash.erase(self.page_of(block % BLOCKS));
        }
    }

    /// Moves `block` to a free page that takes its `contents`, and tells whether there was one.
    fn relocate<P: Pages>(
        &mut self,
        block: u8,
        flash: &mut P,
        contents: impl Fn(usize, &mut P) -> u32,
    ) -> bool {
        let last = self.page_of(self.latest);
        let onward = self.pool().skip_while(|&page| page != last).chain(self.pool());
        let mut free = onward.filter(|page| !self.pages.contains(page)).take(MOST_TRIES);
        let found = free.find(|&page| {
            flash.erase(page);
            (0..BLOCK_WORDS).all(|index| match contents(index, flash) {
                ERASED => flash.load(page, index) == ERASED,
                word => flash.store_checked(page, index, word),
            })
        });
        found.is_some_and(|page| self.record(block, page, flash))
    }

    /// Logs a move, and tells whether that worked. Only then has it happened.
    fn record(&mut self, block: u8, page: u8, flash: &mut impl Pages) -> bool {
        let (log, index) = (self.log_page(self.generation), self.next);
        self.next = BLOCK_WORDS.min(index + 1);
        let is_logged = index < BLOCK_WORDS && flash.store_checked(log, index, entry(block, page))
            || self.begin_log(entry(block, page), flash);
        if is_logged {
            (self.pages[usize::from(block)], self.latest) = (page, block);
        }
        is_logged
    }

    /// Writes the whole map and then the `last` entry on the log's other page, whose first word vouches
    /// for them.
    fn begin_log(&mut self, last: u32, flash: &mut impl Pages) -> bool {
        let generation = self.generation.wrapping_add(1);
        let log = self.log_page(generation);
        flash.erase(log);
        let entries = (0..).zip(self.pages).map(|(block, page)| entry(block, page)).chain([last]);
        let mut words = (1..).zip(entries).chain([(0, MARK << 16 | u32::from(generation))]);
        let is_whole = words.all(|(index, word)| flash.store_checked(log, index, word));
        if is_whole {
            (self.generation, self.next) = (generation, usize::from(BLOCKS) + 2);
        }
        is_whole
    }

    fn page_of(&self, block: u8) -> u8 {
        self.pages[usize::from(block)]
    }

    fn log_page(&self, generation: u16) -> u8 {
        self.layout.log + (generation % 2) as u8
    }

    /// The pages that a block can be on.
    fn pool(&self) -> core::iter::Chain<Range<u8>, Range<u8>> {
        let Layout { home, spare, .. } = self.layout;
        (home..home + BLOCKS).chain(spare..spare + SPARE_PAGES)
    }
}

fn block_of(index: usize) -> u8 {
    (index / BLOCK_WORDS % usize::from(BLOCKS)) as u8
}

/// The upper half is the lower one inverted, so an entry that a power cut has spoilt is none.
fn entry(block: u8, page: u8) -> u32 {
    u32::from_le_bytes([page, block, !page, !block])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pages::mock::Flash;

    const LAYOUT: Layout = Layout { home: 207, spare: 78, log: 76 };

    /// Flash as released firmware left it, in which each block begins with its own number.
    fn released() -> Flash {
        let mut flash = Flash::blank();
        (0..BLOCKS).for_each(|block| flash.store(LAYOUT.home + block, 0, block.into()));
        flash
    }

    fn first_words(flash: &mut Flash) -> [u32; BLOCKS as usize] {
        let map = BlockMap::open(LAYOUT, flash);
        core::array::from_fn(|block| map.load(block * BLOCK_WORDS, flash))
    }

    #[test]
    fn two_blocks_wear_130_pages_evenly_through_reboots_and_released_blocks_stay_whole() {
        let mut flash = released();
        let mut expected = core::array::from_fn(|block| block as u32);
        for turn in 0..130 * 20 {
            assert_eq!(first_words(&mut flash), expected);
            let (mut map, block) = (BlockMap::open(LAYOUT, &mut flash), 2 + turn as usize % 2);
            map.erase(block as u8, &mut flash);
            map.store(block * BLOCK_WORDS, turn, &mut flash);
            expected[block] = turn;
        }
        let worn = || flash.erasures.iter().filter(|&&erasures| erasures > 2);
        assert_eq!((worn().count(), worn().max()), (130, Some(&20)));
    }

    #[test]
    fn a_power_cut_at_any_step_leaves_a_block_erased_or_as_it_was() {
        // With no log yet, with room in it, and with a full one.
        for earlier in [0, 1, BLOCK_WORDS - usize::from(BLOCKS) - 1] {
            let mut before = released();
            let mut map = BlockMap::open(LAYOUT, &mut before);
            (0..earlier).for_each(|_| map.erase(9, &mut before));
            let old = first_words(&mut before);
            for steps in 0..60 {
                let mut flash = Flash { steps_left: steps, ..before.clone() };
                BlockMap::open(LAYOUT, &mut flash).erase(5, &mut flash);
                let mut found = first_words(&mut flash);
                let word = core::mem::replace(&mut found[5], 5);
                assert!(found == old && (word == ERASED || word == 5 && steps < 52), "{steps}");
            }
        }
    }

    #[test]
    fn a_word_that_does_not_read_back_moves_its_block_past_bad_pages() {
        let mut flash = released();
        flash.stuck.extend([(LAYOUT.home + 4, 7), (LAYOUT.spare, 0), (LAYOUT.spare + 1, 7)]);
        BlockMap::open(LAYOUT, &mut flash).store(4 * BLOCK_WORDS + 7, 1234, &mut flash);
        let map = BlockMap::open(LAYOUT, &mut flash);
        assert_eq!([0, 7].map(|index| map.load(4 * BLOCK_WORDS + index, &mut flash)), [4, 1234]);
        assert_eq!(flash.words[76][..2], [0xb102_0000, 0xff30_00cf]);
    }
}
