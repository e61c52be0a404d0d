//! What goes on the air: sizes, halves for two parents, and news for neighbours.

use motesql_synopsis::papers::{
    Bins, Coding, Extrema, Fm, Kmv, Paper, Popular, QDigest, Radix, Signed, Summing, Total,
};
use motesql_synopsis::{Estimate, Span, SplitMix, Synopsis};

use crate::{Mean, bits_of, fused, state_of};

const FM: Fm = Fm { bitmaps: 20, coding: Coding::RunLength };
const TOTAL: Total = Total { fraction_bits: 2 };
const BINS: Bins = Bins { bins: 800, chance: 1 << 16 };
const VALUES: Span = Span { min: 0, max: 1023 };

fn papers() -> [Paper; 14] {
    [
        Paper::Fm(FM),
        Paper::Fm(Fm { coding: Coding::PrefixSuffix, ..FM }),
        Paper::Fm(Fm { bitmaps: 64, ..FM }),
        Paper::Radix(Radix { fm: FM, base: 32, digits: 2 }),
        Paper::Extrema(Extrema { minima: 24, offset: 0 }),
        Paper::Kmv(Kmv { minima: 16 }),
        Paper::Bins(BINS),
        Paper::Popular(Popular { sets: 10, capacity: 5, least_weight: 0, values: VALUES }),
        Paper::Signed(Signed { copies: 4, sum: Summing::Fm(FM) }),
        Paper::Signed(Signed { copies: 4, sum: Summing::Total(TOTAL) }),
        Paper::Total(TOTAL),
        Paper::QDigest(QDigest { compression: 10, values: VALUES }),
        Paper::QDigest(QDigest { compression: 40, values: VALUES }),
        Paper::QDigest(QDigest { compression: 20, values: Span { min: 0, max: 65_535 } }),
    ]
}

fn readings(seed: u32) -> Vec<i64> {
    let mut random = SplitMix::new(seed.into(), 0);
    (0..600).map(|_| random.below(1024).into()).collect()
}

#[test]
fn the_usual_size_is_typical() {
    for paper in papers() {
        let bits = |salt| bits_of(&paper, &state_of(&paper, &readings(salt), salt)).into();
        let (mean, usual) = (Mean::of((0..40).map(bits)).value, paper.usual_bits());
        println!("{paper:?}: {mean} bits, usually {usual}, at most {}", paper.max_bits());
        assert!(usual <= paper.max_bits() && (0.5..1.25).contains(&(mean / f64::from(usual))));
    }
}

#[test]
fn nothing_totals_exactly_zero() {
    for paper in papers() {
        let total = paper.total(&state_of(&paper, &[0, 0], 0));
        let has_none = matches!(paper, Paper::Popular(_) | Paper::Signed(_) | Paper::QDigest(_));
        assert_eq!(total, (!has_none).then_some(Estimate::exact(0.0)));
    }
}

#[test]
fn senseless_parameters_are_invalid() {
    let too_wide = Span { min: 0, max: 1 << 62 };
    for paper in [
        Paper::Fm(Fm { bitmaps: 0, ..FM }),
        Paper::Radix(Radix { fm: FM, base: 1, digits: 2 }),
        Paper::Radix(Radix { fm: FM, base: 2, digits: 0 }),
        Paper::Radix(Radix { fm: FM, base: 256, digits: 9 }),
        Paper::Extrema(Extrema { minima: 2, offset: 0 }),
        Paper::Kmv(Kmv { minima: 2 }),
        Paper::Bins(Bins { bins: 1, ..BINS }),
        Paper::Bins(Bins { chance: 0, ..BINS }),
        Paper::Bins(Bins { chance: 65_537, ..BINS }),
        Paper::Popular(Popular { sets: 1, capacity: 0, least_weight: 0, values: VALUES }),
        Paper::Popular(Popular { sets: 1, capacity: 1, least_weight: 33, values: VALUES }),
        Paper::Signed(Signed { copies: 0, sum: Summing::Fm(FM) }),
        Paper::Signed(Signed { copies: 255, sum: Summing::Fm(Fm { bitmaps: u16::MAX, ..FM }) }),
        Paper::Total(Total { fraction_bits: 33 }),
        Paper::QDigest(QDigest { compression: 0, values: VALUES }),
        Paper::QDigest(QDigest { compression: 1, values: too_wide }),
    ] {
        assert!(!paper.is_valid(), "{paper:?}");
    }
}

#[test]
fn duplicate_sensitive_means_that_a_repeat_shows() {
    for paper in papers() {
        let state = state_of(&paper, &readings(0), 0);
        assert_eq!(paper.is_duplicate_sensitive(), fused(&paper, &state, &state) != state);
    }
}

#[test]
fn totals_are_exact_short_and_never_wrap() {
    let mut state = state_of(&TOTAL, &[i64::MIN, i64::MIN, 5], 0);
    assert_eq!(TOTAL.exact(&state), 4 * (2 * i128::from(i64::MIN) + 5));
    (0..100).for_each(|_| state = fused(&TOTAL, &state, &state));
    assert_eq!((TOTAL.exact(&state), bits_of(&TOTAL, &state)), (i128::MIN, TOTAL.max_bits()));
    let whole = Total { fraction_bits: 0 };
    let bits = |value| bits_of(&whole, &state_of(&whole, &[value], 0));
    assert_eq!([0, -64, 63, 64, 8191].map(bits), [8, 8, 8, 16, 16]);
}

#[test]
fn halves_of_exact_sums_add_up_and_others_stay_whole() {
    for paper in papers() {
        let is_exact = paper.is_duplicate_sensitive() && !matches!(paper, Paper::QDigest(_));
        for values in [&[7][..], &[-7, 2, 2]] {
            let mut whole = state_of(&paper, values, 0);
            // Soon there is an odd unit to give to one side.
            for _ in 0..4 {
                let [mut first, mut second] = [whole.clone(), whole.clone()];
                paper.halve(&mut first, true);
                paper.halve(&mut second, false);
                if is_exact {
                    assert_eq!(fused(&paper, &first, &second), whole);
                    assert!(TOTAL.exact(&first).abs_diff(TOTAL.exact(&second)) <= 1);
                } else {
                    assert!(first == whole && second == whole);
                }
                whole = first;
            }
        }
    }
}

#[test]
fn forgetting_leaves_just_the_news() {
    for paper in papers() {
        let forgets = matches!(paper, Paper::Kmv(_) | Paper::Bins(_));
        for (ours, theirs) in [(0, 9), (9, 0), (9, 9), (10, 9), (5, 300), (300, 5), (301, 300)] {
            let [state, known] = [ours, theirs].map(|motes| state_of(&paper, &vec![1; motes], 3));
            let mut news = state.clone();
            paper.forget(&mut news, &known);
            if forgets {
                let both = fused(&paper, &known, &state);
                assert_eq!(fused(&paper, &known, &news), both);
                assert_eq!(news.iter().all(|&word| word == 0), both == known);
                assert!(ours != theirs + 1 || bits_of(&paper, &news) <= 40);
            } else {
                assert_eq!(news, state);
            }
        }
    }
}

#[test]
fn a_smaller_chance_is_news_and_a_greater_one_is_not() {
    let [rare, common] = [1, 30_000].map(|chance| state_of(&Bins { chance, ..BINS }, &[1; 50], 0));
    let (mut news, mut stale) = (rare.clone(), common.clone());
    Paper::Bins(BINS).forget(&mut news, &common);
    Paper::Bins(BINS).forget(&mut stale, &rare);
    assert_eq!((news, stale), (rare, vec![0; BINS.words()]));
}
