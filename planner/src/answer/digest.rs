//! Answers from a q-digest. Their intervals always hold, and not only 95% of the time.

use motesql_synopsis::Estimate;
use motesql_synopsis::papers::QDigest;

use super::Answer;
use super::frequencies::Frequencies;
use crate::Value;
use crate::aggregate::{Aggregate, Function, as_f64};

pub(super) fn answer(digest: &QDigest, state: &[u32], aggregate: &Aggregate) -> Option<Answer> {
    // A rank takes each bucket's readings to be at its upper end.
    let at_upper_ends = || {
        let mut ends: Vec<i64> = digest.buckets(state).map(|(span, _)| span.max).collect();
        ends.sort_unstable();
        ends.dedup();
        ends.into_iter().map(|value| (value, digest.range_count(state, value, value))).collect()
    };
    let mut seen: Vec<(i64, Estimate)> = match aggregate.function {
        Function::Within(span) if span.min > span.max => {
            return Some(Answer::total(Estimate::exact(0.0), 0));
        }
        Function::Within(span) => {
            return Some(Answer::total(digest.range_count(state, span.min, span.max), 0));
        }
        Function::Quantile(q) => {
            let [low, value, high] = digest
                .quantile(state, as_f64(q))?
                .map(|value| Value::Number(aggregate.label(value)));
            return Some(Answer {
                value,
                bounds: Some([low, high]).filter(|[low, high]| low != high),
            });
        }
        Function::Histogram { .. } => at_upper_ends(),
        Function::Mode | Function::Top(_) => Some(digest.frequent(state))
            .filter(|leaves| !leaves.is_empty())
            .unwrap_or_else(at_upper_ends),
        _ => digest.frequent(state),
    };
    seen.sort_by(|(a, of_a), (b, of_b)| of_b.value.total_cmp(&of_a.value).then(a.cmp(b)));
    let total = digest.count(state) as f64;
    let in_wide_buckets: u64 =
        digest.buckets(state).filter(|(span, _)| span.min < span.max).map(|(_, count)| count).sum();
    let unseen_most = (total * digest.rank_error()).min(in_wide_buckets as f64);
    Frequencies { seen, unseen_most, total, are_certain: true }.answer(aggregate)
}
