//! Dividing a panel's bits between more motes and finer values.

use motesql_runtime::REPORT_HEADER_BYTES;
use motesql_runtime::limits::BOARD_FRAME_BYTES;
use motesql_synopsis::{Panel, PanelShape, Scale, Span, Synopsis};

use crate::catalog::Motes;

/// What a board can decode beside a palette of 16 points and a roll call.
const MOST_ENTRIES_ON_A_BOARD: u8 = 112;

/// With 16 points across a bell curve, rounding adds a twentieth to the variance, and another bit
/// for each value would add more by leaving motes out.
const USUAL_INDEX_BITS: u8 = 4;

/// The best panel in `bits` for `values`, on a scale that is bent by `root`.
pub(crate) fn within(bits: u32, values: Span, root: u8, motes: Motes) -> Option<Panel> {
    let (budget, tickets) = (u16::try_from(bits).ok()?, motes.tickets());
    let is_for_boards = bits as usize <= 8 * (BOARD_FRAME_BYTES - REPORT_HEADER_BYTES);
    let most_entries = if is_for_boards { MOST_ENTRIES_ON_A_BOARD } else { u8::MAX };
    let value_bits = values.offset_bits().max(1) as u8;
    if value_bits <= USUAL_INDEX_BITS {
        let scale = Scale { values, root: 1 };
        let shape = PanelShape { index_bits: value_bits, runs: 1, most_entries };
        return Some(Panel::within(budget, tickets, scale, shape));
    }
    let scale =
        [root, 2].map(|root| Scale { values, root }).into_iter().find(|scale| scale.is_valid())?;
    // Values that can be far apart often are: a wild one on each side needs a run of its own.
    let runs = match bits {
        ..128 => 1,
        256.. if values.offset_bits() >= 18 => 3,
        _ => 2,
    };
    let with = |index_bits| {
        Panel::within(budget, tickets, scale, PanelShape { index_bits, runs, most_entries })
    };
    let finer = with(USUAL_INDEX_BITS + 1);
    let loses_no_mote = finer.is_valid() && u32::from(finer.capacity) == tickets.count;
    Some(match bits {
        _ if loses_no_mote || !is_for_boards => finer,
        ..128 => with(USUAL_INDEX_BITS - 1),
        _ => with(USUAL_INDEX_BITS),
    })
}
