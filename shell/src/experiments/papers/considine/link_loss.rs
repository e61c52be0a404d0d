//! Figure 3: a count on the grid as links lose more.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{ALL, COUNT, ERROR_FROM_LIST, GRID, HIGHEST_LOSS, SIDE, SKETCH, counts};
use crate::error::Error;
use crate::experiments::contender::{LIST, RINGS, TAG, TAG_ACK, TAG2};
use crate::experiments::lab::{Lab, Sweep};
use crate::experiments::line::{GREEN, Line, Stroke};
use crate::experiments::measure::{ANSWER, LINK_LOSS, MEAN_ERROR, MEAN_RING, mean};
use crate::experiments::panel::Panel;
use crate::experiments::report::Report;
use crate::experiments::results::Published::{About, NotGiven, Over, Under};

const TRUE_HOPS: Line = Line::new("list on true hop counts", GREEN, Stroke::Dotted);
const MODEL_EPOCHS: usize = 200;

pub(super) fn run(lab: &Lab) -> Result<Report, Error> {
    let rates: &[f64] =
        lab.pick(&[0.0, 0.05, 0.1, 0.15, 0.2, HIGHEST_LOSS], &[0.0, 0.15, HIGHEST_LOSS]);
    let extent = lab.extent(4, 40, 10);
    let over = (LINK_LOSS, rates);
    let measured =
        counts(lab, &ALL, over, extent, |loss| format!("--topology {GRID} --loss {loss}"))?;
    let model =
        Sweep { variant: "", subjects: &[TRUE_HOPS], over: Some(over), seeds: extent.seeds };
    let mut results = measured.joined(lab.sweep(model, |case| {
        let mut random = Pcg64Mcg::seed_from_u64(case.seed);
        let shares = (0..MODEL_EPOCHS).map(|_| share_over_true_hops(case.x, &mut random));
        Ok(vec![ANSWER.of(mean(shares))])
    })?);
    // Under the same losses a tree never delivers more than LIST, so its error is what it lacks.
    for tree in [TAG, TAG2] {
        for &loss in rates {
            let [own, list] = [tree, LIST].map(|one| results.at(one, ANSWER, loss).value);
            results.add(tree.line, ERROR_FROM_LIST, loss, 1.0 - own / list);
        }
    }

    results.claim(TAG, ANSWER, HIGHEST_LOSS, Under(0.1));
    results.claim(TAG2, ANSWER, HIGHEST_LOSS, Under(0.1));
    results.claim(LIST, ANSWER, HIGHEST_LOSS, About(0.66));
    results.claim(RINGS, ANSWER, HIGHEST_LOSS, About(0.66));
    results.claim(TAG_ACK, ANSWER, HIGHEST_LOSS, NotGiven);
    results.claim(TAG, ERROR_FROM_LIST, 0.15, Over(0.7));
    results.claim(TAG, ERROR_FROM_LIST, HIGHEST_LOSS, About(0.9));
    results.claim(RINGS, ERROR_FROM_LIST, 0.0, About(0.1));
    results.claim(RINGS, ERROR_FROM_LIST, 0.15, About(0.15));
    results.claim(RINGS, ERROR_FROM_LIST, HIGHEST_LOSS, Under(0.2));

    Ok(Report {
        method: format!(
            "`{COUNT}` on `--topology {GRID} --loss P`; {extent}. The paper's SKETCH is rings with \
             `--synopsis {SKETCH}`. It measures errors from LIST's answer, so here they are from \
             the motes that arrived, and for a tree from the list's mean."
        ),
        panels: vec![Panel::of(&results, ANSWER), Panel::of(&results, ERROR_FROM_LIST)],
        remarks: vec![
            format!(
                "Our levels come from a flood through the same lossy air, and a mote that misses \
                 it joins further out, often with fewer parents. At the highest loss the mean ring \
                 is {} under rings and {} under the list, where the true hop count is {}. A model \
                 of the list over true hop counts, with no simulator, delivers {} there.",
                results.show(RINGS, MEAN_RING, HIGHEST_LOSS),
                results.show(LIST, MEAN_RING, HIGHEST_LOSS),
                results.show(LIST, MEAN_RING, 0.0),
                results.show(TRUE_HOPS, ANSWER, HIGHEST_LOSS),
            ),
            "Theory gives 20 bitmaps a mean error of 0.8 × 0.78/√20, or 14%, and the paper's own \
             figure 7 has 13%. We found no cause for its 10% without loss."
                .into(),
            results.who_beats_default(MEAN_ERROR, HIGHEST_LOSS),
        ],
        results: vec![results],
    })
}

/// The share of the grid that reaches its centre in one epoch, if each mote sends to all
/// neighbours that are a hop nearer.
fn share_over_true_hops(loss: f64, random: &mut impl RngExt) -> f64 {
    let hops = |(x, y): (u32, u32)| x.abs_diff(SIDE / 2).max(y.abs_diff(SIDE / 2));
    let mut motes: Vec<_> = (0..SIDE).flat_map(|x| (0..SIDE).map(move |y| (x, y))).collect();
    motes.sort_by_key(|&mote| hops(mote));
    let mut arrives = [[false; SIDE as usize]; SIDE as usize];
    let around = |at: u32| at.saturating_sub(1)..(at + 2).min(SIDE);
    for &(x, y) in &motes {
        let neighbours = around(x).flat_map(|x| around(y).map(move |y| (x, y)));
        let mut parents = neighbours.filter(|&other| hops(other) < hops((x, y)));
        arrives[x as usize][y as usize] = hops((x, y)) == 0
            || parents.any(|(x, y)| arrives[x as usize][y as usize] && !random.random_bool(loss));
    }
    mean(arrives.as_flattened().iter().map(|&arrived| f64::from(arrived)))
}
