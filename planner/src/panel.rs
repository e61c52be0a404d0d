//! Dividing a panel's bits between more motes and finer values.

use motesql_runtime::REPORT_HEADER_BYTES;
use motesql_runtime::limits::{BOARD_FRAME_BYTES, BOARD_PAGE_WORDS};
use motesql_synopsis::{QuantizedSample, QuantizedShape, Scale, Span};

use crate::catalog::Motes;

/// With 15 points across a bell curve, rounding adds a twentieth to the variance, and another bit
/// for each value would add more by leaving motes out.
const USUAL_INDEX_BITS: u8 = 4;

/// A smaller panel gains more by the entries of one bit less.
const FEWEST_BITS_FOR_USUAL: u32 = 200;

/// Only in a frame this long does a mote have the time to search a palette of one bit more.
const FEWEST_BITS_FOR_FINER: u32 = 600;

/// The best panel in `bits` for `values`, on a scale that is bent by `root`.
pub(crate) fn within(bits: u32, values: Span, root: u8, motes: Motes) -> Option<QuantizedSample> {
    let (budget, tickets) = (u16::try_from(bits).ok()?, motes.tickets());
    let is_for_boards = bits as usize <= 8 * (BOARD_FRAME_BYTES - REPORT_HEADER_BYTES);
    let with = |scale, index_bits: u8, runs| {
        // A word each goes to the points, the panel's header and a roll call.
        let on_a_board = (BOARD_PAGE_WORDS - ((1 << index_bits) - 1) - 2) as u8;
        let most_entries = if is_for_boards { on_a_board } else { u8::MAX };
        QuantizedSample::within(
            budget,
            tickets,
            scale,
            QuantizedShape { index_bits, runs, most_entries },
        )
    };
    // One index is taken for a mote without a value.
    let exact_bits = (values.last_offset().saturating_add(1).ilog2() as u8 + 1).max(2);
    if exact_bits <= USUAL_INDEX_BITS {
        return Some(with(Scale { values, root: 1 }, exact_bits, 1));
    }
    let scale =
        [root, 2].map(|root| Scale { values, root }).into_iter().find(|scale| scale.is_valid())?;
    // Values that can be far apart often are: a wild one on each side needs a run of its own.
    let runs = match bits {
        ..128 => 1,
        256.. if values.offset_bits() >= 18 => 3,
        _ => 2,
    };
    let [coarser, usual, finer] = [USUAL_INDEX_BITS - 1, USUAL_INDEX_BITS, USUAL_INDEX_BITS + 1]
        .map(|index_bits| with(scale, index_bits, runs));
    let loses_no_mote = finer.capacity >= usual.capacity;
    Some(match bits {
        ..FEWEST_BITS_FOR_USUAL => coarser,
        FEWEST_BITS_FOR_FINER.. if loses_no_mote => finer,
        _ => usual,
    })
}
