//! How each aggregate is worked out from things that a network can deliver.

use motesql_synopsis::End;

use crate::aggregate::{Aggregate, Function, as_f64};
use crate::need::Need;
use crate::packing::Setting;
use crate::scalar::Scalar;

/// The needs of one aggregate, by the part they play.
#[derive(Clone, Debug)]
pub(crate) enum Formula {
    /// The need's own result.
    Direct(Need),
    /// The number of motes that have a value for a `panel`, and of those that have none.
    Polled { panel: Need, gaps: Need },
    /// The sum of `parts`, or NULL if `witness` saw no value at all.
    Sum { parts: SignedSum, witness: Need },
    /// `origin + parts / count`
    Mean { origin: i64, parts: SignedSum, count: Need },
    /// The mean of the `squares`, less the square of the mean.
    Moments { parts: SignedSum, squares: SignedSum, count: Need },
    /// What a `sample` says, allowing for `extremes` that it may have missed.
    Bracketed { sample: Need, extremes: [Need; 2] },
    /// Two to the sum of `logs`. The witness of `zero` is NULL if there is no value at all.
    Product { logs: SignedSum, zero: Need, negatives: Option<Need> },
}

/// What adds up values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Adder {
    /// It only takes positive values, so those on each side of an origin get their own.
    Sketch,
    /// A tree, which adds any values exactly.
    Tree,
}

/// `above - below`
#[derive(Clone, Debug)]
pub(crate) struct SignedSum {
    pub above: Option<Need>,
    pub below: Option<Need>,
    /// Of the values.
    pub decimals: u8,
}

impl SignedSum {
    fn new(value: Scalar, adder: Adder) -> Self {
        let (domain, decimals) = (value.domain, value.domain.decimals);
        match adder {
            Adder::Tree => Self { above: Some(Need::Total(value)), below: None, decimals },
            Adder::Sketch => Self {
                above: (domain.max > 0).then(|| Need::Sum(value.clone())),
                below: (domain.min < 0).then(|| Need::Sum(value.negated())),
                decimals,
            },
        }
    }

    pub fn needs(&self) -> impl Iterator<Item = &Need> {
        self.above.iter().chain(&self.below)
    }
}

impl Formula {
    /// The formula for a network of any size. It shares what it can with the rest of `query`.
    pub fn preferred(aggregate: &Aggregate, query: &[Aggregate], setting: Setting) -> Self {
        let polled = || query.iter().filter(|other| is_polled(other, query));
        let tickets = setting.motes.tickets();
        let is_rough_count = aggregate.function == Function::Count
            && tickets.first_id.is_some()
            && tickets.count > setting.page_bits / 2
            && !setting.counts_apart;
        let tally = aggregate.value.tally();
        // Where a panel's walk ends tells how many values there are.
        let counter = polled().find(|other| other.value.tally() == tally);
        let counter_of_all = || polled().next().filter(|_| tally == Scalar::one());
        match counter.or_else(counter_of_all).filter(|_| is_rough_count) {
            _ if is_polled(aggregate, query) => Self::Direct(panel(&aggregate.value, query)),
            Some(Aggregate { value, .. }) if counter.is_some() => Self::Direct(panel(value, query)),
            Some(Aggregate { value, .. }) => {
                Self::Polled { panel: panel(value, query), gaps: Need::Few(value.tally_of_gaps()) }
            }
            // No count goes with the sum, since a mean has a panel.
            None if aggregate.function == Function::Sum => {
                Self::summarising(aggregate, &[], Adder::Sketch)
            }
            None => Self::summarising(aggregate, query, Adder::Sketch),
        }
    }

    /// The same from sums and counts where that can be done, as the papers have it.
    pub fn summarising(aggregate: &Aggregate, query: &[Aggregate], adder: Adder) -> Self {
        let value = &aggregate.value;
        let query_has = |wanted| applies(query, wanted, value);
        let count = Need::Count(value.tally());
        let extreme = |end| Need::Extreme(end, value.clone());

        match aggregate.function {
            Function::Count => Self::Direct(count),
            Function::Distinct => Self::Direct(Need::Distinct(value.clone())),
            Function::Within(span) => Self::Direct(Need::Count(value.tally_within(span))),
            Function::Min => Self::Direct(extreme(End::Min)),
            Function::Max => Self::Direct(extreme(End::Max)),
            Function::Sample(size) => Self::Direct(Need::Draw(value.clone(), size)),
            Function::Quantile(_) if is_polled(aggregate, query) => {
                Self::Direct(panel(value, query))
            }
            // Near an end, a sample has too few values beyond the quantile to bound it.
            Function::Quantile(q) if as_f64(q) != 0.5 => {
                Self::bracketed(Need::Values(value.clone()), value)
            }
            Function::Variance | Function::Deviation => {
                Self::bracketed(Need::Values(value.clone()), value)
            }
            Function::Sum => {
                let one_bit = Need::Extreme(End::Max, value.tally());
                let witness =
                    if query_has(|other| other == Function::Avg) { count } else { one_bit };
                Self::Sum { parts: SignedSum::new(value.clone(), adder), witness }
            }
            Function::Avg => {
                // A sketch's error is relative, so it should carry no more than the part that varies.
                let origin = if query_has(|other| other == Function::Sum) {
                    0
                } else {
                    value.domain.nearest_zero()
                };
                Self::Mean {
                    origin,
                    parts: SignedSum::new(value.clone().above(origin), adder),
                    count,
                }
            }
            Function::Product => Self::Product {
                logs: SignedSum::new(value.logarithm(), adder),
                zero: Need::Extreme(End::Max, value.zero_test()),
                negatives: (value.domain.min < 0).then(|| {
                    Need::Count(
                        value.tally_within(motesql_synopsis::Span { min: i64::MIN, max: -1 }),
                    )
                }),
            },
            _ => Self::Direct(Need::Values(value.clone())),
        }
    }

