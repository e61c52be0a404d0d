//! Popular items and the second frequency moment.

use motesql_synopsis::Span;
use motesql_synopsis::papers::{Coding, Extrema, Fm, Paper, Popular, Signed, Summing, Total};

use crate::{Accuracy, Mean, TRIALS, coverage_tolerance, state_of};

const TOP_FIVE: Popular =
    Popular { sets: 10, capacity: 5, least_weight: 0, values: Span { min: 0, max: 999 } };

/// Value `v` as often as `frequencies[v]`.
fn values_with(frequencies: &[usize]) -> Vec<i64> {
    (0..).zip(frequencies).flat_map(|(value, &times)| vec![value; times]).collect()
}

#[test]
fn the_intervals_of_listed_values_hold() {
    let skewed: Vec<usize> = (1..=30).map(|rank| 200 / rank).collect();
    let iceberg = Popular { least_weight: 5, capacity: 12, ..TOP_FIVE };
    for popular in [TOP_FIVE, Popular { sets: 1, ..TOP_FIVE }, iceberg] {
        for frequencies in [&skewed[..], &[1; 500], &[20; 30], &[3, 1]] {
            let values = values_with(frequencies);
            let listed =
                (0..50).flat_map(|salt| popular.ranking(&state_of(&popular, &values, salt)));
            let coverage = Mean::of(listed.map(|(value, found)| {
                f64::from((found.low..=found.high).contains(&(frequencies[value as usize] as f64)))
            }));
            println!("{popular:?}, {} values: {coverage:?}", frequencies.len());
            assert!(coverage.value >= 0.95 - coverage_tolerance());
        }
    }
}

#[test]
fn a_dominant_value_ranks_first_with_the_error_of_its_sets() {
    let values = values_with(&[vec![2; 40], vec![500]].concat());
    let found = Accuracy::of("the mode", 500.0, |salt| {
        let (value, frequency) = TOP_FIVE.ranking(&state_of(&TOP_FIVE, &values, salt))[0];
        assert_eq!(value, 40);
        frequency
    });
    // The likeliest rate of k exponential draws is k/(k - 1) times too high.
    found.bias.assert_near(1.0 / 9.0);
    found.square.assert_near((100.0 / 72.0) - 2.0 * (10.0 / 9.0) + 1.0);
}

#[test]
fn ties_favour_neither_small_nor_large_values() {
    let values = values_with(&[1; 1000]);
    let kept =
        (0..TRIALS / 10).flat_map(|salt| TOP_FIVE.ranking(&state_of(&TOP_FIVE, &values, salt)));
    Mean::of(kept.map(|(value, _)| value as f64)).assert_near(499.5);
}

#[test]
fn an_iceberg_lists_a_value_as_often_as_it_reaches_the_least_weight() {
    let iceberg = Popular { sets: 1, least_weight: 6, ..TOP_FIVE };
    let listed = |salt| iceberg.ranking(&state_of(&iceberg, &[7; 20], salt)).len() as f64;
    Mean::of((0..TRIALS).map(listed)).assert_near(1.0 - (31.0f64 / 32.0).powi(20));
}

fn power_sum(frequencies: &[usize], power: i32) -> f64 {
    frequencies.iter().map(|&times| (times as f64).powi(power)).sum()
}

fn measure(signed: Signed, frequencies: &[usize]) -> Accuracy {
    let values = values_with(frequencies);
    let moment = |salt| signed.second_moment(&state_of(&signed, &values, salt));
    Accuracy::of(&format!("{signed:?}"), power_sum(frequencies, 2), moment)
}

#[test]
fn exact_signed_sums_give_an_unbiased_second_moment() {
    for copies in [1, 5, 16] {
        let signed = Signed { copies, sum: Summing::Total(Total { fraction_bits: 3 }) };
        for frequencies in [&[9][..], &[50, 51], &[40, 20, 10, 5, 1], &[3; 60]] {
            let found = measure(signed, frequencies);
            found.bias.assert_near(0.0);
            let spread = 1.0 - power_sum(frequencies, 4) / power_sum(frequencies, 2).powi(2);
            let error = Paper::Signed(signed).standard_error().unwrap();
            found.square.assert_near(error * error * spread);
        }
    }
}

#[test]
fn sketched_signed_sums_add_their_variance_and_keep_honest_intervals() {
    let fm = Summing::Fm(Fm { bitmaps: 20, coding: Coding::PrefixSuffix });
    let extrema = Extrema { minima: 24, offset: 0 };
    for sum in [fm, Summing::Extrema(extrema)] {
        for (copies, frequencies) in [(1, &[2, 1][..]), (2, &[200]), (6, &[50, 51]), (6, &[1; 200])]
        {
            measure(Signed { copies, sum }, frequencies);
        }
    }
    // The two counts P and M have P² + M² = (n² + F2) / 2 on average.
    let noise = Paper::Extrema(extrema).standard_error().unwrap().powi(2) * (1e4 + 500.0) / 2.0;
    let signed = Signed { copies: 6, sum: Summing::Extrema(extrema) };
    measure(signed, &[5; 20]).bias.assert_near(noise / 500.0);
}
