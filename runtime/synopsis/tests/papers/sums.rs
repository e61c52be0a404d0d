//! Flajolet-Martin bitmaps, their radix form, and Extrema Propagation.

use std::f64::consts::LN_2;

use motesql_synopsis::papers::{Coding, Extrema, Fm, Paper, Radix};
use motesql_synopsis::{Reading, Synopsis};

use crate::{Accuracy, Mean, TRIALS, state_of};

fn fm(bitmaps: u16) -> Fm {
    Fm { bitmaps, coding: Coding::RunLength }
}

#[test]
fn large_fm_totals_have_the_published_bias_and_error() {
    let mixed: Vec<i64> = (1..=12).map(|mote| mote * mote * 997 - 2000).collect();
    for (bitmaps, values) in [
        (20, vec![1; 3000]),
        (64, vec![1; 10_000]),
        (20, mixed),
        (20, vec![1 << 33]),
        (20, vec![i64::MAX]),
    ] {
        let paper = Paper::Fm(fm(bitmaps));
        // Flajolet and Martin give the bias as 0.31/m.
        Accuracy::of_total(paper, &values)
            .assert_as_in_theory(0.31 / f64::from(bitmaps), paper.standard_error().unwrap());
    }
}

#[test]
fn bitmaps_hold_sums_beyond_64_bits() {
    let paper = Paper::Fm(fm(1));
    let state = state_of(&paper, &[i64::MAX; 1024], 0);
    // R is within four standard deviations of its mean.
    assert!((paper.total(&state).unwrap().value.log2() - 73.0).abs() < 4.0 * 1.12);
}

#[test]
fn small_fm_totals_keep_their_bias_but_have_honest_intervals() {
    for bitmaps in [1, 20, 256] {
        for total in [1, 5, 54, 160, 1024] {
            Accuracy::of_total(Paper::Fm(fm(bitmaps)), &vec![1; total]);
            Accuracy::of_total(Paper::Fm(fm(bitmaps)), &[total as i64]);
        }
    }
    // One item makes R 1 in one bitmap half the time.
    let expected = 20.0 / 0.77351 * 1f64.midpoint((1.0f64 / 20.0).exp2());
    Accuracy::of_total(Paper::Fm(fm(20)), &[1]).bias.assert_near(expected - 1.0);
}

#[test]
fn a_summation_insert_sets_each_level_as_often_as_counting_inserts() {
    // With more bitmaps the two differ by design: a sum is shared out evenly, a count at random.
    let sketch = fm(1);
    for items in [3, 70, 250, 2000] {
        let states = |values: &[i64]| -> Vec<_> {
            (0..4 * TRIALS).map(|salt| state_of(&sketch, values, salt)).collect()
        };
        let (summed, counted) = (states(&[items]), states(&vec![1; items as usize]));
        for level in 0..16 {
            let set = |state: &Vec<u32>| state[0] >> level & 1;
            let [summed, counted] =
                [&summed, &counted].map(|states| Mean::of(states.iter().map(set).map(f64::from)));
            Mean { error: summed.error.hypot(counted.error), ..summed }.assert_near(counted.value);
        }
    }
}

#[test]
fn radix_sketches_are_as_accurate_as_their_digits_allow() {
    let radix = Radix { fm: fm(20), base: 16, digits: 3 };
    let paper = Paper::Radix(radix);
    // Every digit sums to the same, so the errors weigh 1, 16 and 256.
    let share = (1.0f64 + 256.0 + 65_536.0).sqrt() / 273.0;
    Accuracy::of_total(paper, &[0x999; 100])
        .assert_as_in_theory(0.31 / 20.0, share * paper.standard_error().unwrap());
    for values in [&[1][..], &[0x111], &[0xfff, 7, -3], &[0x1ff; 30]] {
        Accuracy::of_total(paper, values);
    }
    let covers = |value| radix.covers(Reading { mote: 1, value, salt: 0 });
    assert!(covers(0xfff) && covers(-0x1000) && !covers(0x1000));
    assert_eq!(state_of(&radix, &[0x1001], 0), state_of(&radix, &[], 0));
}

#[test]
fn extrema_are_unbiased_across_their_window() {
    for (minima, largest, values) in [
        (10, 1, vec![1]),
        (100, 1, vec![1]),
        (100, 1, vec![1, 2, 0, -5]),
        (100, 54, vec![1; 54]),
        (387, 1 << 23, vec![1 << 22; 2]),
        (100, 1 << 40, vec![(1 << 17) + 12_345]),
        (100, 1 << 66, vec![i64::MAX; 5]),
        (10_000, 1000, vec![700]),
    ] {
        let paper = Paper::Extrema(Extrema::for_totals_up_to(minima, largest));
        let found = Accuracy::of_total(paper, &values);
        found.bias.assert_near(0.0);
        found.square.assert_near(paper.standard_error().unwrap().powi(2));
    }
    let paper = Paper::Extrema(Extrema { minima: 100, offset: 0 });
    Accuracy::of_total(paper, &[54_321]).assert_as_in_theory(0.0, paper.standard_error().unwrap());
}

#[test]
fn extrema_intervals_hold_outside_the_window() {
    for minima in [3, 300] {
        for power in [0, 14, 17, 46, 48, 62] {
            Accuracy::of_total(Paper::Extrema(Extrema { minima, offset: 20 }), &[1 << power]);
        }
    }
}

#[test]
fn the_window_is_the_lowest_that_reaches_the_largest_total() {
    let offsets = [0, 1 << 23, (1 << 23) + 1, u128::MAX];
    assert_eq!(offsets.map(|total| Extrema::for_totals_up_to(3, total).offset), [0, 0, 1, 105]);
}

#[test]
fn the_scale_removes_the_bias_of_few_minima_and_tends_to_its_limit() {
    let scale = |minima| Extrema { minima, offset: 0 }.scale();
    assert!((scale(10_000) - 0.5 / LN_2).abs() < 1e-4);
    assert!([3, 10, 100, 1000].map(scale).is_sorted());

    let paper = Paper::Extrema(Extrema { minima: 4, offset: 0 });
    let total = |salt| paper.total(&state_of(&paper, &[1000], salt)).unwrap().value;
    Mean::of((0..10 * TRIALS).map(total)).assert_near(1000.0);
}
