//! The mote's [`ActiveQueries`], kept over a reboot.
//!
//! With it a keyed mote refuses replays, and a gateway tells the next station where to go on from.
//! Each change takes the next record of the storage's page, which is erased only when it is full.

use super::Storage;
use crate::limits::QUERIES;
use crate::{ActiveQueries, ERASED, QueryId};

/// A record has the ids, and then a word that is written last. Its lowest byte has the open ones' bits,
/// and the next has the count of reboots.
const RECORD_WORDS: usize = QUERIES + 1;

/// The upper half of that word.
const MARK: u32 = 0x5101;

pub(super) struct Journal {
    /// Where the next record goes.
    next: usize,
    /// Up to 255; `None` until there is a record.
    pub reboots: Option<u8>,
}

impl Journal {
    pub const fn new() -> Self {
        Self { next: 0, reboots: None }
    }

    /// Gives the latest record. It passes over what a power cut or other firmware left.
    pub fn open(&mut self, storage: &mut impl Storage) -> ActiveQueries {
        let mut active_queries = ActiveQueries::BLANK;
        let mut start = 0;
        while start + RECORD_WORDS <= storage.words() {
            let (end, last) = (start + RECORD_WORDS, storage.load(start + QUERIES));
            if (start..end).any(|index| storage.load(index) != ERASED) {
                self.next = end;
            }
            if last >> 16 == MARK {
                let queries = core::array::from_fn(|index| QueryId(storage.load(start + index)));
                active_queries = ActiveQueries { queries, open: last as u8 };
                self.reboots = Some((last >> 8) as u8);
            }
            start = end;
        }
        active_queries
    }

    /// Stores that the mote has booted, unless the count is at its limit or there is no page.
    pub fn count_boot(&mut self, active_queries: &ActiveQueries, storage: &mut impl Storage) {
        if storage.words() >= RECORD_WORDS && self.reboots != Some(u8::MAX) {
            self.reboots = Some(self.reboots.map_or(0, |count| count + 1));
            self.append(active_queries, storage);
        }
    }

    pub fn append(&mut self, active_queries: &ActiveQueries, storage: &mut impl Storage) {
        if storage.words() < RECORD_WORDS {
            return;
        }
        if self.next + RECORD_WORDS > storage.words() {
            storage.erase();
            self.next = 0;
        }
        let last = MARK << 16 | u32::from(self.reboots.unwrap_or(0)) << 8;
        for index in 0..RECORD_WORDS {
            let word = active_queries.queries.get(index);
            let word = word.map_or(last | u32::from(active_queries.open), |id| id.0);
            storage.store(self.next + index, word);
        }
        self.next += RECORD_WORDS;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Flash {
        words: [u32; 16],
        erasures: u32,
    }

    impl Storage for Flash {
        fn words(&self) -> usize {
            self.words.len()
        }

        fn load(&mut self, index: usize) -> u32 {
            self.words[index]
        }

        fn store(&mut self, index: usize, word: u32) {
            assert_eq!(core::mem::replace(&mut self.words[index], word), ERASED);
        }

        fn erase(&mut self) {
            (self.words, self.erasures) = ([ERASED; 16], self.erasures + 1);
        }
    }

    #[test]
    fn the_latest_record_outlasts_reboots_and_a_record_that_was_cut_short() {
        let mut flash = Flash { words: [ERASED; 16], erasures: 0 };
        flash.words[..2].fill(77);
        assert_eq!(Journal::new().open(&mut flash), ActiveQueries::BLANK);
        for id in 1..=6 {
            let (mut journal, queries) = (Journal::new(), [id << 24, 2, 3, id << 24].map(QueryId));
            journal.open(&mut flash);
            journal.append(&ActiveQueries { queries, open: id as u8 }, &mut flash);
            assert_eq!(Journal::new().open(&mut flash), ActiveQueries { queries, open: id as u8 });
        }
        assert_eq!(flash.words[..6], [6 << 24, 2, 3, 6 << 24, 0x5101_0006, ERASED]);
        assert_eq!(flash.erasures, 2);
    }

    #[test]
    fn reboots_are_counted_up_to_a_limit_after_which_they_write_nothing() {
        let mut flash = Flash { words: [ERASED; 16], erasures: 0 };
        for boot in 0..600 {
            let mut journal = Journal::new();
            let active_queries = journal.open(&mut flash);
            journal.count_boot(&active_queries, &mut flash);
            assert_eq!(journal.reboots, Some(boot.min(255) as u8));
        }
        assert_eq!(flash.erasures, 255 / 3);
    }
}
