//! Seeded checks that the estimators are unbiased, as accurate as they claim, and honest about it.
//! Every tolerance is four standard errors of the figure it bounds.

use motesql_synopsis::{
    BitWriter, End, Estimate, Extreme, IdBitmap, Pcsa, Reading, Sample, Span, SplitMix, Synopsis,
    Z_95,
};

const TRIALS: u32 = 1500;

fn state_of(synopsis: &impl Synopsis, values: &[i64], salt: u32) -> Vec<u32> {
    let mut state = vec![0; synopsis.words()];
    for (mote, &value) in (1..).zip(values) {
        synopsis.generate(&mut state, Reading { mote, value, salt: salt.into() });
    }
    state
}

/// Four standard errors of a share that should be `chance`.
fn share_tolerance(chance: f64, trials: u32) -> f64 {
    4.0 * (chance * (1.0 - chance) / f64::from(trials)).sqrt()
}

struct Accuracy {
    bias: f64,
    rms: f64,
    coverage: f64,
}

/// Measures a sketch on `values`, and checks what must hold for any of them.
fn measure(pcsa: Pcsa, values: &[i64]) -> Accuracy {
    let truth: f64 = values.iter().map(|&value| value as f64).sum();
    let totals: Vec<_> =
        (0..TRIALS).map(|salt| pcsa.total(&state_of(&pcsa, values, salt))).collect();
    let mean =
        |of: &dyn Fn(&Estimate) -> f64| totals.iter().map(of).sum::<f64>() / f64::from(TRIALS);
    let found = Accuracy {
        bias: mean(&|total| total.value / truth - 1.0),
        rms: mean(&|total| (total.value / truth - 1.0).powi(2)).sqrt(),
        coverage: mean(&|total| f64::from(total.low <= truth && truth <= total.high)),
    };
    let Accuracy { bias, rms, coverage } = found;
    let case =
        format!("{pcsa:?}, total {truth:e}: bias {bias:.4}, rms {rms:.4}, covers {coverage:.3}");
    println!("{case}");
    // Taking cells as independent errs by half the chance that two items share one.
    let model_error = 1.0 / (6.0 * f64::from(pcsa.bitmaps) * truth);
    assert!(bias.abs() <= 4.0 * rms / f64::from(TRIALS).sqrt() + model_error, "{case}");
    assert!(rms <= pcsa.standard_error() * (1.0 + rms_tolerance()), "{case}");
    assert!(coverage >= 0.95 - share_tolerance(0.95, TRIALS), "{case}");
    found
}

fn rms_tolerance() -> f64 {
    4.0 / f64::from(2 * TRIALS).sqrt()
}

#[test]
fn nothing_counts_as_exactly_zero() {
    let pcsa = Pcsa::within(336);
    assert_eq!(pcsa.total(&state_of(&pcsa, &[0, -7], 1)), Estimate::exact(0.0));
}

#[test]
fn counts_are_right_from_one_upward() {
    for bits in [128, 336, 752] {
        for count in [1, 2, 3, 5, 10, 20, 54, 150, 600, 3000] {
            measure(Pcsa::within(bits), &vec![1; count]);
        }
    }
}

#[test]
fn one_value_of_any_size_is_summed() {
    for value in [7, 470, 950, 10_001, 1 << 33, 999_999_999_999_999, i64::MAX] {
        measure(Pcsa::within(336), &[value]);
    }
}

#[test]
fn large_sums_have_the_stated_error_and_intervals_no_wider_than_needed() {
    for (bits, scale) in [(128, 1), (336, 1), (336, 1_000_003), (752, 77)] {
        let pcsa = Pcsa::within(bits);
        let values: Vec<i64> = (1..=40).map(|mote| mote * mote * scale).collect();
        let found = measure(pcsa, &values);
        assert!(found.rms >= pcsa.standard_error() * (1.0 - rms_tolerance()));
        assert!(found.coverage <= 0.95 + share_tolerance(0.95, TRIALS));
    }
}

#[test]
fn a_48_byte_frame_is_accurate_with_two_bytes_to_spare_and_a_larger_one_more_so() {
    let (ones, readings) = (vec![1; 600], (0..600).map(|mote| mote % 100).collect::<Vec<_>>());
    for (values, most_error) in [(ones, 0.09), (readings, 0.105)] {
        let [small, large] = [320, 736].map(|bits| measure(Pcsa::within(bits), &values));
        assert!(small.rms <= most_error && large.rms < small.rms);
        assert!(small.coverage <= 0.995 && large.coverage <= 0.995);
    }
}

