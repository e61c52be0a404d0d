//! A quantile of a panel's readings, each of which is known only to lie in some span.
//!
//! The spans' ends cut the values into pieces. Each member is shared out among its pieces, evenly at
//! first and then in proportion to what the others put there. That is Turnbull's estimator for
//! censored data, stopped early, while it is still smooth.

use std::ops::Range;
use std::vec;
use std::vec::Vec;

use super::Poll;
use crate::estimate::Z_95;
use crate::estimate::quantile::quantile_margin;

const ROUNDS: usize = 6;

/// The estimated distribution of the members.
struct Distribution {
    /// Piece `i` is the values from edge `i` up to, but without, the next.
    edges: Vec<i128>,
    /// The share of the members below each edge.
    below: Vec<f64>,
    /// Each member's pieces.
    spans: Vec<Range<usize>>,
}

impl Poll {
    /// The lower end of the 95% interval of the quantile `q`, its estimate, and the upper end.
    pub fn quantile(&self, q: f64) -> [i64; 3] {
        let (distribution, kept) = (Distribution::of(self), self.members.len() as f64);
        let rank = q * (kept - 1.0);
        let level = (rank + 0.5) / kept;
        let rounding = Z_95 * distribution.doubt_at(level);
        // How many ranks the interval reaches to one side, if it ends among the members.
        let reach = |rank: f64, q: f64| match self.sampling {
            Some(sampling) => {
                let population = sampling.frequency(self.members.len()).high.ceil() as u32;
                Some(rank - quantile_margin(population, self.members.len() as u32, q)? as f64)
            }
            None => Some(rank.fract() + 0.49),
        };
        let end = |sign: f64, reach: Option<f64>| {
            let level = level + sign * (reach? / kept).hypot(rounding);
            (0.0..=1.0).contains(&level).then(|| distribution.value_at(level))
        };
        [
            end(-1.0, reach(rank, q)).unwrap_or(self.extremes.min),
            distribution.value_at(level),
            end(1.0, reach(kept - 1.0 - rank, 1.0 - q)).unwrap_or(self.extremes.max),
        ]
    }
}

impl Distribution {
    fn of(poll: &Poll) -> Self {
        let ends =
            |member: &super::Member| [member.values.min.into(), i128::from(member.values.max) + 1];
        let mut edges: Vec<i128> = poll.members.iter().flat_map(ends).collect();
        edges.sort_unstable();
        edges.dedup();
        let pieces = |member| ends(member).map(|end| edges.partition_point(|&edge| edge < end));
        let spans = poll.members.iter().map(pieces).map(|[first, end]| first..end).collect();
        let bent =
            |edge: i128| poll.scale.bend((edge - i128::from(poll.scale.origin())) as f64 - 0.5);
        let mut shares: Vec<f64> = edges
            .windows(2)
            .map(|piece| (bent(piece[1]) - bent(piece[0])).max(f64::EPSILON))
            .collect();
        let mut distribution = Self { edges, below: Vec::new(), spans };
        for _ in 0..ROUNDS {
            shares = distribution.shared_out(&shares);
        }
        let running = shares.iter().scan(0.0, |sum, share| {
            *sum += share;
            Some(*sum)
        });
        distribution.below = [0.0].into_iter().chain(running).collect();
        distribution
    }

    /// Each piece's share, when members go to pieces in proportion to `weights`.
    fn shared_out(&self, weights: &[f64]) -> Vec<f64> {
        let mut shares = vec![0.0; weights.len()];
        for span in &self.spans {
            let whole = weights[span.clone()].iter().sum::<f64>() * self.spans.len() as f64;
            span.clone().for_each(|piece| shares[piece] += weights[piece] / whole);
        }
        shares
    }

    fn piece_at(&self, level: f64) -> usize {
        self.below.partition_point(|&below| below < level).clamp(1, self.edges.len() - 1) - 1
    }

    /// The value that has the share `level` of the members below it.
    fn value_at(&self, level: f64) -> i64 {
        let piece = self.piece_at(level);
        let part = (level - self.below[piece]) / (self.below[piece + 1] - self.below[piece]);
        let width = self.edges[piece + 1] - self.edges[piece];
        (self.edges[piece] + ((part * width as f64) as i128).clamp(0, width - 1)) as i64
    }

    /// The standard error of `level`, from not knowing which side of it some members lie on.
    fn doubt_at(&self, level: f64) -> f64 {
        let variance = |span: &Range<usize>| {
            let (first, end) = (self.below[span.start], self.below[span.end]);
            let chance = ((level - first) / (end - first)).clamp(0.0, 1.0);
            let is_one_value = self.edges[span.end] - self.edges[span.start] == 1;
            if is_one_value { 0.0 } else { chance * (1.0 - chance) }
        };
        self.spans.iter().map(variance).sum::<f64>().sqrt() / self.spans.len() as f64
    }
}
