//! The distribution of values that are each known only to lie in some span.
//!
//! The spans' ends cut the values into pieces. Each member is shared out among its pieces, evenly at
//! first and then in proportion to what the others put there. That is Turnbull's estimator. After a
//! few rounds it is smooth, and after many it has found the values that several members share.

use std::ops::Range;
use std::vec;
use std::vec::Vec;

use super::{Member, SampleEstimator};

/// Keeps a share from vanishing beside the sum of the others.
const LEAST_SHARE: f64 = 1e-12;

pub(super) struct Pieces {
    /// Piece `i` is the values from edge `i` up to, but without, the next.
    pub edges: Vec<i128>,
    /// Each member's pieces.
    pub spans: Vec<Range<usize>>,
    /// On the scale that the members were rounded on.
    widths: Vec<f64>,
}

/// The share of the members below each edge.
pub(super) struct Fit {
    below: Vec<f64>,
}

/// A constraint that the share below one edge is `level`.
#[derive(Clone, Copy)]
pub(super) struct Pin {
    pub edge: usize,
    pub level: f64,
}

impl Pieces {
    pub fn of(estimator: &SampleEstimator) -> Self {
        let ends = |member: &Member| [member.values.min.into(), i128::from(member.values.max) + 1];
        let mut edges: Vec<i128> = estimator.members.iter().flat_map(ends).collect();
        edges.sort_unstable();
        edges.dedup();
        let pieces = |member| ends(member).map(|end| edges.partition_point(|&edge| edge < end));
        let spans = estimator.members.iter().map(pieces).map(|[first, end]| first..end).collect();
        let bent = |edge: i128| {
            estimator.scale.bend((edge - i128::from(estimator.scale.origin())) as f64 - 0.5)
        };
        let widths = edges.windows(2).map(|piece| bent(piece[1]) - bent(piece[0]));
        Self { widths: widths.map(|width| width.max(f64::EPSILON)).collect(), edges, spans }
    }

    pub fn fit(&self, rounds: usize, pin: Option<Pin>) -> Fit {
        let (mut shares, mut steps) = (self.widths.clone(), vec![0.0; self.edges.len()]);
        let mut fit = Fit { below: vec![0.0; self.edges.len()] };
        fit.take(&mut shares, pin);
        for _ in 0..rounds {
            steps.fill(0.0);
            for span in &self.spans {
                let pull = fit.share_of(span).recip();
                steps[span.start] += pull;
                steps[span.end] -= pull;
            }
            let mut pull = 0.0;
            for (share, step) in shares.iter_mut().zip(&steps) {
                pull += step;
                *share *= pull.max(0.0);
            }
            fit.take(&mut shares, pin);
        }
        fit
    }

    pub fn log_likelihood(&self, fit: &Fit) -> f64 {
        self.spans.iter().map(|span| fit.share_of(span).ln()).sum()
    }

    /// The value that has the share `level` of the members below it.
    pub fn value_at(&self, fit: &Fit, level: f64) -> i64 {
        let piece = fit.piece_at(level);
        let part = (level - fit.below[piece]) / fit.share_of(&(piece..piece + 1));
        let width = self.edges[piece + 1] - self.edges[piece];
        (self.edges[piece] + ((part * width as f64) as i128).clamp(0, width - 1)) as i64
    }
}

impl Fit {
    pub fn piece_at(&self, level: f64) -> usize {
        self.below.partition_point(|&below| below < level).clamp(1, self.below.len() - 1) - 1
    }

    fn share_of(&self, pieces: &Range<usize>) -> f64 {
        (self.below[pieces.end] - self.below[pieces.start]).max(LEAST_SHARE)
    }

    /// Scales `shares` to add up to 1 and to meet the `pin`, and takes them as its own.
    fn take(&mut self, shares: &mut [f64], pin: Option<Pin>) {
        let Pin { edge, level } = pin.unwrap_or(Pin { edge: 0, level: 0.0 });
        let (lower, upper) = shares.split_at_mut(edge);
        for (side, total) in [(lower, level), (upper, 1.0 - level)] {
            let factor = total / side.iter().sum::<f64>().max(LEAST_SHARE);
            side.iter_mut().for_each(|share| *share = (*share * factor).max(LEAST_SHARE));
        }
        let mut sum = 0.0;
        for (below, share) in self.below[1..].iter_mut().zip(shares) {
            sum += *share;
            *below = sum;
        }
    }
}
