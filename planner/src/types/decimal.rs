//! Numbers as they are shown: exactly, without a detour through floating point.

use std::fmt;

use motesql_query::write_decimal;

/// Zeros among this many decimals are shown, so that a column lines up.
const ALIGNED_DECIMALS: u8 = 4;

/// The number `units / 10^decimals`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decimal {
    /// The digits.
    pub units: i128,
    /// How many of them follow the point.
    pub decimals: u8,
}

impl Decimal {
    /// The number with the digits `units`, the last `decimals` of them after the point.
    pub fn new(units: impl Into<i128>, decimals: u8) -> Self {
        Self { units: units.into(), decimals }
    }

    /// `self / divisor`, rounded to `extra` more decimals than `self` has, less those that are zero.
    pub(crate) fn divided(self, divisor: usize, extra: u8) -> Self {
        let (scaled, divisor) = (self.units * 10i128.pow(extra.into()), divisor as i128);
        let units = (scaled + scaled.signum() * divisor / 2) / divisor;
        Self::new(units, self.decimals + extra).trimmed_to(self.decimals)
    }

    /// The number without a long tail of zeros, which one finely written reading would give all others.
    pub(crate) fn tidied(self) -> Self {
        self.trimmed_to(ALIGNED_DECIMALS)
    }

    pub(crate) fn trimmed_to(mut self, decimals: u8) -> Self {
        while self.decimals > decimals && self.units % 10 == 0 {
            self = Self::new(self.units / 10, self.decimals - 1);
        }
        self
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_decimal(f, self.units, self.decimals)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotients_round_to_nearest_and_keep_their_own_decimals() {
        let shown = |units, divisor| Decimal::new(units, 2).divided(divisor, 3).to_string();
        assert_eq!([shown(-2, 3), shown(5, 2), shown(400, 2)], ["-0.00667", "0.025", "2.00"]);
        assert_eq!(Decimal::new(-7, 0).to_string(), "-7");
    }
}
