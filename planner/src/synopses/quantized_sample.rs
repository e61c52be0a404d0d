//! The quantized sample: the rounded values of many motes, for means, spreads and quantiles.

use motesql_runtime::REPORT_HEADER_BYTES;
use motesql_runtime::limits::BOARD_FRAME_BYTES;
use motesql_synopsis::{AnySynopsis, Estimate, QuantizedSample, QuantizedShape, Scale, Span};

use super::model::INSTRUCTIONS_TO_LOAD;
use super::{Purpose, Requirement, Statistic, SynopsisChoice, SynopsisModel, ValueSummary};
use crate::catalog::Motes;

/// It is worth another frame rather than being cut below this: an error of about a fifth of a
/// standard deviation.
const DECENT_BITS: u32 = 136;
const LEAST_BITS: u32 = 96;

const INSTRUCTIONS_PER_ITEM: u32 = 230;

/// The search for a grid is long only while there are few entries.
const INSTRUCTIONS_PER_LEVEL_SEARCHED: u32 = 1250;

/// With 15 levels across a bell curve, rounding adds a twentieth to the variance, and another bit
/// for each value would add more by leaving motes out.
const USUAL_INDEX_BITS: u8 = 4;

/// A smaller quantized sample gains more by the entries of one bit less.
const FEWEST_BITS_FOR_USUAL: u32 = 200;

/// Only in a frame this long does a mote have the time to search a codebook of one bit more.
const FEWEST_BITS_FOR_FINER: u32 = 600;

impl SynopsisModel for QuantizedSample {
    fn approximate(requirement: &Requirement, bits: u32, motes: Motes) -> Option<SynopsisChoice> {
        let Requirement::QuantizedSample(value, root) = requirement else { return None };
        let sample = best_in(bits, value.domain.span(), *root, motes)?;
        Some(requirement.by(AnySynopsis::QuantizedSample(sample), value))
    }

    fn useful_bits(requirement: &Requirement, _: Motes) -> Option<(u32, u32)> {
        matches!(requirement, Requirement::QuantizedSample(..)).then_some((LEAST_BITS, DECENT_BITS))
    }

    fn is_exact(&self, _: Motes) -> bool {
        false
    }

    fn instructions(&self) -> u32 {
        let (levels, entries) = (self.most_levels() as u32, u32::from(self.capacity));
        let fusing = INSTRUCTIONS_PER_ITEM * (levels + entries);
        INSTRUCTIONS_TO_LOAD + fusing.max(INSTRUCTIONS_PER_LEVEL_SEARCHED * levels)
    }

    fn gains_by_dense_ids(&self) -> bool {
        true
    }

    fn is_sample(&self) -> bool {
        true
    }

    fn error(&self, statistic: Statistic, motes: Motes) -> f64 {
        match statistic {
            Statistic::Quantile => 2.0 * self.rank_error(motes.count),
            Statistic::Count | Statistic::Other => self.standard_error(motes.count),
        }
    }

    /// A count is scaled up from the share of the sampled motes that have a value.
    fn error_in_words(&self, statistic: Statistic, motes: Motes) -> Option<String> {
        const SHARE: f64 = 0.9;
        let entries = f64::from(self.usual_entries(motes.count).max(1));
        let percent = 100.0 * ((1.0 - SHARE) / SHARE / entries).sqrt();
        (statistic == Statistic::Count).then(|| {
format!("{percent:.0}% of the answer (RMS) if nine in ten motes are in it, and more if fewer")
})
    }

    fn describe(&self, _: Purpose<'_>, motes: Motes) -> String {
        let (entries, levels) = (self.usual_entries(motes.count), self.most_levels());
        format!(
            "quantized sample of {entries} motes, each rounded to one of {levels} levels that span all readings"
        )
    }

    fn total(&self, state: &[u32], _: &Requirement, deployed: u32) -> Option<Estimate> {
        Some(
            self.estimator(state, deployed)
                .map_or(Estimate::exact(0.0), |estimator| estimator.count()),
        )
    }

    fn values<'a>(&self, state: &'a [u32], deployed: u32) -> Option<ValueSummary<'a>> {
        let Some(estimator) = self.estimator(state, deployed) else {
            return Some(ValueSummary::Exact(Vec::new()));
        };
        Some(estimator.all_values().map_or(ValueSummary::Quantized(estimator), ValueSummary::Exact))
    }
}

/// The best division of `bits` between more motes and finer `values`, on a scale that is bent by
/// `root`.
fn best_in(bits: u32, values: Span, root: u8, motes: Motes) -> Option<QuantizedSample> {
    let (budget, priorities) = (u16::try_from(bits).ok()?, motes.priorities());
    let is_for_boards = bits as usize <= 8 * (BOARD_FRAME_BYTES - REPORT_HEADER_BYTES);
    let with = |scale, index_bits: u8, runs| {
        // A word each goes to the levels, the quantized sample's header and a presence sample.
        let on_a_board = (motes.page_words - ((1 << index_bits) - 1) - 2) as u8;
        let most_entries = if is_for_boards { on_a_board } else { u8::MAX };
        QuantizedSample::within(
            budget,
            priorities,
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
