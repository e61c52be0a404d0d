//! Execution: running a plan on one mote. It samples, keeps the synopses, and fuses and writes them.
//!
//! Nothing here knows when a frame is sent or to whom. That is the engine's part.

mod memory;
mod reception;
mod row;
mod stored_plan;

pub use self::memory::Memory;
pub use self::reception::{DecodeCache, Reception};
pub use self::row::NodeAttributes;
use self::row::Row;
pub use self::stored_plan::{StoredPlan, digest, queries_in};
use crate::{Action, Load, Moment, Plan, Sensors, Storage, Verdict};

/// Takes one epoch's row from the `board`, and has `add_row` put it in the synopses. If the row passes
/// the filter, this logs it where the plan says so, and gives the action that it calls for.
pub fn sample(
    memory: Memory<'_>,
    stored: &StoredPlan,
    node: &NodeAttributes,
    moment: Moment,
    board: &mut (impl Sensors + Storage),
    add_row: impl FnOnce(&Plan<'_>, &mut [u32], &mut Load<'_>) -> Verdict,
) -> Option<Action> {
    let plan = postcard::from_bytes(memory.plan).ok()?;
    let (synopses, retained) = memory.state.split_at_mut(stored.synopsis_words());
    let mut row = Row::new(node, moment, board, retained);
    row.update_retained(&plan);
    match add_row(&plan, synopses, &mut |attribute| row.load(attribute)) {
        Verdict::Filtered => None,
        Verdict::Passed | Verdict::OutOfRange => row.apply_side_effects(&plan),
    }
}
