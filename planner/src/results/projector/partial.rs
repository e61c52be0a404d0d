//! Summaries of a run of epochs that can be merged, so that a sliding window does not read all of its epochs again.

use motesql_query::ast::BinaryOp;
use motesql_runtime::Epoch;
use motesql_synopsis::{Estimate, Z_95};

use super::Quantity;
use super::arithmetic::binary;
use crate::expr::Summary;

/// What a window's function needs of some of its values.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Partial {
    #[default]
    Nothing,
    /// The sum with all that the intervals allow, and the sum of their squared margins.
    Sum {
        total: Option<Quantity>,
        squares: f64,
    },
    /// The value that is greatest once it is multiplied by `sign`, and the greatest end of any interval.
    Extreme {
        sign: f64,
        best: Quantity,
        farthest: f64,
        is_exact: bool,
    },
    Line(Line),
}

/// How the errors of a function's inputs are related from epoch to epoch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Errors {
    /// Each epoch's synopses are salted anew, so a mean over epochs is finer than any one of them.
    Independent,
    /// They may all lean one way, so a mean is no finer.
    Shared,
}

/// A least-squares line through values over time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    times: Moments,
    mean: f64,
    /// The sum of each value's distance from the mean, times that of its time.
    products: f64,
    /// The times again, each weighed by the square of its value's margin.
    doubts: Moments,
}

/// Of weighted numbers: their weight, their mean, and the sum of their squared distances from it.
#[derive(Clone, Copy, Debug)]
struct Moments {
    weight: f64,
    mean: f64,
    squares: f64,
}

impl Partial {
    /// The partial of one `value`.
    pub fn of(summary: Summary, (epoch, value): (Epoch, Quantity)) -> Self {
        let estimate = value.estimate();
        let squares = ((estimate.high - estimate.low) / 2.0).powi(2);
        let at = |weight| Moments { weight, mean: epoch.0.into(), squares: 0.0 };
        match summary {
            Summary::Count | Summary::Random => Self::Nothing,
            Summary::Sum | Summary::Avg => Self::Sum { total: Some(value), squares },
            Summary::Min | Summary::Max => {
                let sign = if summary == Summary::Min { -1.0 } else { 1.0 };
                let (farthest, is_exact) =
                    (signed(sign, value).high, matches!(value, Quantity::Exact(_)));
                Self::Extreme { sign, best: value, farthest, is_exact }
            }
            Summary::Slope => Self::Line(Line {
                times: at(1.0),
                mean: estimate.value,
                products: 0.0,
                doubts: at(squares),
            }),
        }
    }

    /// The partial of its values and those of a `later` one of the same kind.
    pub fn merge(self, later: Self) -> Self {
        match (self, later) {
            (Self::Sum { total, squares }, Self::Sum { total: more, squares: more_squares }) => {
                Self::Sum {
                    total: binary(BinaryOp::Add, total, more, false),
                    squares: squares + more_squares,
                }
            }
            (
                Self::Extreme { sign, best, farthest, is_exact },
                Self::Extreme { best: rival, farthest: other, is_exact: is_other_exact, .. },
            ) => Self::Extreme {
                sign,
                best: if signed(sign, best).value > signed(sign, rival).value {
                    best
                } else {
                    rival
                },
                farthest: farthest.max(other),
                is_exact: is_exact && is_other_exact,
            },
            (Self::Line(line), Self::Line(other)) => Self::Line(line.merge(other)),
            (Self::Nothing, only) | (only, _) => only,
        }
    }

    /// The sum, the extreme or the slope of its `count` values.
    pub fn result(self, count: usize, errors: Errors) -> Option<Quantity> {
        match self {
            Self::Nothing => None,
            Self::Sum { total: Some(Quantity::Real(sum)), squares } if count > 1 => match errors {
                // However skewed each is, their sum is nearly normal.
                Errors::Independent => around(sum.value, squares.sqrt()),
                // The ends vary by chance too, which matters where the truth lies just at one.
                Errors::Shared => {
                    let chance = squares.sqrt() / 2.0;
                    Quantity::real(Estimate {
                        low: sum.low - chance,
                        high: sum.high + chance,
                        ..sum
                    })
                }
            },
            Self::Sum { total, .. } => total,
            Self::Extreme { best, is_exact: true, .. } => Some(best),
            Self::Extreme { sign, best, farthest, .. } => {
                // It was picked for its error too, so the margin on the other side widens with their
                // number, about as Šidák's correction has it.
                let widening = (1.0 + 2.0 * (count as f64).ln() / Z_95.powi(2)).sqrt();
                let Estimate { value, low, .. } = signed(sign, best);
                let widened =
                    Estimate { value, low: value - widening * (value - low), high: farthest };
                Quantity::real(Estimate::exact(0.0).plus(sign, widened))
            }
            Self::Line(Line { times, products, doubts, .. }) => {
                let squares = doubts.squares + doubts.weight * (doubts.mean - times.mean).powi(2);
                around(products / times.squares, squares.sqrt() / times.squares)
            }
        }
    }
}

impl Line {
    /// Working with distances from the means leaves a level line a slope of just 0.
    fn merge(self, other: Self) -> Self {
        let share = other.times.weight / (self.times.weight + other.times.weight);
        let (run, rise) = (other.times.mean - self.times.mean, other.mean - self.mean);
        Self {
            times: self.times.merge(other.times),
            mean: self.mean + share * rise,
            products: self.products + other.products + self.times.weight * share * run * rise,
            doubts: self.doubts.merge(other.doubts),
        }
    }
}

impl Moments {
    fn merge(self, other: Self) -> Self {
        let (weight, step) = (self.weight + other.weight, other.mean - self.mean);
        let share = if weight > 0.0 { other.weight / weight } else { 0.0 };
        let squares = self.squares + other.squares + self.weight * share * step * step;
        Self { weight, mean: self.mean + share * step, squares }
    }
}

fn signed(sign: f64, value: Quantity) -> Estimate {
    Estimate::exact(0.0).plus(sign, value.estimate())
}

fn around(value: f64, margin: f64) -> Option<Quantity> {
    Quantity::real(Estimate { value, low: value - margin, high: value + margin })
}
