//! The set of queries that can still be running, in few enough bytes to keep in flash.
//!
//! Each plan names the queries that run beside it. So the latest plan alone tells a mote that all
//! others are over, however many they are.

use serde::{Deserialize, Serialize};

use crate::QueryId;
use crate::limits::QUERIES;

/// The latest query that a mote knows of, and those that ran when that began.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ActiveQueries {
    /// The latest comes first, and fills the places that no other takes.
    pub(crate) queries: [QueryId; QUERIES],
    /// A bit for each of those that the mote has not seen end.
    pub(crate) open: u8,
}

impl ActiveQueries {
    /// The set of a mote that has never run a query.
    pub const BLANK: Self = Self { queries: [QueryId(0); QUERIES], open: 0 };

    /// The latest query, or 0 before any.
    pub fn latest(&self) -> QueryId {
        self.queries[0]
    }

    /// Whether `query` is one of these, and the mote has not seen it end.
    pub fn is_open(&self, query: QueryId) -> bool {
        self.open & self.mask_of(query) != 0
    }

    pub(crate) fn has(&self, query: QueryId) -> bool {
        self.mask_of(query) != 0
    }

    /// Notes that `query` is over, and tells whether that is news.
    pub(crate) fn close(&mut self, query: QueryId) -> bool {
        let was_open = self.open;
        self.open &= !self.mask_of(query);
        self.open != was_open
    }

    fn mask_of(&self, query: QueryId) -> u8 {
        self.queries.iter().rev().fold(0, |mask, &other| mask << 1 | u8::from(other == query))
    }
}
