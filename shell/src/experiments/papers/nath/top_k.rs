//! Section 6.8: finding the five most frequent values.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use motesql_planner::Value;

use super::{FIELD, REALISTIC};
use crate::error::Error;
use crate::experiments::contender::{ADAPTIVE_RINGS, Contender, DEFAULT, FLOOD};
use crate::experiments::lab::{Case, Lab, Sweep};
use crate::experiments::measure::{BYTES, Measure, SHARE, mean};
use crate::experiments::panel::Panel;
use crate::experiments::papers::field::{Field, Site};
use crate::experiments::report::Report;
use crate::experiments::results::Published::{About, NotGiven};
use crate::experiments::trial::Trial;

const K: usize = 5;
const TOP: &str = "SELECT TOPK(value, 5)";

const SETS: Measure = Measure::number("sets", "sets", 0);
const FRAME: Measure = Measure::number("frame_bytes", "frame bytes", 0);
const RANK_ERROR: Measure = Measure::number("rank_error", "relative rank error", 2);
const SET_ERROR: Measure =
    Measure::number("set_error", "rank error of the five once in their true order", 2);
const LEAD: Measure = Measure::percent("lead", "lead of the first value over the fifth");

const USUAL_SETS: f64 = 10.0;
const USUAL_FRAME: f64 = 48.0;

pub(super) fn run(lab: &Lab) -> Result<Report, Error> {
    let sets: &[f64] = lab.pick(&[2.0, USUAL_SETS, 20.0], &[2.0, USUAL_SETS]);
    let frames: &[f64] = lab.pick(&[28.0, USUAL_FRAME, 100.0, 200.0], &[USUAL_FRAME, 100.0]);
    let extent = lab.extent(2, 25, 4);
    let scores = |case: Case<Contender>, size: String| {
        let field = Field::of(FIELD, case.seed)?;
        let feet = |site: Site| site.distance_to(field.root) as i128;
        let trial = Trial::new(case, REALISTIC).with(&size);
        let run = trial.with_file("--readings", field.readings(feet)).run(TOP, extent.epochs)?;
        let truth = Frequencies::of(field.sites.iter().copied().map(feet));
        let mut scores = run.network_scores();
        let found = run.answers().map(listed_values);
        scores.push(RANK_ERROR.of(mean(found.clone().map(|values| truth.rank_error(&values)))));
        scores.push(SET_ERROR.of(mean(found.map(|values| truth.set_error(values)))));
        scores.push(LEAD.of(truth.lead()));
        Ok(scores)
    };
    let popular = |case: Case<Contender>| scores(case, format!("--synopsis popular:{}", case.x));
    let sweep = Sweep {
        variant: "",
        subjects: &[ADAPTIVE_RINGS],
        over: Some((SETS, sets)),
        seeds: extent.seeds,
    };
    let flooded = Sweep { subjects: &[FLOOD], over: Some((SETS, &[USUAL_SETS])), ..sweep };
    let mut theirs = lab.sweep(sweep, popular)?.joined(lab.sweep(flooded, popular)?);
    let ours = lab
        .sweep(Sweep { subjects: &[DEFAULT], over: Some((FRAME, frames)), ..sweep }, |case| {
            scores(case, format!("--frame-bytes {}", case.x))
        })?;
    theirs.claim(ADAPTIVE_RINGS, RANK_ERROR, USUAL_SETS, About(0.6));
    theirs.claim(ADAPTIVE_RINGS, SET_ERROR, USUAL_SETS, NotGiven);
    theirs.claim(ADAPTIVE_RINGS, BYTES, USUAL_SETS, NotGiven);
    theirs.compare_with(&ours, USUAL_FRAME);

    let is_beaten = theirs.at(ADAPTIVE_RINGS, RANK_ERROR, USUAL_SETS).value
        < ours.at(DEFAULT, RANK_ERROR, USUAL_FRAME).value;
    let winner = if is_beaten { "**the paper's sets**" } else { "the default engine's sample" };
    let panel = |results| Panel::against(results, RANK_ERROR, BYTES);
    Ok(Report {
        method: format!(
            "`{TOP}` on `{REALISTIC} --synopsis popular:S`, where a mote reads its distance from \
             the root in whole feet; {extent}. The default engine, which takes a sample, has \
             frames of {} to {} bytes, and of {USUAL_FRAME} in the table.",
            frames[0],
            frames[frames.len() - 1]
        ),
        panels: vec![panel(&ours).and(panel(&theirs))],
        remarks: vec![
            format!(
                "The most frequent value has only {} more motes than the fifth, and one set knows \
                 a count to no better than a factor of 2. Even the flood, with {} of the motes in \
                 the answer, has an error of {}. The paper's algorithm gives a set of values, and \
                 the text does not say how they were put in order, so the table also has the error \
                 that is left when only the choice of the five counts.",
                theirs.show(FLOOD, LEAD, USUAL_SETS),
                theirs.show(FLOOD, SHARE, USUAL_SETS),
                theirs.show(FLOOD, RANK_ERROR, USUAL_SETS),
            ),
            format!(
                "With frames of {USUAL_FRAME} bytes, the lower rank error is that of {winner}."
            ),
        ],
        results: vec![theirs, ours],
    })
}

fn listed_values(answer: Option<&Value>) -> Vec<i128> {
    let Some(Value::Counts(listed)) = answer else { return Vec::new() };
    listed.iter().map(|(value, _)| value.units).collect()
}

/// How many motes have each value.
struct Frequencies(BTreeMap<i128, u32>);

impl Frequencies {
    fn of(values: impl Iterator<Item = i128>) -> Self {
        let mut counts = BTreeMap::new();
        values.for_each(|value| *counts.entry(value).or_default() += 1);
        Self(counts)
    }

    fn lead(&self) -> f64 {
        let mut counts: Vec<_> = self.0.values().copied().collect();
        counts.sort_by(|a, b| b.cmp(a));
        f64::from(counts[0]) / f64::from(counts[K - 1]) - 1.0
    }

    fn set_error(&self, mut answer: Vec<i128>) -> f64 {
        answer.sort_by_key(|value| Reverse(self.0.get(value)));
        self.rank_error(&answer)
    }

    /// The mean distance of the K places in `answer` from their values' true ranks. Values that tie
    /// may come in any order, and a place left empty counts as the rarest value.
    fn rank_error(&self, answer: &[i128]) -> f64 {
        mean((1..=K).map(|place| {
            let count = answer.get(place - 1).and_then(|value| self.0.get(value));
            let rank = count.map_or(self.0.len(), |count| {
                let ahead = self.0.values().filter(|other| *other > count).count();
                place.clamp(ahead + 1, self.0.values().filter(|other| *other >= count).count())
            });
            place.abs_diff(rank) as f64
        }))
    }
}

#[cfg(test)]
mod tests {

    use super::*;

    #[test]
    fn the_rank_error_forgives_ties_and_not_gaps() {
        let counts = [(1, 9), (2, 7), (3, 7), (4, 5), (5, 4), (6, 2), (7, 1)];
        let truth = Frequencies(counts.into());
        assert_eq!(truth.rank_error(&[1, 3, 2, 4, 5]), 0.0);
        assert_eq!(truth.rank_error(&[4, 2, 3, 1, 6]), 1.4);
        assert_eq!(truth.set_error(vec![4, 2, 3, 1, 6]), 0.2);
        assert_eq!(truth.rank_error(&[1, 2, 3, 4]), 0.4);
    }
}
