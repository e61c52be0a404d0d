//! Logarithms without floating point.

/// The logarithm to base 2 of a `value` above 0, cut off after up to 26 `fraction_bits`.
pub fn fixed_log2(value: u64, fraction_bits: u32) -> u32 {
    let (mut log, mut mantissa) = (value.ilog2(), (value << value.leading_zeros() >> 32) as u32);
    // Each squaring of the mantissa brings one more bit of its logarithm before the point.
    for _ in 0..fraction_bits {
        let square = u64::from(mantissa) * u64::from(mantissa);
        let carry = (square >> 63) as u32;
        log = log << 1 | carry;
        mantissa = (if carry == 1 { square >> 32 } else { square >> 31 }) as u32;
    }
    log
}
