//! The queries of a q-digest. Its readings may lie anywhere in their buckets and nowhere else, so
//! the intervals here always hold, not just 95% of the time.

use core::cmp::Reverse;
use std::vec::Vec;

use crate::papers::QDigest;
use crate::{Estimate, Span};

impl QDigest {
    /// The values that each bucket spans and its count, from the root down.
    pub fn buckets(&self, state: &[u32]) -> impl Iterator<Item = (Span, u64)> {
        self.nodes(state).map(|(span, count, _)| (span, count))
    }

    /// The number of readings.
    pub fn count(&self, state: &[u32]) -> u64 {
        self.buckets(state).map(|(_, count)| count).sum()
    }

    /// The quantile `q`, clamped to between 0 and 1, as `[low, answer, high]`; `None` if there are
    /// no readings or `q` is not a number. The readings on both sides of rank `q (n - 1)`, counted
    /// from 0, lie from `low` to `high`.
    pub fn quantile(&self, state: &[u32], q: f64) -> Option<[i64; 3]> {
        let last = self.count(state).checked_sub(1).filter(|_| !q.is_nan())?;
        let q = q.clamp(0.0, 1.0);
        let [below, above] =
            [f64::floor, f64::ceil].map(|to| (to(q * last as f64) as u64).min(last));
        let wanted = ((q * (last + 1) as f64) as u64).clamp(below, above);
        // A post-order walk meets the buckets in the order of their greatest values.
        Some([
            self.order_statistic(state, below, |span| span.min)?,
            self.order_statistic(state, wanted, |span| span.max)?,
            self.order_statistic(state, above, |span| span.max)?,
        ])
    }

    /// The number of readings below `value`.
    pub fn rank(&self, state: &[u32], value: i64) -> Estimate {
        let surely = self.count_where(state, |span| span.max < value);
        Estimate {
            value: surely,
            low: surely,
            high: self.count_where(state, |span| span.min < value),
        }
    }

    /// The number of readings from `low` to `high`, both included, as the difference of two ranks.
    pub fn range_count(&self, state: &[u32], low: i64, high: i64) -> Estimate {
        Estimate {
            value: self.count_where(state, |span| low <= span.max && span.max <= high),
            low: self.count_where(state, |span| low <= span.min && span.max <= high),
            high: self.count_where(state, |span| low.max(span.min) <= high.min(span.max)),
        }
    }

    /// Each value that has a leaf, with its frequency, the most frequent first.
    pub fn frequent(&self, state: &[u32]) -> Vec<(i64, Estimate)> {
        let mut leaves: Vec<_> = self.nodes(state).filter(|&(_, _, is_leaf)| is_leaf).collect();
        leaves.sort_by_key(|&(_, count, _)| Reverse(count));
        let entry = |(Span { min: value, .. }, count, _)| {
            let high = self.count_where(state, |span| span.offset_of(value).is_some());
            (value, Estimate { high, ..Estimate::exact(count as f64) })
        };
        leaves.into_iter().map(entry).collect()
    }

    /// The most that a rank can be off by, as a share of the readings: `log2(σ) / k`, with the
    /// number of values `σ` rounded up to a power of two.
    pub fn rank_error(&self) -> f64 {
        f64::from(self.values.offset_bits()) / f64::from(self.compression)
    }

    fn count_where(&self, state: &[u32], is_counted: impl Fn(Span) -> bool) -> f64 {
        let counted = self.buckets(state).filter(|&(span, _)| is_counted(span));
        counted.map(|(_, count)| count).sum::<u64>() as f64
    }

    /// The reading of `rank` if each lay at one `end` of its bucket.
    fn order_statistic(&self, state: &[u32], rank: u64, end: fn(Span) -> i64) -> Option<i64> {
        let mut ends: Vec<_> =
            self.buckets(state).map(|(span, count)| (end(span), count)).collect();
        ends.sort_unstable();
        let mut passed = 0;
        ends.into_iter().find_map(|(value, count)| {
            passed += count;
            (passed > rank).then_some(value)
        })
    }
}
