//! The row block: the values of a few motes with neighbouring ids. `layout` sizes it.

use motesql_synopsis::RowBlock;

use super::{Purpose, SynopsisModel};
use crate::catalog::Motes;

/// Less than for other synopses, since a block has few parameters.
const INSTRUCTIONS_TO_LOAD: u32 = 450;
const INSTRUCTIONS_PER_CELL: u32 = 50;
const INSTRUCTIONS_PER_CELL_WITH_VALUE: u32 = 125;
const INSTRUCTIONS_PER_BYTE: u32 = 30;

impl SynopsisModel for RowBlock {
    fn is_exact(&self, _: Motes) -> bool {
        true
    }

    fn instructions(&self) -> u32 {
        let cell =
            if self.bits > 0 { INSTRUCTIONS_PER_CELL_WITH_VALUE } else { INSTRUCTIONS_PER_CELL };
        INSTRUCTIONS_TO_LOAD
            + u32::from(self.cells) * (cell + INSTRUCTIONS_PER_BYTE * u32::from(self.bits / 8))
    }

    fn describe(&self, _: Purpose<'_>, _: Motes) -> String {
        format!("the rows of {} motes", self.cells)
    }
}
