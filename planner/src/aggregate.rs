//! The aggregate functions, and what they mean when every value is known.

use crate::Decimal;
use crate::scalar::Scalar;

/// The names of the aggregate functions.
pub const FUNCTIONS: [&str; 6] = ["COUNT", "SUM", "AVG", "MIN", "MAX", "MEDIAN"];

/// An exact mean is rounded to this many decimals, or to two more than its values have.
const MEAN_DECIMALS: u8 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    Count,
    Sum,
    Avg,
    Min,
    Max,
    Median,
}

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        let all = [Self::Count, Self::Sum, Self::Avg, Self::Min, Self::Max, Self::Median];
        FUNCTIONS.iter().position(|known| known.eq_ignore_ascii_case(name)).map(|index| all[index])
    }
}

/// A function applied to an expression.
#[derive(Clone, Debug)]
pub(crate) struct Aggregate {
    pub function: Function,
    pub value: Scalar,
}

impl Aggregate {
    /// The aggregate of `values`, none of them NULL. Only COUNT has an answer for no values.
    pub fn exact(&self, mut values: Vec<i64>) -> Option<Decimal> {
        values.sort_unstable();
        let decimals = self.value.domain.decimals;
        let total = |values: &[i64]| {
            Decimal::new(values.iter().copied().map(i128::from).sum::<i128>(), decimals)
        };
        let count = values.len();
        let result = match self.function {
            Function::Count => Decimal::new(count as i128, 0),
            _ if count == 0 => return None,
            Function::Sum => total(&values),
            Function::Avg => {
                total(&values).divided(count, MEAN_DECIMALS.saturating_sub(decimals).max(2))
            }
            Function::Min => total(&values[..1]),
            Function::Max => total(&values[count - 1..]),
            Function::Median => total(&[values[(count - 1) / 2], values[count / 2]]).divided(2, 1),
        };
        Some(result.tidied())
    }
}