/// The variance is the stated one, which the other tests hold the sketch to. The mean length varies
/// too little to need a tolerance.
#[test]
fn the_bits_sent_times_the_relative_variance_are_at_most_2_3() {
    for bits in [336, 752, 1992] {
        let pcsa = Pcsa::within(bits);
        for total in [10_000, 14_000, 1_000_000] {
            let bytes_sent = |salt| {
                let mut bytes = [0; 249];
                let mut out = BitWriter::new(&mut bytes);
                pcsa.encode(&state_of(&pcsa, &[total / 2; 2], salt), &mut out);
                out.byte_len()
            };
            let mean_bits = 8.0 * (0..300).map(bytes_sent).sum::<usize>() as f64 / 300.0;
            let product = mean_bits * pcsa.standard_error().powi(2);
            assert!(product <= 2.3, "{pcsa:?}, total {total}: {product}");
        }
    }
}

/// A count of 600 holds such an item once in 30,000 epochs.
#[test]
fn an_item_of_a_freak_level_does_not_spoil_the_count() {
    let level = |&mote: &u32| SplitMix::new(0, mote.into()).draw().trailing_zeros();
    let mote = (1000..).find(|mote| level(mote) >= 24).unwrap();
    for bits in [336, 1992] {
        let pcsa = Pcsa::within(bits);
        let is_near = |&salt: &u32| {
            let mut state = state_of(&pcsa, &[1; 599], salt);
            pcsa.generate(&mut state, Reading { mote, value: 1, salt: 0 });
            // Its empty rows take a fifth of a small budget, which is a tenth more error.
            (pcsa.total(&state).value / 600.0 - 1.0).abs() <= 1.1 * Z_95 * pcsa.standard_error()
        };
        let share = (0..TRIALS).filter(is_near).count() as f64 / f64::from(TRIALS);
        assert!(share >= 0.95 - share_tolerance(0.95, TRIALS), "{bits}: {share}");
    }
}

#[test]
fn bitmaps_and_extremes_are_exact() {
    let (values, span) = ([4, -3, 11, 900], Span { min: -3, max: 20 });
    let bitmap = IdBitmap { ids: Span { min: 2, max: 70 } };
    assert_eq!(bitmap.count(&state_of(&bitmap, &values, 0)), 3);
    for (end, expected) in [(End::Min, -3), (End::Max, 11)] {
        let extreme = Extreme { end, values: span };
        assert_eq!(extreme.value(&state_of(&extreme, &values, 0)), Some(expected));
        assert_eq!(extreme.value(&state_of(&extreme, &[], 0)), None);
    }
}

fn sample_of_ids(capacity: u8, motes: i64) -> (Sample, Vec<i64>) {
    let ids = Span { min: 1, max: motes };
    (Sample { capacity, ids, values: ids }, (1..=motes).collect())
}

#[test]
fn every_mote_and_pair_of_motes_is_sampled_equally_often() {
    const DRAWS: u32 = 6000;
    for (capacity, motes) in [(2, 3), (2, 6), (5, 20), (12, 54)] {
        let (sample, ids) = sample_of_ids(capacity, motes);
        let samples: Vec<Vec<i64>> = (0..DRAWS)
            .map(|salt| sample.values(&state_of(&sample, &ids, salt)).collect())
            .collect();
        let single = f64::from(capacity) / motes as f64;
        let pair = single * f64::from(capacity - 1) / (motes - 1) as f64;
        for &id in &ids {
            let (partner, chance) = (1, if id == 1 { single } else { pair });
            for (wanted, chance) in [([id, id], single), ([id, partner], chance)] {
                let hits = samples.iter().filter(|kept| wanted.iter().all(|id| kept.contains(id)));
                let share = hits.count() as f64 / f64::from(DRAWS);
                assert!(
                    (share - chance).abs() <= share_tolerance(chance, DRAWS),
                    "{wanted:?} of {motes}"
                );
            }
        }
    }
}

#[test]
fn the_median_interval_holds_and_the_rank_error_is_as_stated() {
    for (capacity, motes) in [(6, 200), (15, 54), (16, 55), (35, 400)] {
        let (sample, ids) = sample_of_ids(capacity, motes);
        let margin = sample.quantile_margin(motes as u32, 0.5).unwrap();
        let (median, mut covered, mut squares) = ((motes + 1) as f64 / 2.0, 0, 0.0);
        for salt in 0..TRIALS {
            let mut kept: Vec<f64> =
                sample.values(&state_of(&sample, &ids, salt)).map(|id| id as f64).collect();
            kept.sort_by(f64::total_cmp);
            let last = kept.len() - 1;
            covered += u32::from(kept[margin] <= median && median <= kept[last - margin]);
            squares +=
                ((kept[last / 2].midpoint(kept[last.div_ceil(2)]) - median) / motes as f64).powi(2);
        }
        assert!(f64::from(covered) / f64::from(TRIALS) >= 0.95 - share_tolerance(0.95, TRIALS));
        let rms = (squares / f64::from(TRIALS)).sqrt();
        assert!(rms <= sample.rank_error(motes as u32) * (1.0 + rms_tolerance()), "{rms}");
    }
    assert_eq!(sample_of_ids(5, 200).0.quantile_margin(200, 0.5), None);
}
