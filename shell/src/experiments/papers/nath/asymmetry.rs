//! Section 6.5: links that work in one direction only.

use motesql_sim::Loss;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{FIELD, SUM, trial};
use crate::error::Error;
use crate::experiments::contender::{ADAPTIVE_RINGS, DEFAULT, RINGS, TAG, TAG_ACK};
use crate::experiments::lab::{Lab, Sweep};
use crate::experiments::measure::{Measure, RMS_ERROR, SHARE};
use crate::experiments::panel::Panel;
use crate::experiments::papers::field::Field;
use crate::experiments::report::Report;
use crate::experiments::results::Published::{About, NotGiven, Under};

const ONE_WAY: Measure = Measure::percent("one_way", "one-way links");
const DROP: Measure = Measure::percent("drop", "fall in the motes in the answer");

/// The share of one-way links that the table is for: the middle of the sweep.
const MIDDLE: f64 = 0.3;

pub(super) fn run(lab: &Lab) -> Result<Report, Error> {
    let shares: &[f64] = lab.pick(&[0.0, MIDDLE, 2.0 * MIDDLE], &[0.0, MIDDLE]);
    let (subjects, extent) =
        (&[DEFAULT, TAG_ACK, ADAPTIVE_RINGS, RINGS, TAG], lab.extent(3, 15, 4));
    let sweep = Sweep { variant: "", subjects, over: Some((ONE_WAY, shares)), seeds: extent.seeds };
    let mut results = lab.sweep(sweep, |case| {
        let field = Field::of(FIELD, case.seed)?;
        let trial = trial(case, &format!("--root {}", field.root.id));
        let trial = trial.with_file("--links", links(&field, case.x, case.seed));
        Ok(trial.run(SUM, extent.epochs)?.total_scores())
    })?;
    for scheme in subjects {
        for &share in shares {
            let [before, after] = [0.0, share].map(|x| results.at(*scheme, SHARE, x).value);
            results.add(scheme.line, DROP, share, 1.0 - after / before);
        }
    }
    results.claim(TAG, DROP, MIDDLE, About(0.15));
    results.claim(RINGS, DROP, MIDDLE, About(0.1));
    results.claim(ADAPTIVE_RINGS, DROP, MIDDLE, Under(0.03));
    results.claim(TAG_ACK, DROP, MIDDLE, NotGiven);

    Ok(Report {
        method: format!(
            "`{SUM}` with `--links` made from `--topology {FIELD} --loss mica`, where a share of \
             the pairs of motes lose one direction, at random; {extent}. A fall is relative to the \
             case without one-way links."
        ),
        panels: vec![Panel::of(&results, SHARE), Panel::of(&results, DROP)],
        remarks: vec![
            "The text gives neither its model of asymmetry nor what it means by accuracy. Both are \
             our own, and the published figures stand at the middle of our sweep, so they compare \
             in order and not in size."
                .into(),
            results.who_beats_default(RMS_ERROR, MIDDLE),
        ],
        results: vec![results],
    })
}

/// A file for `--links`. With one seed, a greater share only takes more links away.
fn links(field: &Field, one_way: f64, seed: u64) -> String {
    let (mut file, mut random) = (String::from("src,dst,pdr\n"), Pcg64Mcg::seed_from_u64(seed));
    for (index, &first) in field.sites.iter().enumerate() {
        for &second in &field.sites[..index] {
            let delivery = Loss::Mica.delivery_at(first.distance_to(second));
            if delivery == 0.0 {
                continue;
            }
            let (from, to) =
                if random.random() { (first.id, second.id) } else { (second.id, first.id) };
            file += &format!("{from},{to},{delivery}\n");
            if random.random::<f64>() >= one_way {
                file += &format!("{to},{from},{delivery}\n");
            }
        }
    }
    file
}
