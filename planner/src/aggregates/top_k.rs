//! `TOPK(e, k)`, and the ranking of values by frequency that others share.

use std::cmp::Reverse;

use motesql_synopsis::papers::QDigest;

use super::{AnyFormula, Direct, FormulaContext, Function, Properties, ResultType, Signature};
use crate::expr::Scalar;
use crate::synopses::{Frequencies, LARGEST_SAMPLE, Requirement, frequencies};
use crate::{Answer, Decimal, Value};

pub(super) const TOPK: Signature = Signature {
    name: "TOPK",
    parameters: &["k"],
    build: |call, value| Ok(call.apply(TopK(call.k(LARGEST_SAMPLE)?), value)),
};

#[derive(Debug, PartialEq)]
pub(super) struct TopK(pub u8);

impl Function for TopK {
    fn properties(&self, _: &Scalar) -> Properties {
        Properties::of_frequent_values(ResultType::List)
    }

    fn exact(&self, sorted: &[i64], value: &Scalar) -> Value {
        list_of(ranking(sorted).into_iter().take(self.0.into()), |units| value.show(units))
    }

    fn formula(&self, value: &Scalar, _: FormulaContext<'_>) -> AnyFormula {
        Direct::of(Requirement::Values(value.clone()))
    }

    fn read_frequencies(&self, mut frequencies: Frequencies, value: &Scalar) -> Option<Answer> {
        frequencies.seen.truncate(self.0.into());
        Some(frequencies.into_list(|units| value.show(units)))
    }

    fn read_digest(&self, digest: &QDigest, state: &[u32], value: &Scalar) -> Option<Answer> {
        self.read_frequencies(commonest_in(digest, state)?, value)
    }
}

/// Each of the `sorted` values with how often it occurs: the commonest first, and of those the least.
pub(super) fn ranking(sorted: &[i64]) -> Vec<(i64, usize)> {
    let mut ranking = frequencies(sorted);
    ranking.sort_by_key(|&(_, count)| Reverse(count));
    ranking
}

/// Values with their exact `counts`, each under its `label`.
pub(super) fn list_of(
    counts: impl IntoIterator<Item = (i64, usize)>,
    label: impl Fn(i64) -> Decimal,
) -> Value {
    let entry = |(units, count)| (label(units), Decimal::new(count as i128, 0));
    Value::Counts(counts.into_iter().map(entry).collect())
}

/// The values that a q-digest holds by themselves, or if there are none, the ends of its buckets.
pub(super) fn commonest_in(digest: &QDigest, state: &[u32]) -> Option<Frequencies> {
    let leaves = Frequencies::of_leaves(digest, state).filter(|leaves| !leaves.seen.is_empty());
    leaves.or_else(|| Frequencies::of_buckets(digest, state))
}
