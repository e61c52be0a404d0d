//! Numbers rounded to four significant digits, as consecutive codes.
//!
//! A sample of finely resolved readings holds many more of them this way. The code keeps order,
//! and a wild value costs the others no precision.

/// Magnitudes below this are their own code.
const EXACT_BELOW: u64 = 10_000;

/// The codes that each further power of ten adds.
const CODES_PER_DECADE: u64 = EXACT_BELOW - EXACT_BELOW / 10;

/// The code of the four-digit number nearest to `value`.
pub fn encode(value: i64) -> i64 {
    let magnitude = value.unsigned_abs();
    let (mut step, mut decades) = (1, 0);
    while magnitude / step >= EXACT_BELOW {
        (step, decades) = (step * 10, decades + 1);
    }
    value.signum() * (decades * CODES_PER_DECADE + (magnitude + step / 2) / step) as i64
}

/// The number that `code` stands for, and the farthest that the encoded value can be from it.
pub fn decode(code: i64) -> (i64, i64) {
    let decades = code.unsigned_abs().saturating_sub(EXACT_BELOW / 10) / CODES_PER_DECADE;
    let digits = (code.unsigned_abs() - decades * CODES_PER_DECADE) as i64;
    let step = 10i64.saturating_pow(decades as u32);
    (step.saturating_mul(digits * code.signum()), step / 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_round_to_four_digits() {
        assert_eq!(decode(encode(-9_999)), (-9_999, 0));
        assert_eq!(decode(encode(4_121_649)), (4_122_000, 500));
        assert_eq!(decode(encode(99_996)), (100_000, 50));
    }

    #[test]
    fn codes_keep_order_and_stay_within_their_stated_error() {
        let mut previous = 0;
        let growing =
            core::iter::successors(Some(1i64), |value| value.checked_add(value / 900 + 1));
        for value in growing.chain([i64::MAX]) {
            let (back, error) = decode(encode(value));
            assert!((back - value).abs() <= error && encode(value) >= previous, "{value}");
            assert_eq!(encode(-value), -encode(value));
            previous = encode(value);
        }
    }
}
