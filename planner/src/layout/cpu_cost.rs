//! The Cortex-M0 instructions that a mote takes to fuse a frame. A frame holds no more than a mote can
//! keep up with. Each synopsis's model has its own share.

use motesql_runtime::limits::{BOARD_FRAME_BYTES, page_words};

use super::{LayoutContext, words};
use crate::synopses::SynopsisChoice;

/// The figures here are those of the first released firmware, which a station still drives. Today's
/// takes up to a third more, and its budget is 40,000.
const PER_48_BYTES: u32 = 30_000;
const PER_FRAME: u32 = 2000;

const PER_GROUP: u32 = 600;

/// Both pages of a plan with groups are read once more, before the first group.
const PER_SYNOPSIS_SIZED: u32 = 650;

/// A new group moves those after it.
const PER_WORD_MOVED: u32 = 2;

/// Whether a mote has the memory to decode `page`, and the speed to keep up with a run of them.
pub(crate) fn fits_cpu_budget(page: &[SynopsisChoice], context: LayoutContext) -> bool {
    let LayoutContext { frame_bytes, motes, .. } = context;
    let is_for_boards = usize::from(frame_bytes) <= BOARD_FRAME_BYTES;
    let room = if is_for_boards { motes.page_words } else { page_words(frame_bytes) };
    words(page) <= room && instructions(page) <= allowed(frame_bytes)
}

/// How many of `group` a mote can fuse from one frame beside the `head`, into a state of so many words.
pub(crate) fn affordable_groups(
    head: &[SynopsisChoice],
    group: &[SynopsisChoice],
    state_words: usize,
    context: LayoutContext,
) -> u32 {
    let fixed = instructions(head) + PER_SYNOPSIS_SIZED * (1 + head.len() + group.len()) as u32;
    let each = PER_GROUP + instructions(group) + PER_WORD_MOVED * state_words as u32;
    if fits_cpu_budget(group, context) {
        allowed(context.frame_bytes).saturating_sub(fixed) / each
    } else {
        0
    }
}

fn allowed(frame_bytes: u8) -> u32 {
    PER_48_BYTES * u32::from(frame_bytes.max(48)) / 48 - PER_FRAME
}

fn instructions(page: &[SynopsisChoice]) -> u32 {
    page.iter().map(|choice| choice.model().instructions()).sum()
}
