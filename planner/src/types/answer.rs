//! A column's answer with its interval, rounded to the digits that are worth showing.

use motesql_synopsis::Estimate;

use super::{Decimal, Value};

/// An exact variance, or a product too long to write out, is rounded to this many digits.
pub(crate) const EXACT_DIGITS: u8 = 7;

/// An estimate has at most this many more decimals than its values.
const ESTIMATE_EXTRA_DECIMALS: u8 = 2;

/// An estimate that can be of any size has at least this many digits.
const ROUGH_DIGITS: u8 = 3;

/// A column's value in one epoch, over the motes that got through.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    /// The value, or the best estimate of it.
    pub value: Value,
    /// The ends of an estimate's 95% interval, each in the value's form; `None` if that is exact.
    pub bounds: Option<[Value; 2]>,
}

impl Answer {
    pub(crate) fn exact(value: Value) -> Self {
        Self { value, bounds: None }
    }

    /// A total in units of `10^-decimals`, which is exact if its interval has no width.
    pub(crate) fn total(estimate: Estimate, decimals: u8) -> Self {
        if estimate.low < estimate.high {
            return Self::estimated(0, estimate, decimals);
        }
        // Shares of a sum that was split between parents can leave a fraction.
        let extra = if estimate.value.fract() == 0.0 { 0 } else { ESTIMATE_EXTRA_DECIMALS };
        let units = (estimate.value * 10f64.powi(extra.into())).round() as i128;
        Self::exact(Value::Number(Decimal::new(units, decimals + extra)))
    }

    /// `origin + estimate`, in units of `10^-decimals`, to about three digits of the interval's
    /// width. The interval is rounded outward.
    pub(crate) fn estimated(origin: i64, estimate: Estimate, decimals: u8) -> Self {
        let finest = decimals + ESTIMATE_EXTRA_DECIMALS;
        let fineness = 10i32.pow(ESTIMATE_EXTRA_DECIMALS.into());
        let width = (estimate.high - estimate.low) * f64::from(fineness);
        let dropped = ((width.log10() - 2.0) as u8).min(finest);
        let step = 10i128.pow(dropped.into());
        // The origin can have more digits than a float holds, so it is added as an integer.
        let round = |offset: f64, to_whole: fn(f64) -> f64, nudge: i128| {
            let units = (i128::from(origin) * i128::from(fineness))
                .saturating_add(to_whole(offset * f64::from(fineness)) as i128);
            Value::Number(Decimal::new(
                units.saturating_add(nudge).div_euclid(step),
                finest - dropped,
            ))
        };
        let bounds =
            [round(estimate.low, f64::floor, 0), round(estimate.high, f64::ceil, step - 1)];
        Self { value: round(estimate.value, f64::round, step / 2), bounds: Some(bounds) }
    }

    /// A number of any size, which is exact if its interval has no width.
    pub(crate) fn real(Estimate { value, low, high }: Estimate) -> Self {
        if low == high {
            return Self::exact(Value::real(value, EXACT_DIGITS, f64::round));
        }
        let digits = digits_for((high - low) / high.abs().max(low.abs()));
        let bounds = [Value::real(low, digits, f64::floor), Value::real(high, digits, f64::ceil)];
        Self { value: Value::real(value, digits, f64::round), bounds: Some(bounds) }
    }

    /// Ten to the power of `log`, times `sign` if that is known.
    pub(crate) fn power_of_ten(sign: Option<f64>, log: Estimate) -> Self {
        let digits = digits_for(log.high - log.low);
        let at = |sign, log, round| Value::power_of_ten(sign, log, digits, round);
        let [(low_sign, low), (high_sign, high)] = match sign {
            Some(1.0) => [(1.0, log.low), (1.0, log.high)],
            Some(_) => [(-1.0, log.high), (-1.0, log.low)],
            None => [(-1.0, log.high), (1.0, log.high)],
        };
        let bounds = [at(low_sign, low, f64::floor), at(high_sign, high, f64::ceil)];
        Self { value: at(sign.unwrap_or(1.0), log.value, f64::round), bounds: Some(bounds) }
    }
}

/// The digits of a number that is known to within the share `error`.
fn digits_for(error: f64) -> u8 {
    ((2.0 - error.log10()) as u8).clamp(ROUGH_DIGITS, EXACT_DIGITS)
}
