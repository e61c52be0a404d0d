//! How each aggregate is worked out from things that multi-path routing can deliver.

use motesql_synopsis::End;

use crate::aggregate::{Aggregate, Function};
use crate::need::Need;
use crate::scalar::Scalar;

/// The needs of one aggregate, by the part they play.
#[derive(Clone, Debug)]
pub(crate) enum Formula {
    /// The need's own result.
    Direct(Need),
    /// The sum of `parts`, or NULL if `witness` saw no value at all.
    Sum { parts: SignedSum, witness: Need },
    /// `origin + parts / count`
    Mean { origin: i64, parts: SignedSum, count: Need },
}

/// A sketch only adds up positive values, so those on each side of an origin get their own.
#[derive(Clone, Debug)]
pub(crate) struct SignedSum {
    pub above: Option<Need>,
    pub below: Option<Need>,
}

impl SignedSum {
    fn new(value: &Scalar, origin: i64) -> Self {
        let shifted = value.clone().above(origin);
        Self {
            above: (shifted.domain.max > 0).then(|| Need::Sum(shifted.clone())),
            below: (shifted.domain.min < 0).then(|| Need::Sum(shifted.negated())),
        }
    }

    pub fn needs(&self) -> impl Iterator<Item = &Need> {
        self.above.iter().chain(&self.below)
    }
}

impl Formula {
    /// The formula for a network of any size. It shares what it can with the rest of `query`.
    pub fn summarising(aggregate: &Aggregate, query: &[Aggregate]) -> Self {
        let value = &aggregate.value;
        let query_has = |function| {
            query.iter().any(|other| other.function == function && other.value == *value)
        };
        let count = Need::Count(value.tally());
        match aggregate.function {
            Function::Count => Self::Direct(count),
            Function::Min => Self::Direct(Need::Extreme(End::Min, value.clone())),
            Function::Max => Self::Direct(Need::Extreme(End::Max, value.clone())),
            Function::Median => Self::Direct(Need::Sample(value.clone())),
            Function::Sum => {
                let one_bit = Need::Extreme(End::Max, value.tally());
                let witness = if query_has(Function::Avg) { count } else { one_bit };
                Self::Sum { parts: SignedSum::new(value, 0), witness }
            }
            Function::Avg => {
                // A sketch's error is relative, so it should carry no more than the part that varies.
                let origin = if query_has(Function::Sum) { 0 } else { value.domain.nearest_zero() };
                Self::Mean { origin, parts: SignedSum::new(value, origin), count }
            }
        }
    }

    /// The formula for a network so small that the readings fit as they are.
    pub fn listing(aggregate: &Aggregate) -> Self {
        match aggregate.function {
            Function::Count | Function::Min | Function::Max => Self::summarising(aggregate, &[]),
            Function::Sum | Function::Avg | Function::Median => {
                Self::Direct(Need::Census(aggregate.value.clone()))
            }
        }
    }

    pub fn needs(&self) -> Vec<&Need> {
        match self {
            Self::Direct(need) => vec![need],
            Self::Sum { parts, witness: other } | Self::Mean { parts, count: other, .. } => {
                parts.needs().chain([other]).collect()
            }
        }
    }
}
