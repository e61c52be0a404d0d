//! The two phases of Cichoń, Lemiesz and Zawada.

use motesql_synopsis::Estimate;
use motesql_synopsis::papers::{Bins, Kmv, Paper};

use crate::{Accuracy, fused, state_of};

const KMV: Kmv = Kmv { minima: 16 };
const CERTAIN: u32 = 1 << 16;

#[test]
fn the_least_hashes_are_exact_until_full_and_then_unbiased() {
    let paper = Paper::Kmv(KMV);
    let few = state_of(&KMV, &[[7; 15], [0; 15]].concat(), 0);
    assert_eq!(paper.total(&few), Some(Estimate::exact(15.0)));
    for count in [16, 17, 30, 600, 5000] {
        let found = Accuracy::of_total(paper, &vec![1; count]);
        found.bias.assert_near(0.0);
        let variance = paper.standard_error().unwrap().powi(2) * (1.0 - 15.0 / count as f64);
        found.square.assert_near(variance);
    }
    Accuracy::of_total(Paper::Kmv(Kmv { minima: 3 }), &[1; 100]);
}

#[test]
fn the_chance_follows_the_first_estimate() {
    for (count, bins) in [(0, 800), (15, 800), (15, 4), (600, 800), (9000, 800), (900_000, 2)] {
        let state = state_of(&KMV, &vec![1; count], 5);
        let estimate = Paper::Kmv(KMV).total(&state).unwrap().value;
        let chance = (1.594 * f64::from(bins) / estimate * 65_536.0).round().clamp(1.0, 65_536.0);
        assert_eq!(f64::from(KMV.chance_for(&state, bins)), chance, "{count}");
    }
}

#[test]
fn bins_at_their_best_load_have_the_stated_error() {
    let (bins, count) = (200, 10_000.0);
    let chance = 1.594 * f64::from(bins) / count;
    let paper = Paper::Bins(Bins { bins, chance: (chance * 65_536.0) as u32 });
    // A fixed number of motes varies less than a Poisson number, and the logarithm is convex.
    let variance = paper.standard_error().unwrap().powi(2) - 1.0 / count;
    Accuracy::of_total(paper, &vec![1; count as usize])
        .assert_as_in_theory(1.594 * variance / 2.0, variance.sqrt());
}

#[test]
fn both_phases_together_meet_the_papers_bound() {
    let motes = vec![1; 10_000];
    let found = Accuracy::of("two phases", 10_000.0, |salt| {
        let chance = KMV.chance_for(&state_of(&KMV, &motes, salt), 800);
        let state = state_of(&Bins { bins: 800, chance }, &motes, salt);
        Paper::Bins(Bins { bins: 800, chance: CERTAIN }).total(&state).unwrap()
    });
    found.bias.assert_near(0.0);
    assert!(found.square.value.sqrt() < 0.06);
}

#[test]
fn bin_intervals_hold_from_no_ball_to_no_empty_bin() {
    for (bins, chance) in [(2, CERTAIN), (64, CERTAIN), (64, CERTAIN / 100), (800, CERTAIN)] {
        for count in [1, 3, 20, 54, 250, 400, 3000] {
            Accuracy::of_total(Paper::Bins(Bins { bins, chance }), &vec![1; count]);
        }
    }
    let paper = Paper::Bins(Bins { bins: 8, chance: CERTAIN });
    assert_eq!(paper.total(&state_of(&paper, &[1; 500], 0)).unwrap().high, f64::INFINITY);
}

#[test]
fn the_smaller_chance_prevails_in_any_order() {
    let [rare, common] = [9000, 30_000].map(|chance| Bins { bins: 100, chance });
    let [ours, theirs] = [rare, common].map(|bins| state_of(&bins, &[1; 200], 0));
    assert_eq!(fused(&common, &ours, &theirs), ours);
    assert_eq!(fused(&common, &theirs, &ours), ours);
}
