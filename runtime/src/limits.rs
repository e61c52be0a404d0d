//! The fixed sizes of a node. The planner refuses what does not fit them.

use crate::Micros;

/// The least frame size that leaves a fragment room after its longest header.
pub const MIN_FRAME_BYTES: u8 = 28;

/// The longest frame.
pub const MAX_FRAME_BYTES: usize = 255;

/// The longest encoded plan.
pub const PLAN_BYTES: usize = 512;

/// The frames that a mote sends for one query in an epoch.
pub const PAGES: usize = 8;

/// The queries that a mote runs at once.
pub const QUERIES: usize = 4;

/// The 32-bit words of synopsis state that all of a mote's queries share.
pub const STATE_WORDS: usize = 640;

/// The values that a program holds at once.
pub const STACK_DEPTH: usize = 16;

/// The sensors that one query reads.
pub const SENSORS_PER_QUERY: usize = 16;

/// Every query ends within a thousand years, which keeps its times far from overflowing.
pub const LONGEST_QUERY: Micros = Micros::from_millis(1000 * 366 * 24 * 3600 * 1000);
