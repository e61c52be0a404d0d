//! Synopses by key: those of each group of a GROUP BY, or the row blocks that rows travel in.
//!
//! A mote keeps the groups with the least keys, as many as it has room for. A key that is among
//! the least of all is among the least that any mote hears of, so no group that reaches the station
//! was dropped on its way. That others were is flagged.
//!
//! The groups go out in as many frames as they take, and each frame is of use alone.

use core::ops::Range;

use motesql_synopsis::{BitReader, BitWriter};
use serde::{Deserialize, Serialize};

use super::page::PageReader;
use crate::{Page, Program, WireError};

/// The words between the head's state and the first group's synopses: the groups' number, and a key.
pub(super) const WORDS_BEFORE_FIRST: usize = 2;

/// In the word that counts the groups.
const OVERFLOW: u32 = 1 << 31;

/// What makes a plan's second page that of each group. Its first, the *head*, stands once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Groups<'a> {
    /// The group of a mote's row.
    #[serde(borrow)]
    pub key: Program<'a>,
    /// The greatest key, which is less than `u32::MAX`.
    pub last_key: u32,
    /// The groups that a mote keeps.
    pub capacity: u16,
    /// The most that go in one frame.
    pub per_frame: u8,
    /// The frames to leave time for.
    pub frames: u8,
}

impl Groups<'_> {
    /// The most bits that a frame takes beside the head and one group's synopses.
    pub fn overhead_bits(&self) -> usize {
        let gap = BitWriter::gap_bits(self.last_key) as usize;
        gap + 8 * (1 + gap / 14)
    }

    /// The length of the groups' state, if each has so many `words` of synopses.
    pub fn words(&self, words: usize) -> usize {
        1 + usize::from(self.capacity) * (1 + words)
    }
}

/// The two pages of a plan with groups, and the operations on its state.
///
/// The state is the head's, a word with the number of groups, and then each group's key and
/// synopses, by ascending key.
#[derive(Clone, Copy)]
pub struct Grouping<'a> {
    head: Page<'a>,
    group: Page<'a>,
    head_words: usize,
    /// With its key.
    group_words: usize,
}

/// What [`Grouping::write`] wrote.
pub struct Written {
    /// The length of the payload.
    pub len: usize,
    /// For the report's [`page`](crate::Report::page).
    pub flags: u8,
    /// The group that the next frame begins with, or 0 after the last.
    pub next: u16,
}

impl<'a> Grouping<'a> {
    /// In a report's page: another frame follows.
    pub const MORE: u8 = 1;
    /// In a report's page: some mote had no room for a group.
    pub const OVERFLOW: u8 = 2;

    /// The grouping that a plan's two pages describe.
    pub fn new(head: Page<'a>, group: Page<'a>) -> Self {
        Self::with_words([(head, head.words()), (group, group.words())])
    }

    /// The same for pages whose [words](Page::words) are known, which saves decoding them.
    pub(crate) fn with_words([(head, head_words), (group, words)]: [(Page<'a>, usize); 2]) -> Self {
        Self { head, group, head_words, group_words: 1 + words }
    }

    /// The head's state.
    pub fn head<'s>(&self, state: &'s [u32]) -> &'s [u32] {
        &state[..self.head_words]
    }

