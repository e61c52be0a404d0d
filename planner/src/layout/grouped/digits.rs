//! Several values in one number, each as a digit with a radix of its own.

use motesql_runtime::Op;

use crate::Domain;
use crate::expr::Scalar;

/// The values that a number is made of, from its highest digit.
#[derive(Clone, Debug, Default)]
pub(crate) struct Digits {
    pub values: Vec<Scalar>,
}

impl Digits {
    /// How many numbers there are, if they fit 63 bits.
    pub fn count(&self) -> Option<u64> {
        let mut radices = (0..self.values.len()).map(|index| self.radix(index));
        radices.try_fold(1u64, |count, radix| {
            count.checked_mul(radix?).filter(|&count| count <= i64::MAX as u64)
        })
    }

    /// The program for the number. It is negative, or too great, if a value is out of its range.
    pub fn ops(&self) -> Vec<Op> {
        let (mut ops, rest) = match self.values.split_first() {
            Some((first, rest)) if self.is_bare(0) => {
                (first.clone().above(first.domain.min).ops, rest)
            }
            _ => (vec![Op::Constant(0)], &self.values[..]),
        };
        for value in rest {
            ops.extend(value.ops.iter().copied().chain([Op::Append(value.domain.span())]));
        }
        ops
    }

    /// The values in `number`.
    pub fn split(&self, mut number: u64) -> Vec<Option<i64>> {
        let mut values = vec![None; self.values.len()];
        for (index, value) in values.iter_mut().enumerate().rev() {
            let (Domain { min, .. }, radix) =
                (self.values[index].domain, self.radix(index).unwrap_or(u64::MAX));
            let digit = if index == 0 { number } else { number % radix };
            number /= radix;
            *value = digit
                .checked_sub((!self.is_bare(index)).into())
                .and_then(|offset| min.checked_add_unsigned(offset));
        }
        values
    }

    /// Whether a digit has no 0 for NULL.
    fn is_bare(&self, index: usize) -> bool {
        index == 0 && !self.values[0].domain.nullable
    }

    fn radix(&self, index: usize) -> Option<u64> {
        self.values[index].domain.span().last_offset().checked_add(if self.is_bare(index) {
            1
        } else {
            2
        })
    }
}