    /// The formula for a network so small that the readings fit as they are.
    pub fn listing(aggregate: &Aggregate) -> Self {
        use Function::{Count, Distinct, Max, Min, Sample, Within};
        match aggregate.function {
            Count | Distinct | Within(_) | Min | Max | Sample(_) => {
                Self::summarising(aggregate, &[], Adder::Sketch)
            }
            _ => Self::Direct(Need::Census(aggregate.value.clone())),
        }
    }

    pub fn bracketed(sample: Need, value: &Scalar) -> Self {
        Self::Bracketed {
            sample,
            extremes: [End::Min, End::Max].map(|end| Need::Extreme(end, value.clone())),
        }
    }

    /// The variance of `value` as Considine et al. have it, unless its square could overflow.
    pub fn moments(value: &Scalar, adder: Adder) -> Option<Self> {
        let shifted = value.clone().above(value.domain.nearest_zero());
        Some(Self::Moments {
            squares: SignedSum::new(shifted.power(2)?, adder),
            parts: SignedSum::new(shifted, adder),
            count: Need::Count(value.tally()),
        })
    }

    pub fn needs(&self) -> Vec<&Need> {
        match self {
            Self::Direct(need) => vec![need],
            Self::Polled { panel, gaps } => vec![panel, gaps],
            Self::Sum { parts, witness: other } | Self::Mean { parts, count: other, .. } => {
                parts.needs().chain([other]).collect()
            }
            Self::Moments { parts, squares, count } => {
                parts.needs().chain(squares.needs()).chain([count]).collect()
            }
            Self::Bracketed { sample, extremes } => [sample].into_iter().chain(extremes).collect(),
            Self::Product { logs, zero, negatives } => {
                logs.needs().chain([zero]).chain(negatives).collect()
            }
        }
    }

    /// Whether `need` sums the values below an origin.
    pub fn subtracts(&self, need: &Need) -> bool {
        match self {
            Self::Sum { parts, .. }
            | Self::Mean { parts, .. }
            | Self::Moments { parts, .. }
            | Self::Product { logs: parts, .. } => parts.below.as_ref() == Some(need),
            Self::Direct(_) | Self::Polled { .. } | Self::Bracketed { .. } => false,
        }
    }
}

/// Whether `query` applies a `wanted` function to `value`.
fn applies(query: &[Aggregate], wanted: fn(Function) -> bool, value: &Scalar) -> bool {
    query.iter().any(|other| wanted(other.function) && other.value == *value)
}

/// Whether a panel answers `aggregate`. Where the query samples its values unrounded anyway, only a
/// mean is worth one.
fn is_polled(aggregate: &Aggregate, query: &[Aggregate]) -> bool {
    use Function::{Avg, Deviation, Iceberg, Mode, Quantile, SecondMoment, Top, Variance};
    let is_unrounded = |function| matches!(function, Mode | Top(_) | Iceberg(_) | SecondMoment);
    match aggregate.function {
        Avg => true,
        Quantile(_) | Variance | Deviation => !applies(query, is_unrounded, &aggregate.value),
        _ => false,
    }
}

/// A mean is best on an even scale. A quantile needs the finest steps where the values crowd.
fn panel(value: &Scalar, query: &[Aggregate]) -> Need {
    use Function::{Avg, Deviation, Quantile, Variance};
    let has_moment =
        applies(query, |function| matches!(function, Avg | Variance | Deviation), value);
    let has_quantile = applies(query, |function| matches!(function, Quantile(_)), value);
    let root = match (has_moment, has_quantile) {
        (true, false) => 1,
        (true, true) => 2,
        (false, _) => 3,
    };
    Need::QuantizedSample(value.clone(), root)
}