    /// Each group's key and state.
    pub fn groups<'s>(&self, state: &'s [u32]) -> impl Iterator<Item = (u32, &'s [u32])> + use<'s> {
        let all = state[self.head_words + 1..].chunks(self.group_words);
        all.take(self.count(state)).map(|group| (group[0], &group[1..]))
    }

    /// Whether some group was left out for want of room.
    pub fn has_overflowed(&self, state: &[u32]) -> bool {
        state[self.head_words] & OVERFLOW != 0
    }

    /// The least key that a `payload` speaks for, and the rest of it.
    pub fn first_key(payload: &[u8]) -> Result<(u32, &[u8]), WireError> {
        Ok(postcard::take_from_bytes(payload)?)
    }

    /// Writes a report's payload, with at most `most` groups from the `first` on.
    pub fn write(&self, state: &[u32], first: u16, most: u8, out: &mut [u8]) -> Option<Written> {
        let (mut index, count) = (usize::from(first), self.count(state));
        let mut least = index.checked_sub(1).map_or(0, |last| state[self.start_of(last)] + 1);
        let header = postcard::to_slice(&least, out).ok()?.len();
        let room = (8 * (out.len() - header)).checked_sub(self.group.max_bits())?;
        let mut writer = BitWriter::new(&mut out[header..]);
        if first == 0 {
            self.head.encode(state, &mut writer);
        }
        while index < count.min(usize::from(first) + usize::from(most)) {
            let group = &state[self.start_of(index)..];
            let gap = group[0] - least;
            if (writer.bit_len() + BitWriter::gap_bits(gap)) as usize > room {
                break;
            }
            writer.write_gap(gap);
            self.group.encode(&group[1..], &mut writer);
            (index, least) = (index + 1, group[0] + 1);
        }
        // A key beyond the plan's, which only a faulty neighbour can bring, may not fit at all.
        let next = if index < count && index > first.into() { index as u16 } else { 0 };
        let flags = (u8::from(next > 0) * Self::MORE)
            | (u8::from(self.has_overflowed(state)) * Self::OVERFLOW);
        Some(Written { len: header + writer.byte_len(), flags, next })
    }

    /// Fuses a report's payload into `state`, and gives the keys that it spoke for. If it is
    /// malformed, the groups before that place stay fused.
    pub fn fuse(
        &self,
        payload: &[u8],
        flags: u8,
        state: &mut [u32],
        scratch: &mut [u32],
    ) -> Result<Range<u32>, WireError> {
        let (first, rest) = Self::first_key(payload)?;
        let (mut reader, mut least) = (BitReader::new(rest), first);
        if first == 0 {
            let ours = Some(&mut state[..self.head_words]);
            fuse_page(&PageReader::new(self.head), self.head_words, &mut reader, ours, scratch)?;
        }
        if flags & Self::OVERFLOW != 0 {
            state[self.head_words] |= OVERFLOW;
        }
        let mut group = PageReader::new(self.group);
        group.cache_synopses();
        while let Some(gap) = reader.read_gap()? {
            least = least.checked_add(gap + 1).ok_or(WireError::Malformed)?;
            let ours = self.place_for(least - 1, state);
            fuse_page(&group, self.group_words - 1, &mut reader, ours, scratch)?;
        }
        Ok(first..least)
    }

    /// The state of the group with `key`, which is added if it is new, unless all that are kept are
    /// less.
    fn place_for<'s>(&self, key: u32, state: &'s mut [u32]) -> Option<&'s mut [u32]> {
        let count = self.count(state);
        let (mut index, mut end) = (0, count);
        while index < end {
            let middle = (index + end) / 2;
            if state[self.start_of(middle)] < key { index = middle + 1 } else { end = middle }
        }
        let (start, next) = (self.start_of(index), self.start_of(index + 1));
        if index == count || state[start] != key {
            let is_full = self.start_of(count + 1) > state.len();
            let counter = &mut state[self.head_words];
            *counter = if is_full { *counter | OVERFLOW } else { *counter + 1 };
            let end = self.start_of(self.count(state));
            let moved = state.get_mut(start..end).filter(|moved| !moved.is_empty())?;
            moved.copy_within(..moved.len() - self.group_words, self.group_words);
            moved[..self.group_words].fill(0);
            moved[0] = key;
        }
        Some(&mut state[start + 1..next])
    }

    fn count(&self, state: &[u32]) -> usize {
        (state[self.head_words] & !OVERFLOW) as usize
    }

    fn start_of(&self, index: usize) -> usize {
        self.head_words + 1 + index * self.group_words
    }
}

/// Reads a `page` of so many `words`, and fuses it into `ours` if the mote keeps it.
fn fuse_page(
    page: &PageReader<'_>,
    words: usize,
    reader: &mut BitReader<'_>,
    ours: Option<&mut [u32]>,
    scratch: &mut [u32],
) -> Result<(), WireError> {
    let scratch = scratch.get_mut(..words).ok_or(WireError::Malformed)?;
    page.read(reader, scratch, ours.as_deref())?;
    ours.into_iter().for_each(|ours| ours.copy_from_slice(scratch));
    Ok(())
}
