//! From values to the codes that a quantized sample rounds.

use serde::{Deserialize, Serialize};

use crate::Span;
use crate::bits::width_of;

/// The widest code. A level of the coarsest grid, and the sum of two codes, then fit 32 bits.
pub(super) const MOST_CODE_BITS: u32 = 30;

/// Codes that keep the values' order. Bent by a root, they lie closest near zero, or at the end
/// of the span that is nearest to it. That is where skewed readings crowd.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Scale {
    /// The values that can occur.
    pub values: Span,
    /// 1 for a straight scale, 2 for a square root and 3 for a cube root.
    pub root: u8,
}

impl Scale {
    /// Whether the parameters make sense. A straight scale has room for fewer values than a bent one.
    pub fn is_valid(self) -> bool {
        self.values.is_valid() && (1..=3).contains(&self.root) && self.code_bits() <= MOST_CODE_BITS
    }

    /// Every code is below 2 to this power.
    pub fn code_bits(self) -> u32 {
        match self.root {
            1 => self.values.offset_bits(),
            _ => self.root_bits() + u32::from(self.is_signed()),
        }
    }

    /// The code of a value in the span.
    pub(crate) fn code(self, value: i64) -> u32 {
        if self.root == 1 {
            return value.abs_diff(self.values.min) as u32;
        }
        let (power, bits) = (u32::from(self.root), self.root_bits());
        let magnitude = value.abs_diff(self.origin());
        let radicand =
            magnitude << (u64::BITS - self.magnitude_bits()) >> (u64::BITS - power * bits);
        let root = (0..bits).rev().fold(0, |root: u32, bit| {
            let more = root | 1 << bit;
            if (0..power).fold(1, |product, _| product * u64::from(more)) <= radicand {
                more
            } else {
                root
            }
        });
        if value < self.origin() { self.origin_code() - root } else { self.origin_code() + root }
    }

    /// The value that a bent scale measures from.
    pub(crate) fn origin(self) -> i64 {
        self.values.min.max(self.values.max.min(0))
    }

    pub(crate) fn origin_code(self) -> u32 {
        u32::from(self.is_signed()) << self.root_bits()
    }

    pub(crate) fn magnitude_bits(self) -> u32 {
        let Span { min, max } = self.values;
        width_of(min.abs_diff(self.origin()) | max.abs_diff(self.origin()) | 1)
    }

    /// Two bits more than the values have give each its own code, unless they are very many.
    pub(crate) fn root_bits(self) -> u32 {
        (self.magnitude_bits() + 2).min(if self.root == 2 { MOST_CODE_BITS - 1 } else { 21 })
    }

    fn is_signed(self) -> bool {
        self.values.min < self.origin()
    }
}
