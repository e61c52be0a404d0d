//! Decimal numbers read exactly, and columns of them at a common resolution.

use std::fmt;

use motesql_query::write_decimal;
use motesql_runtime::Measurement;

/// Digits beyond these are the noise of a printed floating-point number, and are rounded off.
pub(crate) const MAX_DECIMALS: u8 = 9;

/// A column's values have at most this many digits, which leaves room for their differences.
pub(super) const MAX_DIGITS: u8 = 18;

/// The number `units / 10^decimals`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Number {
    pub units: i64,
    pub decimals: u8,
}

/// Why a text gives no [`Number`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unread {
    Text,
    TooLarge,
}

impl Number {
    /// Reads a number with a decimal point and no grouping.
    pub fn parse(text: &str) -> Option<Self> {
        Self::read(text, b'.').ok()
    }

    /// The same, with `mark` before the decimals.
    pub(super) fn read(text: &str, mark: u8) -> Result<Self, Unread> {
        let unsigned = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
        let size = match Self::short(unsigned.as_bytes(), mark) {
            Some(size) => size,
            None => Self::long(unsigned, mark)?,
        };
        Ok(if text.starts_with(['-', '−']) { Self { units: -size.units, ..size } } else { size })
    }

    /// Nearly all numbers have no exponent and too few digits to overflow.
    fn short(text: &[u8], mark: u8) -> Option<Self> {
        let (mut units, mut point) = (0, None);
        for (index, &byte) in text.iter().take(MAX_DIGITS.into()).enumerate() {
            match byte {
                b'0'..=b'9' => units = units * 10 + i64::from(byte - b'0'),
                _ if byte == mark && point.is_none() => point = Some(index),
                _ => return None,
            }
        }
        let decimals = point.map_or(0, |point| text.len() - point - 1);
        let lengths = 1 + usize::from(point.is_some())..=MAX_DIGITS.into();
        (lengths.contains(&text.len()) && decimals <= MAX_DECIMALS.into())
            .then_some(Self { units, decimals: decimals as u8 })
    }

    fn long(text: &str, mark: u8) -> Result<Self, Unread> {
        if ["inf", "infinity", "∞"].iter().any(|word| word.eq_ignore_ascii_case(text)) {
            return Err(Unread::TooLarge);
        }
        if text.starts_with(char::is_alphabetic) {
            return Err(Unread::Text);
        }
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once(char::from(mark)).unwrap_or((mantissa, ""));
        let all = || whole.bytes().chain(fraction.bytes());
        let exponent: i16 = exponent.parse().map_err(|_| Unread::Text)?;
        if all().next().is_none() || !all().all(|byte| byte.is_ascii_digit()) {
            return Err(Unread::Text);
        }
        let digits = || all().skip_while(|&byte| byte == b'0').map(|byte| i64::from(byte - b'0'));
        let written = fraction.len() as i64 - i64::from(exponent);
        let before_point = digits().next().map_or(0, |_| digits().count() as i64 - written);
        let room = i64::from(MAX_DIGITS) - before_point;
        if room < 0 {
            return Err(Unread::TooLarge);
        }
        let decimals = written.clamp(0, room.min(MAX_DECIMALS.into()));
        let mut number = Self { units: 0, decimals: decimals as u8 };
        if let Ok(kept) = usize::try_from(before_point + decimals) {
            let mut padded = digits().chain(std::iter::repeat(0));
            let units = padded.by_ref().take(kept).fold(0, |sum, digit| sum * 10 + digit);
            number.units = units + i64::from(padded.next() >= Some(5));
        }
        // 21.299999999999997 was 21.3 before it was printed, and says nothing of a resolution.
        while written > decimals && number.decimals > 1 && number.units % 10 == 0 {
            number = Self { units: number.units / 10, decimals: number.decimals - 1 };
        }
        Ok(number)
    }

    /// The power of ten of its first digit, unless it is zero.
    pub fn magnitude(self) -> Option<i32> {
        Some(self.units.unsigned_abs().checked_ilog10()? as i32 - i32::from(self.decimals))
    }

    /// The number in units of `10^-decimals`, rounded to the nearest, unless that overflows.
    pub fn at(self, decimals: u8) -> Option<i64> {
        Measurement { units: self.units, decimals: self.decimals }.at(decimals)
    }

    pub fn to_f64(self) -> f64 {
        self.units as f64 / 10f64.powi(self.decimals.into())
    }

    pub fn whole(self) -> Option<i64> {
        let one = 10i64.pow(self.decimals.into());
        (self.units % one == 0).then_some(self.units / one)
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_decimal(f, self.units.into(), self.decimals)
    }
}

/// A decimal number as it is written in a file, read exactly.
pub fn parse_number(text: &str) -> Option<Measurement> {
    Number::parse(text).map(|Number { units, decimals }| Measurement { units, decimals })
}

/// The most decimals that numbers of up to that `magnitude` have room for.
pub(super) fn room_for_decimals(magnitude: i32) -> u8 {
    (i32::from(MAX_DIGITS) - 1 - magnitude).clamp(0, MAX_DECIMALS.into()) as u8
}

/// A number for each mote, all at one resolution.
#[derive(Clone, Debug, Default)]
pub struct Series {
    decimals: u8,
    units: Vec<i64>,
}

impl Series {
    /// The numbers `units / 10^decimals`.
    pub fn of(decimals: u8, units: Vec<i64>) -> Self {
        Self { decimals, units }
    }

    /// At the resolution of the finest of `numbers`, as far as the largest leaves room.
    pub(super) fn of_numbers(numbers: impl Iterator<Item = Number> + Clone) -> Self {
        let finest = numbers.clone().map(|number| number.decimals).max().unwrap_or(0);
        let largest = numbers.clone().filter_map(Number::magnitude).max().unwrap_or(0);
        let decimals = finest.min(room_for_decimals(largest));
        let units = |number: Number| number.at(decimals).expect("there is room for the decimals");
        Self { decimals, units: numbers.map(units).collect() }
    }

    /// The one at `index`.
    pub fn measurement(&self, index: usize) -> Measurement {
        Measurement { units: self.units[index], decimals: self.decimals }
    }

    pub(crate) fn decimals(&self) -> u8 {
        self.decimals
    }

    /// All the numbers, as floats.
    pub fn reals(&self) -> impl Iterator<Item = f64> {
        self.units.iter().map(|&units| Number { units, decimals: self.decimals }.to_f64())
    }

    /// The least and the greatest value.
    pub fn range(&self) -> Option<(i64, i64)> {
        self.units.iter().copied().min().zip(self.units.iter().copied().max())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_the_decimals_they_were_written_with() {
        let read = |text| Number::parse(text).map(|number| (number.units, number.decimals));
        assert_eq!(read("-0.50"), Some((-50, 2)));
        assert_eq!(read("−3"), Some((-3, 0)));
        assert_eq!(read("+12"), Some((12, 0)));
        assert_eq!(read("1.5E3"), Some((1500, 0)));
        assert_eq!(read("25e-3"), Some((25, 3)));
        assert_eq!(read("21.299999999999997"), Some((213, 1)));
        assert_eq!(read("0.1234567895"), Some((12_345_679, 8)));
        assert_eq!(read("123456789012.3456789"), Some((123_456_789_012_345_679, 6)));
        assert_eq!(read("1e-300"), Some((0, 1)));
        for text in ["", "-", ".", "1,5", "1.2.3", "--1", "inf", "1e", "1e30", "0x10"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
