//! Pages and their parts: the synopses that share a frame, and how they are written, read and fused.

use core::ops::Range;

use heapless::Vec;
use motesql_synopsis::{AnySynopsis, BitReader, BitWriter, Reading, Synopsis};
use serde::{Deserialize, Serialize};

use super::{Load, Program};
use crate::{NodeId, Packed, WireError};

/// The synopses that share a frame. A page is fused and read without any other.
pub type Page<'a> = Packed<'a, Part<'a>>;

/// One synopsis, and what goes into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part<'a> {
    /// The kind and size of the synopsis.
    pub synopsis: AnySynopsis,
    /// A mote's value. NULL adds nothing.
    #[serde(borrow)]
    pub input: Program<'a>,
}

impl Part<'_> {
    /// What `mote` adds to the synopsis, if anything.
    pub(crate) fn reading(&self, mote: NodeId, salt: u64, load: &mut Load<'_>) -> Option<Reading> {
        let mut key = mote.0.into();
        let value = self.input.run_with_key(&mut key, load)?;
        Some(Reading { mote: key as u32, value, salt: salt ^ (key as u64) >> 32 })
    }
}

impl<'a> Page<'a> {
    /// Each part, with its place in the page's state.
    pub fn parts(&self) -> impl Iterator<Item = (Part<'a>, Range<usize>)> + use<'a> {
        self.iter().scan(0, |end, part| {
            let start = *end;
            *end += part.synopsis.words();
            Some((part, start..*end))
        })
    }

    /// The length of the page's state.
    pub fn words(&self) -> usize {
        self.iter().map(|part| part.synopsis.words()).sum()
    }

    /// The most bits that the page takes in a report.
    pub fn max_bits(&self) -> usize {
        self.iter().map(|part| part.synopsis.max_bits() as usize).sum()
    }

    /// Writes a report's payload, and gives its length.
    pub fn write(&self, state: &[u32], out: &mut [u8]) -> usize {
        let mut writer = BitWriter::new(out);
        self.encode(state, &mut writer);
        writer.byte_len()
    }

    pub(crate) fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        for (part, words) in self.parts() {
            part.synopsis.encode(&state[words], out);
        }
    }

    /// Reads a report's payload into `state`. With `ours`, the result is the fusion of the two,
    /// for one pass over the parts where reading and then fusing take two.
    pub fn read(
        &self,
        payload: &[u8],
        state: &mut [u32],
        ours: Option<&[u32]>,
    ) -> Result<(), WireError> {
        let mut reader = BitReader::new(payload);
        PageReader::new(*self).read(&mut reader, state, ours)?;
        Ok(reader.finish()?)
    }

    /// Makes `state` the page of its own readings and those of `other`.
    pub fn fuse(&self, state: &mut [u32], other: &[u32]) {
        for (part, words) in self.parts() {
            part.synopsis.fuse(&mut state[words.clone()], &other[words]);
        }
    }
}

/// The most synopses that a [`PageReader`] keeps decoded.
const CACHED_SYNOPSES: usize = 8;

/// Reads the bits of one page into its state.
pub(super) struct PageReader<'a> {
    page: Page<'a>,
    /// All of the page's synopses, or none.
    cache: Vec<AnySynopsis, CACHED_SYNOPSES>,
}

impl<'a> PageReader<'a> {
    pub fn new(page: Page<'a>) -> Self {
        Self { page, cache: Vec::new() }
    }

    /// Prepares to read the page many times. A frame can hold dozens of small groups, and decoding
    /// the plan anew for each would take longer than fusing them.
    pub fn cache_synopses(&mut self) {
        let keep = |part: &Part<'_>| self.cache.push(part.synopsis).map_err(drop);
        if self.page.try_for_each(keep).is_err() {
            self.cache.clear();
        }
    }

    /// With `ours`, `state` becomes the fusion of that and the `input`.
    pub fn read(
        &self,
        input: &mut BitReader<'_>,
        state: &mut [u32],
        ours: Option<&[u32]>,
    ) -> Result<(), WireError> {
        state.fill(0);
        let mut end = 0;
        let mut read_next = |synopsis: &AnySynopsis| {
            let words = end..end + synopsis.words();
            end = words.end;
            let part = &mut state[words.clone()];
            synopsis.decode(input, part)?;
            if let Some(ours) = ours {
                synopsis.fuse(part, &ours[words]);
            }
            Ok(())
        };
        if self.cache.is_empty() {
            self.page.try_for_each(|part| read_next(&part.synopsis))
        } else {
            self.cache.iter().try_for_each(read_next)
        }
    }
}
