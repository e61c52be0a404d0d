//! What the station asks of every mote: when to sample, what to compute, and how to send it.

use core::ops::Range;

use motesql_synopsis::{AnySynopsis, BitReader, BitWriter, Reading, SplitMix, Synopsis};
use serde::{Deserialize, Serialize};

use crate::limits::{MIN_FRAME_BYTES, PAGES, STATE_WORDS};
use crate::{Attribute, Epoch, NodeId, Packed, Program, REPORT_HEADER_BYTES, Schedule, WireError};

/// A compiled query. Its state on a mote is the states of all its parts, one after another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plan<'a> {
    /// When to sample and send.
    pub schedule: Schedule,
    /// The longest frame to send.
    pub frame_bytes: u8,
    /// What the salt of each synopsis and epoch derives from.
    pub seed: u32,
    /// The WHERE clause.
    #[serde(borrow)]
    pub filter: Program<'a>,
    /// The frames to send in each epoch.
    #[serde(borrow)]
    pub pages: Packed<'a, Page<'a>>,
}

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

impl<'a> Plan<'a> {
    /// Reads a plan, and checks that a mote can run it within its frames and its memory.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, WireError> {
        let plan: Self = postcard::from_bytes(bytes)?;
        let payload_bits = 8 * usize::from(plan.frame_bytes).saturating_sub(REPORT_HEADER_BYTES);
        let part_is_sound = |part: Part| part.synopsis.is_valid() && part.input.all(|_| true);
        let sound = plan.schedule.is_valid()
            && plan.frame_bytes >= MIN_FRAME_BYTES
            && plan.filter.all(|_| true)
            && plan.pages.all(|page| page.all(part_is_sound) && page.max_bits() <= payload_bits)
            && (1..=PAGES).contains(&plan.pages.iter().count())
            && plan.words() <= STATE_WORDS;
        if sound { Ok(plan) } else { Err(WireError::Malformed) }
    }

    /// The length of the query's state.
    pub fn words(&self) -> usize {
        self.pages.iter().map(|page| page.words()).sum()
    }

    /// Makes `state` the synopses of one mote's readings, which it gets through `load`.
    pub fn generate(
        &self,
        state: &mut [u32],
        mote: NodeId,
        epoch: Epoch,
        mut load: impl FnMut(Attribute) -> Option<i64>,
    ) {
        state.fill(0);
        if !self.filter.holds(&mut load) {
            return;
        }
        let mut salts = SplitMix::new(self.seed.into(), epoch.0.into());
        for (part, words) in laid_out(self.pages.iter().flat_map(|page| page.iter())) {
            let salt = salts.draw();
            if let Some(value) = part.input.run(&mut load) {
                part.synopsis.generate(&mut state[words], Reading { mote: mote.0, value, salt });
            }
        }
    }
}

impl<'a> Page<'a> {
    /// Each part, with its place in the page's state.
    pub fn parts(&self) -> impl Iterator<Item = (Part<'a>, Range<usize>)> + use<'a> {
        laid_out(self.iter())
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
        for (part, words) in self.parts() {
            part.synopsis.encode(&state[words], &mut writer);
        }
        writer.byte_len()
    }

    /// Reads a report's payload into `state`.
    pub fn read(&self, payload: &[u8], state: &mut [u32]) -> Result<(), WireError> {
        let mut reader = BitReader::new(payload);
        for (part, words) in self.parts() {
            state[words.clone()].fill(0);
            part.synopsis.decode(&mut reader, &mut state[words])?;
        }
        Ok(reader.finish()?)
    }

    /// Makes `state` the page of its own readings and those of `other`.
    pub fn fuse(&self, state: &mut [u32], other: &[u32]) {
        for (part, words) in self.parts() {
            part.synopsis.fuse(&mut state[words.clone()], &other[words]);
        }
    }
}

fn laid_out<'a>(
    parts: impl Iterator<Item = Part<'a>>,
) -> impl Iterator<Item = (Part<'a>, Range<usize>)> {
    parts.scan(0, |end, part| {
        let start = *end;
        *end += part.synopsis.words();
        Some((part, start..*end))
    })
}
