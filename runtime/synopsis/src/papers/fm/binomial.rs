//! Binomial draws without floating point, for chances that are powers of a half.
//!
//! A draw counts how many geometric waits fit in the trials. A wait comes from a Walker alias table
//! of `1/p` columns, one for each of the shortest waits. None of those is likelier than `p`, so
//! each fits its own column, and every column has the same alias: "longer than the table". As the
//! wait has no memory, that outcome just moves on by the table's length and draws again.

use crate::SplitMix;

/// The tables go down to a chance of 2^-8, which is enough for 16-bit values.
const MOST_HALVINGS: u32 = 8;

/// The greatest 32-bit draw for which a column gives its own wait. The table for a chance of `2^-h`
/// begins at index `2^h`.
static CUTOFFS: [u32; 2 << MOST_HALVINGS] = cutoffs();

const fn cutoffs() -> [u32; 2 << MOST_HALVINGS] {
    let mut cutoffs = [0; 2 << MOST_HALVINGS];
    let (mut index, mut still_waiting) = (2, 0);
    while index < cutoffs.len() {
        if index.is_power_of_two() {
            still_waiting = u64::MAX;
        }
        cutoffs[index] = (still_waiting >> 32) as u32;
        still_waiting -= still_waiting >> index.ilog2();
        index += 1;
    }
    cutoffs
}

/// The successes among `trials` of chance `2^-halvings`, in time proportional to their number.
///
/// Halvings beyond the tables divide the trials instead, rounding at random. That keeps the mean
/// exact, and takes less than 0.4% off the variance.
pub(super) fn draw(mut trials: u64, mut halvings: u32, random: &mut SplitMix) -> u32 {
    if halvings == 0 {
        return trials as u32;
    }
    if halvings > MOST_HALVINGS {
        let excess = halvings - MOST_HALVINGS;
        trials = (trials + (random.draw() >> (u64::BITS - excess))) >> excess;
        halvings = MOST_HALVINGS;
    }
    let table = &CUTOFFS[1 << halvings..2 << halvings];
    let (mut used, mut successes) = (0, 0);
    loop {
        let bits = random.draw();
        let column = bits as usize & (table.len() - 1);
        let is_own = (bits >> 32) as u32 <= table[column];
        used += core::hint::select_unpredictable(is_own, column + 1, table.len()) as u64;
        if used > trials {
            return successes;
        }
        successes += u32::from(is_own);
    }
}

/// The heads among `coins` fair ones.
pub(super) fn heads(coins: u32, random: &mut SplitMix) -> u32 {
    let whole: u32 = (0..coins / u64::BITS).map(|_| random.draw().count_ones()).sum();
    whole + (random.draw() & ((1 << (coins % u64::BITS)) - 1)).count_ones()
}

#[cfg(test)]
mod tests {
    extern crate std;

    use super::*;

    const DRAWS: u32 = 20_000;

    /// Kolmogorov's test at a level of 10^-4.
    fn assert_binomial(trials: u64, halvings: u32, mut draw: impl FnMut() -> u32) {
        let mut seen = std::vec![0; 1000];
        (0..DRAWS).for_each(|_| seen[draw() as usize] += 1);
        let (trials, chance) = (trials as f64, 0.5f64.powi(halvings as i32));
        let (mut expected, mut lead) = ((trials * (-chance).ln_1p()).exp(), 0.0);
        for (successes, times) in (0..).map(f64::from).zip(seen) {
            lead += f64::from(times) / f64::from(DRAWS) - expected;
            assert!(lead.abs() < 2.23 / f64::from(DRAWS).sqrt(), "{trials} at {chance}: {lead}");
            expected *= (trials - successes) / (successes + 1.0) * chance / (1.0 - chance);
        }
    }

    #[test]
    fn draws_are_binomial_within_the_tables_and_beyond() {
        let mut random = SplitMix::new(1, 2);
        for halvings in (1..=MOST_HALVINGS + 1).chain([20, 50]) {
            for trials in [1, 3 << (halvings - 1), (100 << halvings) + 77] {
                assert_binomial(trials, halvings, || draw(trials, halvings, &mut random));
            }
        }
    }

    #[test]
    fn coins_are_fair_in_any_number() {
        let mut random = SplitMix::new(3, 4);
        for coins in [1, 5, 63, 64, 65, 500] {
            assert_binomial(coins.into(), 1, || heads(coins, &mut random));
        }
    }
}
