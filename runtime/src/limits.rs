//! The fixed sizes of a node. The planner refuses what does not fit them.

use crate::Micros;

/// The least frame size that leaves a fragment room after its longest header.
pub const MIN_FRAME_BYTES: u8 = 28;

/// The longest frame in a simulation.
pub const MAX_FRAME_BYTES: usize = 255;

/// The longest frame on a board: what IEEE 802.15.4 leaves beside its checksum.
pub const BOARD_FRAME_BYTES: usize = 125;

/// The length of the message integrity code (MIC) that ends each frame on a network with a key.
pub const MIC_BYTES: usize = 6;

/// The bytes that the plans of all of a mote's queries share.
pub const PLAN_BYTES: usize = 512;

/// The frames that a mote sends for one query in an epoch.
pub const PAGES: usize = 8;

/// The queries that a mote runs at once.
pub const QUERIES: usize = 4;

/// The neighbours that a mote remembers.
pub const NEIGHBOURS: usize = 10;

/// The 32-bit words of synopsis state that all of a mote's queries share, unless its board gives it more.
pub const STATE_WORDS: usize = 400;

/// The words that the nRF52840 firmware has for that, and so do motes on a host.
pub const AMPLE_STATE_WORDS: usize = 4096;

/// The most that a mote makes use of.
pub const MOST_STATE_WORDS: usize = 32_768;

/// The words of state behind one frame on a board, which needs that many more to decode it in.
pub const BOARD_PAGE_WORDS: usize = 196;

/// The same for firmware of wire format 1, which any plan for `broadcast` must suit.
pub const FIRST_PAGE_WORDS: usize = 132;

/// The words of state behind one frame of up to `frame_bytes`.
pub fn page_words(frame_bytes: u8) -> usize {
    if usize::from(frame_bytes) <= BOARD_FRAME_BYTES { BOARD_PAGE_WORDS } else { STATE_WORDS }
}

/// The values that a program holds at once.
pub const STACK_DEPTH: usize = 16;

/// The sensors that one query reads.
pub const SENSORS_PER_QUERY: usize = 16;

/// Every query ends within a thousand years, which keeps its times far from overflowing.
pub const LONGEST_QUERY: Micros = Micros::from_millis(1000 * 366 * 24 * 3600 * 1000);

/// How fast or slow a mote's clock may run, in parts per million.
pub const DRIFT_PPM: u32 = 40;

/// The blocks that the nRF52840 firmware has for buffers, and so do simulated motes.
pub const BLOCKS: u8 = 48;

/// The further pages of its flash, which share the wear of those blocks.
pub const SPARE_PAGES: u8 = 128;

/// How often a page of flash can be erased.
pub const FLASH_ERASURES: u32 = 10_000;
