//! What a layout depends on, beside the aggregates.

use motesql_runtime::REPORT_HEADER_BYTES;

use super::Presence;
use crate::aggregates::{Aggregate, FormulaContext};
use crate::catalog::Motes;
use crate::expr::Scalar;

#[derive(Clone, Copy)]
pub(crate) struct LayoutContext<'a> {
    pub motes: Motes,
    pub frame_bytes: u8,
    /// Whether the query has a WHERE.
    pub is_filtered: bool,
    pub presence: Presence,
    /// The aggregates that each of the station's expressions combines, which must cover the same motes.
    /// With `None`, every aggregate is placed alone.
    pub operands: Option<&'a [Vec<usize>]>,
    /// What tells that a mote has a row at all, if some may have none.
    pub has_row: Option<&'a Scalar>,
    /// Whether a count has a synopsis of its own even beside a quantized sample, so that its error
    /// is known.
    pub counts_apart: bool,
    /// Whether frames are acknowledged. A mote's cost then follows the frames that it sends and not the
    /// most that any may, and nearly all motes are heard.
    pub is_acknowledged: bool,
    /// The most that the synopses of one frame may take.
    pub page_bits: u32,
    /// The words of state that a mote has for them all.
    pub words: usize,
}

impl LayoutContext<'_> {
    /// The context of a query that has the motes to itself, and does not ask which are heard.
    pub fn new(motes: Motes, frame_bytes: u8) -> Self {
        let page_bits = 8 * (u32::from(frame_bytes) - REPORT_HEADER_BYTES as u32);
        let words = motesql_runtime::limits::STATE_WORDS;
        Self {
            motes,
            frame_bytes,
            is_filtered: true,
            presence: Presence::Unknown,
            operands: None,
            has_row: None,
            counts_apart: false,
            is_acknowledged: false,
            page_bits,
            words,
        }
    }

    /// What the aggregates of `query` need to know to choose their formulas.
    pub fn for_formulas(self, query: &[Aggregate]) -> FormulaContext<'_> {
        // With a bit for each id, a count would take over half a frame.
        let priorities = self.motes.priorities();
        let is_dear = priorities.first_id.is_some() && priorities.count > self.page_bits / 2;
        let mut context = FormulaContext::own(query, is_dear && !self.counts_apart);
        // That needs a priority for each mote, which makes the count all but exact.
        context.sums_by_sample =
            self.is_acknowledged && is_dear && !self.counts_apart && !self.is_filtered;
        context
    }
}
