//! Extrema Propagation (Baquero et al.): each mote draws exponential numbers at a rate equal to its
//! value, and the least in each place is exponential at the rate of the sum.
//!
//! Only a minimum's binary exponent is kept, as a *depth*: depth `d` stands for the exponent
//! `TOP_EXPONENT - offset - d`, and the two end depths also for all beyond them. The state is a
//! word that is 1 once there is a reading, then the depths, a byte each.

use serde::{Deserialize, Serialize};

use crate::bits::width_of;
use crate::{BitReader, BitWriter, Malformed, Reading, SplitMix, Synopsis};

const DEPTH_BITS: u32 = 5;
pub(crate) const DEPTHS: usize = 1 << DEPTH_BITS;

/// A draw of rate 1 all but never has a greater exponent.
pub(crate) const TOP_EXPONENT: i32 = 3;

/// Nine exponents matter for any one total; the other depths are the range of the totals.
const RANGE_BITS: u32 = DEPTHS as u32 - 9;

/// In units of 2^-64, `1 - exp(-t)` is as good as `t` while that has no more bits than this.
const LINEAR_BITS: i32 = 40;

/// Minima of exponential draws, for the sum of the positive values. Values of 1 make it a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extrema {
    /// The number of minima, at least 3. The error falls with its square root.
    pub minima: u16,
    /// Totals from about `2^offset` to `2^(offset + 23)` are in range.
    pub offset: u8,
}

impl Extrema {
    /// The synopsis with the lowest range that reaches `largest`.
    pub fn for_totals_up_to(minima: u16, largest: u128) -> Self {
        let bits = u128::BITS - largest.saturating_sub(1).leading_zeros();
        Self { minima, offset: bits.saturating_sub(RANGE_BITS) as u8 }
    }

    /// The chance, in units of 2^-64, that a draw at `rate` is deeper than each depth but the last.
    ///
    /// The chance of a draw below `x` is `1 - exp(-rate x)`. It is linear for a tiny `x`, and
    /// doubling `x` turns `c` into `c + c (1 - c)`, so no logarithm or exponential is needed.
    fn chances_of_deeper(&self, rate: u64) -> [u64; DEPTHS - 1] {
        let mut chances = [0; DEPTHS - 1];
        let top_shift = 64 + TOP_EXPONENT - i32::from(self.offset);
        let last_linear = LINEAR_BITS - width_of(rate) as i32;
        let mut chance = 0u64;
        for shift in last_linear.min(top_shift + 1 - chances.len() as i32)..=top_shift {
            chance = if shift > last_linear {
                chance + ((u128::from(chance) * u128::from(!chance)) >> 64) as u64
            } else if shift >= 0 {
                rate << shift
            } else {
                rate.unbounded_shr(shift.unsigned_abs())
            };
            if let Some(slot) = chances.get_mut((top_shift - shift) as usize) {
                *slot = chance;
            }
        }
        chances
    }

    /// How many depths each word holds.
    fn depths_by_word(&self) -> impl Iterator<Item = u32> + use<> {
        let minima = u32::from(self.minima);
        (0..minima.div_ceil(4)).map(move |index| (minima - 4 * index).min(4))
    }

    /// The depth of each minimum, if there was a reading.
    #[cfg(feature = "std")]
    pub(crate) fn depths(&self, state: &[u32]) -> Option<impl Iterator<Item = u8>> {
        let bytes = state[1..].iter().flat_map(|word| word.to_le_bytes());
        (state[0] != 0).then(|| bytes.take(self.minima.into()))
    }
}

/// The greater of each pair of bytes, all of which are below 128.
fn deeper(ours: u32, theirs: u32) -> u32 {
    const HIGH_BITS: u32 = 0x8080_8080;
    let keep = ((((ours | HIGH_BITS) - theirs) & HIGH_BITS) >> 7) * 0xff;
    ours & keep | theirs & !keep
}

/// Moves four depths that begin every `from` bits so that they begin every `to` bits.
fn respace(depths: u32, from: u32, to: u32) -> u32 {
    (0..4).map(|place| ((depths >> (place * from)) % DEPTHS as u32) << (place * to)).sum()
}

impl Synopsis for Extrema {
    fn is_valid(&self) -> bool {
        self.minima >= 3
    }

    fn words(&self) -> usize {
        1 + usize::from(self.minima).div_ceil(4)
    }

    fn max_bits(&self) -> u32 {
        1 + DEPTH_BITS * u32::from(self.minima)
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        if reading.value <= 0 {
            return;
        }
        let chances = self.chances_of_deeper(reading.value.unsigned_abs());
        let mut random = SplitMix::new(reading.salt, reading.mote.into());
        let mut draw_depth = || {
            let uniform = random.draw();
            chances.partition_point(|&chance| uniform < chance) as u32
        };
        state[0] = 1;
        for (word, depths) in state[1..].iter_mut().zip(self.depths_by_word()) {
            *word = deeper(*word, (0..depths).map(|place| draw_depth() << (8 * place)).sum());
        }
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        for (ours, &theirs) in state.iter_mut().zip(other) {
            *ours = deeper(*ours, theirs);
        }
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        out.write(state[0].into(), 1);
        if state[0] != 0 {
            for (&word, depths) in state[1..].iter().zip(self.depths_by_word()) {
                out.write(respace(word, 8, DEPTH_BITS).into(), depths * DEPTH_BITS);
            }
        }
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        state[0] = input.read(1)?;
        if state[0] != 0 {
            for (word, depths) in state[1..].iter_mut().zip(self.depths_by_word()) {
                *word = respace(input.read(depths * DEPTH_BITS)?, DEPTH_BITS, 8);
            }
        }
        Ok(())
    }
}
