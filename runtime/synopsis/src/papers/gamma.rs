//! Elias's gamma code, for positive numbers that are mostly small: a zero for each bit below the
//! highest, a one, and then those bits.

use crate::{BitReader, BitWriter, Malformed};

pub(super) fn length(value: u64) -> u32 {
    2 * value.ilog2() + 1
}

pub(super) fn write(out: &mut BitWriter<'_>, value: u64) {
    let low_bits = value.ilog2();
    out.write_zeros(low_bits);
    out.write(value << 1 | 1, low_bits + 1);
}

/// Reads a number from 1 to `most`.
pub(super) fn read(input: &mut BitReader<'_>, most: u64) -> Result<u64, Malformed> {
    let low_bits = input.read_rice(0, u64::BITS - 1)?.ok_or(Malformed)?;
    let value = 1 << low_bits | input.read_wide(low_bits)?;
    if value <= most { Ok(value) } else { Err(Malformed) }
}

/// Reads a number from 1 to `most`, for a bound that fits a word.
pub(super) fn read_narrow(input: &mut BitReader<'_>, most: u32) -> Result<u32, Malformed> {
    Ok(read(input, most.into())? as u32)
}
