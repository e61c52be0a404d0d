//! What it takes a mote to fuse a frame. Figures are Cortex-M0 instructions, a little above those
//! that `--emulate` counts.

use motesql_runtime::limits::page_words;
use motesql_synopsis::{AnySynopsis, Synopsis};

use crate::need::Choice;
use crate::packing::words;

const PER_48_BYTES: u32 = 30_000;
const PER_FRAME: u32 = 2000;
const PER_SYNOPSIS: u32 = 1200;
const PER_SKETCH_BIT: u32 = 50;
const PER_SAMPLED_VALUE: u32 = 430;
const PER_PANEL_ITEM: u32 = 230;

/// The search for a grid is long only while a panel has few entries.
const PER_POINT_SEARCHED: u32 = 1250;

/// In place of [`PER_SYNOPSIS`], since a tray's parameters are quickly read.
const PER_TRAY: u32 = 450;
const PER_SEAT: u32 = 50;
const PER_SEAT_WITH_VALUE: u32 = 125;
const PER_SEAT_AND_BYTE: u32 = 30;

const PER_GROUP: u32 = 600;

/// Both pages of a plan with groups are read once more, for their sizes.
const PER_SYNOPSIS_SIZED: u32 = 650;

/// A new group moves those after it.
const PER_WORD_MOVED: u32 = 2;

/// Whether a mote has the memory to decode `page`, and the speed to keep up with a run of them.
pub(crate) fn is_bearable(page: &[Choice], frame_bytes: u8) -> bool {
    words(page) <= page_words(frame_bytes) && instructions(page) <= allowed(frame_bytes)
}

/// How many of `group` a mote can fuse from one frame beside the `head`, into a state of so many words.
pub(crate) fn bearable_groups(
    head: &[Choice],
    group: &[Choice],
    state_words: usize,
    frame_bytes: u8,
) -> u32 {
    let fixed = instructions(head) + PER_SYNOPSIS_SIZED * (1 + head.len() + group.len()) as u32;
    let each = PER_GROUP + instructions(group) + PER_WORD_MOVED * state_words as u32;
    if is_bearable(group, frame_bytes) {
        allowed(frame_bytes).saturating_sub(fixed) / each
    } else {
        0
    }
}

fn allowed(frame_bytes: u8) -> u32 {
    PER_48_BYTES * u32::from(frame_bytes.max(48)) / 48 - PER_FRAME
}

fn instructions(page: &[Choice]) -> u32 {
    let beyond_reading = |choice: &Choice| match choice.synopsis {
        AnySynopsis::Pcsa(pcsa) => PER_SKETCH_BIT * pcsa.max_bits(),
        AnySynopsis::Sample(sample) => PER_SAMPLED_VALUE * u32::from(sample.capacity),
        AnySynopsis::QuantizedSample(panel) => {
            let (points, entries) = (panel.most_points() as u32, u32::from(panel.capacity));
            (PER_PANEL_ITEM * (points + entries)).max(PER_POINT_SEARCHED * points)
        }
        AnySynopsis::RowBlock(tray) => {
            let seat = if tray.bits > 0 { PER_SEAT_WITH_VALUE } else { PER_SEAT };
            u32::from(tray.seats) * (seat + PER_SEAT_AND_BYTE * u32::from(tray.bits / 8))
        }
        _ => 0,
    };
    let reading = |choice: &Choice| match choice.synopsis {
        AnySynopsis::RowBlock(_) => PER_TRAY,
        _ => PER_SYNOPSIS,
    };
    page.iter().map(|choice| reading(choice) + beyond_reading(choice)).sum()
}
