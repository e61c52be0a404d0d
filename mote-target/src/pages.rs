//! Flash as pages of words, which is all that the settings and the wear levelling know of a chip.

/// Pages of [`BLOCK_WORDS`](motesql_runtime::BLOCK_WORDS) each. Writing clears bits, and erasing sets them.
pub trait Pages {
    fn load(&mut self, page: u8, index: usize) -> u32;
    fn store(&mut self, page: u8, index: usize, word: u32);
    fn erase(&mut self, page: u8);

    /// Stores `word`, and tells whether it reads back as that.
    fn store_checked(&mut self, page: u8, index: usize, word: u32) -> bool {
        self.store(page, index, word);
        self.load(page, index) == word
    }
}

#[cfg(test)]
pub mod mock {
    extern crate std;

    use std::vec;
    use std::vec::Vec;

    use motesql_runtime::{BLOCK_WORDS, ERASED};

    /// Flash that can lose its power, and have words that are stuck.
    #[derive(Clone)]
    pub struct Flash {
        pub words: Vec<[u32; BLOCK_WORDS]>,
        pub erasures: Vec<u32>,
        /// The writes and erasures until the power is cut.
        pub steps_left: usize,
        /// The pages and indexes of words that take no write.
        pub stuck: Vec<(u8, usize)>,
    }

    impl Flash {
        pub fn blank() -> Self {
            let (words, erasures) = (vec![[ERASED; BLOCK_WORDS]; 256], vec![0; 256]);
            Self { words, erasures, steps_left: usize::MAX, stuck: Vec::new() }
        }

        fn has_power(&mut self) -> bool {
            let left = self.steps_left;
            self.steps_left = left.saturating_sub(1);
            left > 0
        }
    }

    impl super::Pages for Flash {
        fn load(&mut self, page: u8, index: usize) -> u32 {
            self.words[usize::from(page)][index]
        }

        fn store(&mut self, page: u8, index: usize, word: u32) {
            if self.has_power() && !self.stuck.contains(&(page, index)) {
                let old = core::mem::replace(&mut self.words[usize::from(page)][index], word);
                assert_eq!(old, ERASED, "page {page}, word {index}");
            }
        }

        fn erase(&mut self, page: u8) {
            if self.has_power() {
                self.words[usize::from(page)] = [ERASED; BLOCK_WORDS];
                self.erasures[usize::from(page)] += 1;
            }
        }
    }
}
