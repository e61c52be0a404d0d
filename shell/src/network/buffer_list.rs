//! The list of a deployment's buffers, which its gateway keeps for whatever station comes next.
//!
//! The list goes into two blocks by turns, and its first word is written last. So a power cut leaves
//! the old list or the new.

use std::io;
use std::time::SystemTime;

use motesql_planner::{LIST_BLOCKS, Schema};
use motesql_runtime::BLOCK_WORDS;
use motesql_runtime::serial::Change;
use serde::{Deserialize, Serialize};

use super::gateway::Gateway;

/// The upper half of a list's first word. The lower counts the lists, and wraps.
const MARK: u32 = 0x5102;

/// The upper half of the second word. The lower is the length of the list's bytes.
const VERSION: u32 = 1;

const HEADER_WORDS: usize = 2;
const MOST_BYTES: usize = (BLOCK_WORDS - HEADER_WORDS) * size_of::<u32>();

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct BufferList {
    pub all: Vec<Schema>,
    /// Of several gateways' lists, that with the greatest counts.
    pub edition: u32,
}

impl BufferList {
    /// The next edition, if a gateway has room for it.
    pub fn followed_by(&self, all: &[Schema]) -> io::Result<Self> {
        // By the clock, it is also later than the list of a gateway that is away.
        let seconds = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs() as u32);
        let list = Self { all: all.into(), edition: self.edition.saturating_add(1).max(seconds) };
        list.encode().map(|_| list)
    }

    fn encode(&self) -> io::Result<Vec<u8>> {
        let bytes = postcard::to_allocvec(self).ok().filter(|bytes| bytes.len() <= MOST_BYTES);
        bytes.ok_or_else(|| {
            io::Error::other(format!("it is longer than the limit of {MOST_BYTES} bytes"))
        })
    }

    /// A list may lack its edition.
    fn decode(bytes: &[u8]) -> Option<Self> {
        let (all, rest) = postcard::take_from_bytes(bytes).ok()?;
        Some(Self { all, edition: postcard::from_bytes(rest).unwrap_or(0) })
    }
}

impl Gateway {
    pub async fn buffers(&self) -> io::Result<BufferList> {
        let Some((start, _)) = self.latest_list().await? else { return Ok(BufferList::default()) };
        let header = self.word(start + 1, Change::None).await?;
        let (version, length) = (header >> 16, (header & 0xffff) as usize);
        if version != VERSION {
            return Err(io::Error::other(format!(
                "the gateway's list of them has version {version}, and this release reads {VERSION}"
            )));
        }
        let mut bytes = Vec::new();
        for index in
            (start + HEADER_WORDS..).take(length.min(MOST_BYTES).div_ceil(size_of::<u32>()))
        {
            bytes.extend(self.word(index, Change::None).await?.to_le_bytes());
        }
        BufferList::decode(&bytes)
            .ok_or_else(|| io::Error::other("the gateway's list of them is damaged"))
    }

    /// Read the [`buffers`](Self::buffers) first: a list that this release cannot read is to be left
    /// as it is.
    pub async fn keep_buffers(&self, list: &BufferList) -> io::Result<()> {
        let mut bytes = list.encode()?;
        if self.identity.blocks < LIST_BLOCKS {
            return Ok(());
        }
        let (start, count) = self
            .latest_list()
            .await?
            .map_or((0, 0), |(start, count)| (BLOCK_WORDS - start, count.wrapping_add(1)));
        let header = VERSION << 16 | bytes.len() as u32;
        bytes.resize(bytes.len().next_multiple_of(size_of::<u32>()), 0);
        let words = [header]
            .into_iter()
            .chain(bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)));
        self.word(start, Change::Erase(self.word(start, Change::None).await?)).await?;
        for (index, word) in
            (start + 1..).zip(words).chain([(start, MARK << 16 | u32::from(count))])
        {
            // A late answer to the question before may come first.
            if self.word(index, Change::Store(word)).await? != word
                && self.word(index, Change::None).await? != word
            {
                return Err(io::Error::other("its flash did not take a word"));
            }
        }
        Ok(())
    }

    /// Where the later of the two lists begins, and its count.
    async fn latest_list(&self) -> io::Result<Option<(usize, u16)>> {
        let mut latest = None;
        for start in [0, BLOCK_WORDS].into_iter().filter(|_| self.identity.blocks >= LIST_BLOCKS) {
            let word = self.word(start, Change::None).await?;
            if word >> 16 == MARK
                && latest.is_none_or(|(_, count)| (word as u16).wrapping_sub(count) == 1)
            {
                latest = Some((start, word as u16));
            }
        }
        Ok(latest)
    }
}
