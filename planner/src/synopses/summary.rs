//! What a fused synopsis says of the motes' values, in the forms that aggregates can read.

use std::cmp::Reverse;

use motesql_synopsis::papers::QDigest;
use motesql_synopsis::{Estimate, Sample, SampleEstimator, Sampling};

use crate::{Answer, Decimal, Value};

pub(crate) enum ValueSummary<'a> {
    /// All values that the answer depends on. Those of a sample are in random order.
    Exact(Vec<i64>),
    /// A uniform sample that left some out.
    Sample(PartialSample),
    /// A uniform sample of rounded values.
    Quantized(SampleEstimator),
    /// How often the commonest values occur.
    Frequencies(Frequencies),
    /// A q-digest and its state.
    Digest(QDigest, &'a [u32]),
}

pub(crate) struct PartialSample {
    pub sample: Sample,
    pub values: Vec<i64>,
    /// What share of all values those are.
    pub sampling: Sampling,
    /// The number of motes.
    pub deployed: u32,
}

/// Estimated frequencies.
pub(crate) struct Frequencies {
    /// The values that a synopsis holds, the likeliest to be the commonest first.
    pub seen: Vec<(i64, Estimate)>,
    /// How often any other value may occur.
    pub unseen_most: f64,
    /// The number of all values.
    pub total: f64,
    /// Whether the intervals are certain, so that an iceberg query can promise to miss nothing.
    pub are_certain: bool,
}

/// Each of the `sorted` values once, with how often it occurs.
pub(crate) fn frequencies(sorted: &[i64]) -> Vec<(i64, usize)> {
    sorted.chunk_by(i64::eq).map(|run| (run[0], run.len())).collect()
}

impl Frequencies {
    /// The frequencies in a sample whose values are sorted.
    pub fn sampled(PartialSample { values, sampling, .. }: &PartialSample) -> Self {
        let mut counts = frequencies(values);
        counts.sort_by_key(|&(_, hits)| Reverse(hits));
        Self {
            seen: counts
                .into_iter()
                .map(|(value, hits)| (value, sampling.frequency(hits)))
                .collect(),
            unseen_most: sampling.frequency(0).high,
            total: sampling.frequency(values.len()).value,
            are_certain: false,
        }
    }

    /// The frequencies in a ranking of the most popular values, which does not tell how many values
    /// there are.
    pub fn popular(seen: Vec<(i64, Estimate)>, deployed: u32) -> Self {
        let total = f64::from(deployed);
        let seen: Vec<_> =
            seen.into_iter().map(|(value, count)| (value, count.clamp(1.0, total))).collect();
        let unseen_most = seen.iter().map(|(_, count)| count.high).fold(total, f64::min);
        Self { seen, unseen_most, total, are_certain: false }
    }

    /// The frequencies of the values that a q-digest holds by themselves.
    pub fn of_leaves(digest: &QDigest, state: &[u32]) -> Option<Self> {
        Self::of_digest(digest.frequent(state), digest, state)
    }

    /// The frequencies of all that a q-digest holds, with each bucket's values at its upper end.
    pub fn of_buckets(digest: &QDigest, state: &[u32]) -> Option<Self> {
        let mut ends: Vec<i64> = digest.buckets(state).map(|(span, _)| span.max).collect();
        ends.sort_unstable();
        ends.dedup();
        let counts = ends.into_iter().map(|value| (value, digest.range_count(state, value, value)));
        Self::of_digest(counts.collect(), digest, state)
    }

    /// The values that are seen, in their order, each under its `label` and with its count.
    pub fn into_list(self, label: impl Fn(i64) -> Decimal) -> Answer {
        let counts = |pick: fn(&Estimate) -> f64| {
            let entry = |(value, count): &(i64, Estimate)| {
                (label(*value), Decimal::new(pick(count) as i128, 0))
            };
            Value::Counts(self.seen.iter().map(entry).collect())
        };
        let bounds = [counts(|count| count.low.floor()), counts(|count| count.high.ceil())];
        let is_exact = self.unseen_most == 0.0 && bounds[0] == bounds[1];
        Answer {
            value: counts(|count| count.value.round()),
            bounds: Some(bounds).filter(|_| !is_exact),
        }
    }

    /// `None` if the digest is empty.
    fn of_digest(mut seen: Vec<(i64, Estimate)>, digest: &QDigest, state: &[u32]) -> Option<Self> {
        seen.sort_by(|(a, of_a), (b, of_b)| of_b.value.total_cmp(&of_a.value).then(a.cmp(b)));
        let total = digest.count(state) as f64;
        let wide = digest.buckets(state).filter(|(span, _)| span.min < span.max);
        let in_wide_buckets: u64 = wide.map(|(_, count)| count).sum();
        let unseen_most = (total * digest.rank_error()).min(in_wide_buckets as f64);
        (total > 0.0).then_some(Self { seen, unseen_most, total, are_certain: true })
    }
}
