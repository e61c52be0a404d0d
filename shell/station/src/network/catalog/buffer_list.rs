//! The list of a deployment's buffers, which its gateway keeps for whatever station comes next.

use std::io;
use std::time::SystemTime;

use motesql_planner::Schema;
use motesql_runtime::BLOCK_WORDS;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct BufferList {
    pub all: Vec<Schema>,
    /// Of several gateways' lists, that with the greatest counts.
    pub edition: u32,
}

impl BufferList {
    /// The words before it in its block of flash, and the most that fits after those.
    pub const HEADER_WORDS: usize = 2;
    pub const MOST_BYTES: usize = (BLOCK_WORDS - Self::HEADER_WORDS) * size_of::<u32>();

    /// The next edition, if a gateway has room for it.
    pub fn followed_by(&self, all: &[Schema]) -> io::Result<Self> {
        // By the clock, it is also later than the list of a gateway that is away.
        let seconds = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs() as u32);
        let list = Self { all: all.into(), edition: self.edition.saturating_add(1).max(seconds) };
        list.encode().map(|_| list)
    }

    pub fn encode(&self) -> io::Result<Vec<u8>> {
        let bytes =
            postcard::to_allocvec(self).ok().filter(|bytes| bytes.len() <= Self::MOST_BYTES);
        bytes.ok_or_else(|| {
            io::Error::other(format!("it is longer than the limit of {} bytes", Self::MOST_BYTES))
        })
    }

    /// A list may lack its edition.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (all, rest) = postcard::take_from_bytes(bytes).ok()?;
        Some(Self { all, edition: postcard::from_bytes(rest).unwrap_or(0) })
    }
}
