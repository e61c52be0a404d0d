//! Decimal numbers read exactly, and columns of them at a common resolution.

use motesql_runtime::Measurement;

/// Digits beyond these are the noise of a printed floating-point number, and are rounded off.
pub(crate) const MAX_DECIMALS: u8 = 9;

/// Stands for a missing value in a [`Series`].
const GAP: i64 = i64::MIN;

/// The number `units / 10^decimals`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Number {
    pub units: i64,
    pub decimals: u8,
}

impl Number {
    pub fn parse(text: &str, decimal_comma: bool) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = mantissa.strip_prefix(['-', '−', '+']).unwrap_or(mantissa);
        let is_point = |c| c == '.' || (decimal_comma && c == ',');
        let (whole, fraction) = unsigned.split_once(is_point).unwrap_or((unsigned, ""));
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let append =
            |sum: i128, digit: char| sum.checked_mul(10)?.checked_add(digit.to_digit(10)?.into());
        let digits = whole.chars().chain(fraction.chars()).try_fold(0, append)?;

        let written =
            i32::try_from(fraction.len()).ok()? - i32::from(exponent.parse::<i16>().ok()?);
        let decimals = written.clamp(0, MAX_DECIMALS.into());
        let units = match 10i128.checked_pow(written.abs_diff(decimals)) {
            factor if written <= decimals => digits.checked_mul(factor?)?,
            Some(divisor) => digits.checked_add(divisor / 2)? / divisor,
            None => 0,
        };
        let units = i64::try_from(units).ok()?;
        Some(Self {
            units: if mantissa.starts_with(['-', '−']) { -units } else { units },
            decimals: decimals as u8,
        })
    }

    pub fn to_f64(self) -> f64 {
        self.units as f64 / 10f64.powi(self.decimals.into())
    }

    pub fn whole(self) -> Option<i64> {
        let one = 10i64.pow(self.decimals.into());
        (self.units % one == 0).then_some(self.units / one)
    }
}

/// A decimal number as it is written in a file, read exactly.
pub fn parse_number(text: &str) -> Option<Measurement> {
    Number::parse(text, false).map(|Number { units, decimals }| Measurement { units, decimals })
}

/// Numbers and gaps, all at the resolution of the finest.
#[derive(Clone, Debug, Default)]
pub(crate) struct Series {
    decimals: u8,
    units: Vec<i64>,
}

/// A value has too many digits to be kept at its column's resolution.
pub(crate) struct TooManyDigits;

impl Series {
    pub fn of(decimals: u8, units: Vec<i64>) -> Self {
        Self { decimals, units }
    }

    /// Sets the value at `index`, which is beyond all others. Those skipped are gaps.
    pub fn push_at(&mut self, index: usize, number: Number) -> Result<(), TooManyDigits> {
        let refine =
            |units: i64, by: u8| units.checked_mul(10i64.pow(by.into())).ok_or(TooManyDigits);
        if number.decimals > self.decimals {
            for units in self.units.iter_mut().filter(|units| **units != GAP) {
                *units = refine(*units, number.decimals - self.decimals)?;
            }
            self.decimals = number.decimals;
        }
        self.units.resize(index, GAP);
        self.units.push(refine(number.units, self.decimals - number.decimals)?);
        Ok(())
    }

    pub fn measurement(&self, index: usize) -> Option<Measurement> {
        self.get(index).map(|units| Measurement { units, decimals: self.decimals })
    }

    pub fn decimals(&self) -> u8 {
        self.decimals
    }

    pub fn is_empty(&self) -> bool {
        self.units.is_empty()
    }

    /// The value at `index`, in units of the resolution.
    pub fn get(&self, index: usize) -> Option<i64> {
        self.units.get(index).copied().filter(|&units| units != GAP)
    }

    /// The value at `index` as a real number, or 0 for a gap.
    pub fn real(&self, index: usize) -> f64 {
        Number { units: self.get(index).unwrap_or(0), decimals: self.decimals }.to_f64()
    }

    /// The values at `indices`, in that order.
    pub fn select(&self, indices: &[usize]) -> Self {
        Self::of(
            self.decimals,
            indices.iter().map(|&index| self.get(index).unwrap_or(GAP)).collect(),
        )
    }

    /// The least and the greatest value.
    pub fn range(&self) -> Option<(i64, i64)> {
        let values = || self.units.iter().copied().filter(|&units| units != GAP);
        values().min().zip(values().max())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_the_decimals_they_were_written_with() {
        let read = |text| Number::parse(text, false).map(|number| (number.units, number.decimals));
        assert_eq!(read("-0.50"), Some((-50, 2)));
        assert_eq!(read("−3"), Some((-3, 0)));
        assert_eq!(read("+12"), Some((12, 0)));
        assert_eq!(read("1.5E3"), Some((1500, 0)));
        assert_eq!(read("25e-3"), Some((25, 3)));
        assert_eq!(read("21.299999999999997"), Some((21_300_000_000, 9)));
        assert_eq!(read("1e-300"), Some((0, 9)));
        for text in ["", "-", ".", "1,5", "1.2.3", "--1", "inf", "1e", "1e30", "0x10"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
