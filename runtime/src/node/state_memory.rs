//! The memory that the synopses of all of a mote's queries share. Its size is the board's to choose.

#[cfg(feature = "baselines")]
use alloc::vec::Vec;

use crate::limits::{MOST_STATE_WORDS, STATE_WORDS};

/// Every node has [`STATE_WORDS`] of its own, and uses those unless it has been given more.
#[repr(C)]
pub struct StateMemory {
    extension: Extension,
    built_in: [u32; STATE_WORDS],
}

enum Extension {
    None,
    #[cfg(feature = "embedded")]
    Lent(&'static mut [u32]),
    /// It stays empty while the built-in words are enough, so that many nodes fit one process.
    #[cfg(feature = "baselines")]
    Heap {
        words: Vec<u32>,
        capacity: usize,
    },
}

impl StateMemory {
    pub const fn new() -> Self {
        Self { built_in: [0; STATE_WORDS], extension: Extension::None }
    }

    /// Uses `words` in place of the built-in ones, if they are more.
    #[cfg(feature = "embedded")]
    pub fn lend(&mut self, words: &'static mut [u32]) {
        if words.len() > STATE_WORDS {
            self.extension = Extension::Lent(words);
        }
    }

    /// Takes up to `capacity` words from the heap when they are needed.
    #[cfg(feature = "baselines")]
    pub fn allow(&mut self, capacity: usize) {
        self.extension = Extension::Heap { words: Vec::new(), capacity };
    }

    /// The most words that can be [reserved](Self::reserve).
    pub fn capacity(&self) -> usize {
        let words = match &self.extension {
            Extension::None => STATE_WORDS,
            #[cfg(feature = "embedded")]
            Extension::Lent(words) => words.len(),
            #[cfg(feature = "baselines")]
            Extension::Heap { capacity, .. } => *capacity,
        };
        words.clamp(STATE_WORDS, MOST_STATE_WORDS)
    }

    /// Makes [`words`](Self::words) at least `len` long.
    #[cfg_attr(not(feature = "baselines"), expect(unused_variables, clippy::unused_self))]
    pub fn reserve(&mut self, len: usize) {
        #[cfg(feature = "baselines")]
        if let Extension::Heap { words, .. } = &mut self.extension
            && len > words.len().max(STATE_WORDS)
        {
            words.reserve_exact(len - words.len());
            if words.is_empty() {
                words.extend(self.built_in);
            }
            words.resize(len, 0);
        }
    }

    pub fn words(&mut self) -> &mut [u32] {
        match &mut self.extension {
            #[cfg(feature = "embedded")]
            Extension::Lent(words) => words,
            #[cfg(feature = "baselines")]
            Extension::Heap { words, .. } if !words.is_empty() => words,
            _ => &mut self.built_in,
        }
    }
}
