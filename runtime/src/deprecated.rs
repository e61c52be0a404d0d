//! Names that a released board port can use, and that have since been replaced.

use crate::{ActiveQueries, Epoch, Key, Micros, Node, QueryId, Ring};

/// The former name of [`ActiveQueries`].
#[deprecated = "use `ActiveQueries`"]
#[doc(hidden)]
pub type Lineup = ActiveQueries;

#[doc(hidden)]
impl Node {
    #[deprecated = "use `active_queries`"]
    pub fn lineup(&self) -> ActiveQueries {
        self.active_queries()
    }

    #[deprecated = "use `verify`"]
    pub fn open<'a>(&self, key: &Key, now: Micros, signed: &'a [u8]) -> Option<&'a [u8]> {
        self.verify(key, now, signed)
    }

    #[deprecated = "use `sign`"]
    pub fn seal(&self, key: &Key, now: Micros, buffer: &mut [u8], len: usize) -> usize {
        self.sign(key, now, buffer, len)
    }
}

#[doc(hidden)]
impl QueryId {
    #[deprecated = "use `short_id`"]
    pub fn tag(self) -> u8 {
        self.short_id()
    }
}

#[doc(hidden)]
impl Epoch {
    #[deprecated = "use `short_id`"]
    pub fn tag(self) -> u8 {
        self.short_id()
    }
}

#[doc(hidden)]
impl Ring {
    #[deprecated = "use `short_id`"]
    pub fn tag(self) -> u8 {
        self.short_id()
    }
}
