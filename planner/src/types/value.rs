//! What a column can hold.

use std::fmt;

use crate::Decimal;

/// Outside this range of powers of ten, a [`Scientific`] is written with an exponent.
const PLAIN_EXPONENTS: std::ops::RangeInclusive<i64> = -6..=15;

/// A column's value in one epoch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// A number in fixed point.
    Number(Decimal),
    /// A number that can be of any size: a variance or a product.
    Scientific(Scientific),
    /// Text, or a date and time.
    Text(String),
    /// Readings.
    List(Vec<Decimal>),
    /// Readings, or the lower ends of buckets, each with how many motes have it.
    Counts(Vec<(Decimal, Decimal)>),
}

/// The number `digits × 10^exponent`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scientific {
    digits: i64,
    exponent: i64,
}

impl Value {
    /// The nearest float, if the value is one number.
    pub fn as_f64(&self) -> Option<f64> {
        if matches!(self, Self::Text(_)) { None } else { self.to_string().parse().ok() }
    }

    /// A number of motes or of values.
    pub(crate) fn count(count: usize) -> Self {
        Self::Number(Decimal::new(count as i128, 0))
    }

    /// `real` to so many `digits`; `round` makes the last one whole.
    pub(crate) fn real(real: f64, digits: u8, round: fn(f64) -> f64) -> Self {
        Self::power_of_ten(real.signum(), real.abs().log10(), digits, round)
    }

    /// The same for `sign × 10^log`, which a float need not be able to hold.
    pub(crate) fn power_of_ten(sign: f64, log: f64, digits: u8, round: fn(f64) -> f64) -> Self {
        if !log.is_finite() {
            return Self::Number(Decimal::new(0, 0));
        }
        let mut exponent = log.floor() as i64 + 1 - i64::from(digits);
        let mut digits = round(sign * 10f64.powf(log - exponent as f64)) as i64;
        while digits != 0 && digits % 10 == 0 {
            (digits, exponent) = (digits / 10, exponent + 1);
        }
        Self::Scientific(Scientific { digits, exponent })
    }
}

impl fmt::Display for Scientific {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { digits, exponent } = *self;
        let after_first = digits.unsigned_abs().checked_ilog10().unwrap_or(0);
        let leading = exponent + i64::from(after_first);
        if !PLAIN_EXPONENTS.contains(&leading) {
            write!(f, "{}e{leading}", Decimal::new(digits, after_first as u8))
        } else if exponent < 0 {
            Decimal::new(digits, -exponent as u8).fmt(f)
        } else {
            (digits * 10i64.pow(exponent as u32)).fmt(f)
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Scientific(number) => number.fmt(f),
            Self::Text(text) => f.write_str(text),
            Self::List(values) => {
                let items: Vec<_> = values.iter().map(Decimal::to_string).collect();
                write!(f, "[{}]", items.join(", "))
            }
            Self::Counts(counts) => {
                let items: Vec<_> =
                    counts.iter().map(|(value, count)| format!("{value}: {count}")).collect();
                write!(f, "{{{}}}", items.join(", "))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_very_large_and_very_small_numbers_have_an_exponent() {
        let shown = [0.0, 4.0, -1234.56, 0.000_012_346, 99_996.0, 2.5e-9, -3e15, 3e16]
            .map(|real| Value::real(real, 4, f64::round).to_string());
        let large = "-3000000000000000";
        assert_eq!(shown, ["0", "4", "-1235", "0.00001235", "100000", "2.5e-9", large, "3e16"]);
        assert_eq!(Value::power_of_ten(-1.0, 780.5, 3, f64::floor).to_string(), "-3.17e780");
    }
}
