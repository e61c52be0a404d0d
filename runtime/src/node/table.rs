//! The queries that a mote runs, and the memory that their synopses share.

use heapless::Vec;

use super::query::Query;
use crate::limits::{QUERIES, STATE_WORDS};

/// The states lie one after another in `words`, in the order of the queries.
pub(super) struct Table {
    queries: Vec<Query, QUERIES>,
    words: [u32; STATE_WORDS],
}

impl Table {
    pub fn new() -> Self {
        Self { queries: Vec::new(), words: [0; STATE_WORDS] }
    }

    pub fn is_empty(&self) -> bool {
        self.queries.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.queries.is_full()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Query> {
        self.queries.iter()
    }

    /// Each query with its state.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&mut Query, &mut [u32])> {
        let mut rest = &mut self.words[..];
        self.queries.iter_mut().map_while(move |query| {
            let state = rest.split_off_mut(..query.words())?;
            Some((query, state))
        })
    }

    /// The query that a report or request names.
    pub fn tagged(&mut self, tag: u8) -> Option<(&mut Query, &mut [u32])> {
        self.iter_mut().find(|(query, _)| query.id.tag() == tag)
    }

    /// Adds a query if there is room for it.
    pub fn insert(&mut self, query: Query) {
        if self.iter().map(Query::words).sum::<usize>() + query.words() <= STATE_WORDS {
            let _no_room = self.queries.push(query);
        }
    }

    /// Takes out the first query that is `unwanted`, and closes the gap in the memory.
    pub fn remove(&mut self, unwanted: impl Fn(&Query) -> bool) -> Option<Query> {
        let index = self.queries.iter().position(unwanted)?;
        let start = self.queries[..index].iter().map(Query::words).sum();
        let query = self.queries.remove(index);
        self.words.copy_within(start + query.words().., start);
        Some(query)
    }
}
