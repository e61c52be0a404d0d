//! Figure 10: the motes of one region die together.

use std::ops::Range;

use super::{FIELD, REALISTIC, SUM, trial};
use crate::error::Error;
use crate::experiments::contender::{ADAPTIVE_RINGS, DEFAULT, RINGS, RINGS2, STRICT_RINGS, TAG};
use crate::experiments::lab::{Lab, Sweep};
use crate::experiments::measure::{Measure, mean};
use crate::experiments::panel::Panel;
use crate::experiments::papers::field::Field;
use crate::experiments::report::Report;
use crate::experiments::results::Published::{About, NotGiven, Words};

/// The paper's 6 by 8 feet. It does not say where; this lies between the root and one edge.
const REGION: [Range<f64>; 2] = [12.0..18.0, 6.0..14.0];

const EPOCH: Measure = Measure::number("epoch", "epoch", 0);
const LIVE_SHARE: Measure = Measure::percent("share", "live motes in the answer");
const DEAD: Measure = Measure::percent("dead", "motes that die");
const FALL: Measure = Measure::percent("fall", "relative fall in the live motes in the answer");

/// The epochs that one point of the plot is the mean of.
const STEP: usize = 10;

pub(super) fn run(lab: &Lab) -> Result<Report, Error> {
    let (failure, extent) = (lab.pick(300, 30), lab.extent(2, 400, 50));
    let (subjects, end) =
        (&[DEFAULT, ADAPTIVE_RINGS, STRICT_RINGS, RINGS2, RINGS, TAG], extent.epochs as usize);
    let sweep = Sweep { variant: "", subjects, over: Some((EPOCH, &[0.0])), seeds: extent.seeds };
    let mut results = lab.sweep(sweep, |case| {
        let field = Field::of(FIELD, case.seed)?;
        let doomed = field.sites.iter().filter(|site| {
            REGION[0].contains(&site.x) && REGION[1].contains(&site.y) && site.id != field.root.id
        });
        let doomed: Vec<_> = doomed.map(|site| site.id.to_string()).collect();
        let trial =
            trial(case, REALISTIC).with(&format!("--event {failure}:kill:{}", doomed.join(",")));
        let run = trial.without_warm_up().run(SUM, extent.epochs)?;

        let shares: Vec<_> =
            run.stats().map(|stats| stats.contributing as f64 / stats.live as f64).collect();
        let leading_to = |epoch: usize, epochs| mean(shares[epoch - epochs..epoch].iter().copied());
        let steps = (STEP..=end).step_by(STEP);
        let mut scores: Vec<_> =
            steps.map(|epoch| LIVE_SHARE.at(epoch as f64, leading_to(epoch, STEP))).collect();
        let fall = 1.0 - leading_to(end, end - failure) / leading_to(failure, failure / 3);
        scores.push(FALL.at(end as f64, fall));
        scores.push(DEAD.at(failure as f64, doomed.len() as f64 / field.sites.len() as f64));
        Ok(scores)
    })?;

    let (failure, end) = (failure as f64, end as f64);
    results.claim(RINGS2, DEAD, failure, About(0.13));
    results.claim(RINGS, LIVE_SHARE, failure, NotGiven);
    results.claim(RINGS2, LIVE_SHARE, failure, Words("more than rings"));
    results.claim(ADAPTIVE_RINGS, LIVE_SHARE, failure, Words("more than rings2"));
    results.claim(ADAPTIVE_RINGS, LIVE_SHARE, end, Words("almost all"));
    results.claim(RINGS2, FALL, end, About(0.12));

    let [across, along] = REGION;
    Ok(Report {
        method: format!(
            "`{SUM}` on `{REALISTIC}`, with `--event {failure}:kill:IDS` for the motes at x from \
             {} to {} and y from {} to {}; {extent}, with no warm-up. A point is the mean of the \
             {STEP} epochs before it. The fall is from the last third of the time before the \
             failure to all the time after it.",
            across.start, across.end, along.start, along.end
        ),
        panels: vec![
            Panel::of(&results, LIVE_SHARE).titled(&format!("the region fails at epoch {failure}")),
        ],
        remarks: vec![
            "The text does not say where its region lies. That decides how many live motes have \
             their only paths through it, and so the size of the fall."
                .into(),
            format!(
                "adaptive-rings goes from {} in the {STEP} epochs after the failure to {} at the \
                 end. A way around the hole needs rings further out than any that the flood made, \
                 and the paper's rule moves a mote only into a ring that it hears. So to the letter \
                 it ends at {}, and any recovery is owed to the clause that we added.",
                results.show(ADAPTIVE_RINGS, LIVE_SHARE, failure + STEP as f64),
                results.show(ADAPTIVE_RINGS, LIVE_SHARE, end),
                results.show(STRICT_RINGS, LIVE_SHARE, end),
            ),
        ],
        results: vec![results],
    })
}
