//! Reading and writing the list of buffers in a gateway's flash, word by word.
//!
//! The list goes into two blocks by turns, and its first word is written last. So a power cut leaves
//! the old list or the new.

use std::io;

use motesql_planner::LIST_BLOCKS;
use motesql_runtime::BLOCK_WORDS;
use motesql_runtime::serial::Change;

use super::Gateway;
use crate::network::catalog::BufferList;

/// The upper half of a list's first word. The lower counts the lists, and wraps.
const MARK: u32 = 0x5102;

/// The upper half of the second word. The lower is the length of the list's bytes.
const VERSION: u32 = 1;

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
        for index in (start + BufferList::HEADER_WORDS..)
            .take(length.min(BufferList::MOST_BYTES).div_ceil(size_of::<u32>()))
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
