//! Layouts whose synopses are kept by key: a GROUP BY's, and rows.

mod digits;
mod groups;
mod rows;

use motesql_runtime::{Groups, Op, Program};
use motesql_synopsis::BitWriter;

pub(crate) use self::digits::Digits;
pub(crate) use self::groups::{lay_out_groups, lay_out_groups_in};
pub use self::rows::WORDS_LEFT_FREE;
pub(crate) use self::rows::{RowFormat, lay_out_first_rows, lay_out_rows};
use super::cpu_cost::affordable_groups;
use crate::layout::{LayoutContext, bits, words};
use crate::synopses::SynopsisChoice;

/// The keys of a layout, and how many a mote keeps and sends.
#[derive(Clone, Debug)]
pub(crate) struct GroupLayout {
    pub key: Vec<Op>,
    pub last_key: u32,
    /// The most keys that an epoch can have.
    pub possible: u32,
    pub capacity: u16,
    /// How many go in a frame when they are full, and at most.
    pub per_frame: u8,
    most_per_frame: u8,
    /// What a mote sends when it is full: frames, and the bytes in them beside their headers.
    pub frames: u8,
    pub bytes: usize,
    pub contents: GroupContents,
}

/// What each key's synopses stand for.
#[derive(Clone, Debug)]
pub(crate) enum GroupContents {
    /// A group, whose values of GROUP BY are the key's digits.
    Groups(Digits),
    /// The rows of a few motes.
    Rows(RowFormat),
}

impl GroupLayout {
    /// The layout of `keys` that each have the synopses of `group`, if a frame and a mote hold any.
    fn new(
        key: Vec<Op>,
        keys: u64,
        [head, group]: [&[SynopsisChoice]; 2],
        contents: GroupContents,
        context: LayoutContext,
    ) -> Option<Self> {
        let last_key = (keys - 1).min(u64::from(u32::MAX - 1)) as u32;
        let possible = (last_key + 1).min(context.motes.count);
        let room = context.words.checked_sub(words(head) + 1)? / (1 + words(group));
        let capacity = room.min(possible as usize) as u16;
        let mut grouped = Self {
            key,
            last_key,
            possible,
            capacity,
            per_frame: 0,
            most_per_frame: 0,
            frames: 0,
            bytes: 0,
            contents,
        };

        // Few gaps are wider than four times the mean.
        let gap = if last_key < capacity.into() {
            0
        } else {
            (last_key / u32::from(capacity.max(1))).saturating_mul(4).min(last_key)
        };
        let (each, overhead) =
            (bits(group) + BitWriter::gap_bits(gap), grouped.groups(&[]).overhead_bits() as u32);
        let fitting =
            1 + context.page_bits.checked_sub(bits(head) + overhead + bits(group))? / each;
        let state_words = grouped.groups(&[]).words(words(group));
        let affordable = affordable_groups(head, group, state_words, context);
        let per_frame = fitting.min(affordable);
        grouped.per_frame =
            u8::try_from(per_frame.min(capacity.into())).ok().filter(|&count| count > 0)?;
        grouped.frames = capacity.div_ceil(grouped.per_frame.into()).try_into().ok()?;
        grouped.bytes = (bits(head) + each * u32::from(capacity)).div_ceil(8) as usize
            + usize::from(grouped.frames);
        grouped.most_per_frame = match context.is_acknowledged {
            true => affordable.min(capacity.into()).try_into().unwrap_or(u8::MAX),
            false => grouped.per_frame,
        };
        Some(grouped)
    }

    /// The groups as a plan has them, with `key` for the encoded program.
    pub fn groups<'a>(&self, key: &'a [u8]) -> Groups<'a> {
        let Self { last_key, capacity, most_per_frame: per_frame, frames, .. } = *self;
        Groups { key: Program::new(key), last_key, capacity, per_frame, frames }
    }

    /// Whether a mote has room for all that can occur.
    pub fn holds_all(&self) -> bool {
        u32::from(self.capacity) >= self.possible
    }
}

/// The synopses that stand once, before the groups.
fn head(context: LayoutContext) -> Vec<SynopsisChoice> {
    let requirements = context.presence_requirements();
    requirements.iter().filter_map(|presence| presence.meet(u32::MAX, context.motes)).collect()
}
