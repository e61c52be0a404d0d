//! Figure 12: how evenly a sample draws on the motes.

use std::collections::BTreeMap;

use motesql_planner::Value;

use super::{FIELD, REALISTIC};
use crate::error::Error;
use crate::experiments::contender::{ADAPTIVE_RINGS, DEFAULT, TAG, TAG_ACK};
use crate::experiments::lab::{Lab, Sweep};
use crate::experiments::line::THEORY;
use crate::experiments::measure::{Measure, Score, mean};
use crate::experiments::panel::Panel;
use crate::experiments::papers::field::{Field, Site};
use crate::experiments::report::Report;
use crate::experiments::results::Published::{NotGiven, Words};
use crate::experiments::run::Run;
use crate::experiments::trial::Trial;

const SAMPLE: &str = "SELECT SAMPLE(nodeid, 5)";

const DISTANCE: Measure = Measure::number("distance", "feet from the root", 0);
const PICKS: Measure = Measure::number("picks", "a mote's picks over its fair share", 2);
const SCATTER: Measure = Measure::number("scatter", "χ² of the picks per degree of freedom", 2);

/// Motes are grouped by distance in bands of this many feet. The last takes in the corners.
const BAND_FEET: f64 = 2.0;
const BANDS: usize = 6;

pub(super) fn run(lab: &Lab) -> Result<Report, Error> {
    let extent = lab.extent(2, 200, 20);
    let subjects = &[DEFAULT, TAG_ACK.sketching(), ADAPTIVE_RINGS, TAG.sketching()];
    let sweep = Sweep { variant: "", subjects, over: None, seeds: extent.seeds };
    let mut overall = lab.sweep(sweep, |case| {
        let run = Trial::new(case, REALISTIC).sketching("sample:5").run(SAMPLE, extent.epochs)?;
        let mut scores = run.network_scores();
        scores.extend(evenness(&run, &Field::of(FIELD, case.seed)?));
        Ok(scores)
    })?;
    let mut by_distance = overall.split_off(PICKS, DISTANCE);
    for band in [0, BANDS - 1] {
        by_distance.add(THEORY, PICKS, middle_of(band), 1.0);
    }
    overall.claim(TAG, SCATTER, 0.0, Words("far from uniform"));
    overall.claim(ADAPTIVE_RINGS, SCATTER, 0.0, Words("close to uniform"));
    overall.claim(TAG_ACK, SCATTER, 0.0, NotGiven);

    Ok(Report {
        method: format!(
            "`{SAMPLE}` on `{REALISTIC} --synopsis sample:5`; {extent}, where the paper has 10,000 \
             samples. Over a tree, a sample by lowest priorities has the distribution of RanSub."
        ),
        panels: vec![Panel::of(&by_distance, PICKS), Panel::of(&overall, SCATTER)],
        remarks: vec![
            "A uniform sample has a χ² of 1 per degree of freedom, and a biased one's grows with \
             the number of samples. Ids are scattered over the field, so the plot groups the motes \
             by distance, which is what the bias follows."
                .into(),
        ],
        results: vec![overall, by_distance],
    })
}

fn evenness(run: &Run, field: &Field) -> Vec<Score> {
    let mut picks: BTreeMap<i128, f64> = BTreeMap::new();
    for answer in run.answers() {
        if let Some(Value::List(ids)) = answer {
            ids.iter().for_each(|id| *picks.entry(id.units).or_default() += 1.0);
        }
    }
    let picks_of = |site: &Site| picks.get(&site.id.0.into()).copied().unwrap_or(0.0);
    let (fair, motes) = (mean(field.sites.iter().map(picks_of)), field.sites.len() as f64);
    let chi_square: f64 =
        field.sites.iter().map(|site| (picks_of(site) - fair).powi(2) / fair).sum();

    let band_of =
        |site: &Site| ((site.distance_to(field.root) / BAND_FEET) as usize).min(BANDS - 1);
    let bands = (0..BANDS).map(|band| {
        let members = field.sites.iter().filter(|site| band_of(site) == band);
        PICKS.at(middle_of(band), mean(members.map(picks_of)) / fair)
    });
    bands.chain([SCATTER.of(chi_square / (motes - 1.0))]).collect()
}

fn middle_of(band: usize) -> f64 {
    (band as f64 + 0.5) * BAND_FEET
}
