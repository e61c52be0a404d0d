//! The exact sum of TAG, which is only right if each reading reaches the root by one path.

use serde::{Deserialize, Serialize};

use crate::bits::{load_wide, store_wide};
use crate::{BitReader, BitWriter, Malformed, Reading, Synopsis};

/// With more, the greatest reading from every possible mote would not fit.
const MOST_FRACTION_BITS: u8 = 32;

/// The sum goes on the air in groups of this many bits, each with one more to say if others follow.
const GROUP_BITS: u32 = 7;

/// A thousand readings from a 10-bit converter, and a sign.
const USUAL_WHOLE_BITS: u32 = 21;

/// The sum of the values, of either sign. It is duplicate-sensitive.
///
/// The state is a 128-bit integer. Should repeats or damaged messages fill it, it saturates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Total {
    /// The bits after the point, up to 32, which let a sum be split evenly between two parents.
    pub fraction_bits: u8,
}

impl Total {
    pub(super) fn usual_bits(&self) -> u32 {
        code_bits(USUAL_WHOLE_BITS + u32::from(self.fraction_bits))
    }

    pub(crate) fn load(state: &[u32]) -> i128 {
        i128::from(load_wide(state, 0)) | i128::from(load_wide(state, 1)) << 64
    }
}

pub(super) fn code_bits(width: u32) -> u32 {
    width.div_ceil(GROUP_BITS) * (GROUP_BITS + 1)
}

fn store(state: &mut [u32], sum: i128) {
    store_wide(state, 0, sum as u64);
    store_wide(state, 1, (sum >> 64) as u64);
}

fn add(state: &mut [u32], amount: i128) {
    store(state, Total::load(state).saturating_add(amount));
}

pub(super) fn halve(state: &mut [u32], is_first: bool) {
    let sum = Total::load(state);
    store(state, if is_first { sum - sum / 2 } else { sum / 2 });
}

impl Synopsis for Total {
    fn is_valid(&self) -> bool {
        self.fraction_bits <= MOST_FRACTION_BITS
    }

    fn words(&self) -> usize {
        4
    }

    fn max_bits(&self) -> u32 {
        code_bits(i128::BITS)
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        add(state, i128::from(reading.value) << self.fraction_bits);
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        add(state, Self::load(other));
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        let sum = Self::load(state);
        // The sign goes lowest, so that small sums of either sign are short.
        let mut rest = (sum << 1 ^ sum >> 127) as u128;
        loop {
            let group = rest as u64;
            rest >>= GROUP_BITS;
            out.write(group << 1 | u64::from(rest != 0), GROUP_BITS + 1);
            if rest == 0 {
                return;
            }
        }
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        let mut folded = 0;
        for shift in (0..u128::BITS).step_by(GROUP_BITS as usize) {
            let bits = input.read(GROUP_BITS + 1)?;
            let group = u128::from(bits >> 1);
            if group.leading_zeros() < shift {
                break;
            }
            folded |= group << shift;
            if bits & 1 == 0 {
                store(state, (folded >> 1) as i128 ^ -((folded & 1) as i128));
                return Ok(());
            }
        }
        Err(Malformed)
    }
}
