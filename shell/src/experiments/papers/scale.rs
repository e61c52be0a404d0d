//! Error and battery life as a network grows, and where exact answers give way to estimates.

use super::battery::{LIFE, MAX_DUTY, SHARE, scores};
use crate::error::Error;
use crate::experiments::contender::Contender;
use crate::experiments::lab::{Lab, Sweep};
use crate::experiments::line::{BLACK, BLUE, Line, Stroke};
use crate::experiments::measure::{self, MOTES, Measure, rms};
use crate::experiments::panel::Panel;
use crate::experiments::report::{Experiment, Report};
use crate::experiments::results::Published::NotGiven;
use crate::experiments::trial::Trial;

pub(super) const EXPERIMENT: Experiment =
    Experiment { name: "scale", title: "Error and battery life from 10 to 100,000 motes", run };

const NETWORK: &str = "--loss 0.1 --mac csma --frame-bytes 100";
const QUERY: &str = "SELECT AVG(temp)";
const EPOCHS: &str = "EPOCH DURATION 60s";

const ERROR: Measure = measure::RMS_ERROR.with_decimals(2);

const CONTENDERS: [Contender; 2] = [
    Contender::routing(Line::new("reliable", BLACK, Stroke::Bold)).learning_for(20, 4),
    Contender::routing(Line::new("broadcast", BLUE, Stroke::Solid)).learning_for(20, 4),
];

/// The sides of the square grids.
const SIDES: [u32; 9] = [3, 6, 10, 18, 32, 45, 64, 100, 316];
const QUICK_SIDES: [u32; 2] = [3, 10];

/// A network is measured for this many epochs of one mote, within the bounds on its epochs.
const MOTE_EPOCHS: u32 = 300_000;

/// In a large network some mote sends a preamble in every epoch. Over fewer epochs, that alone would
/// make it the busiest.
const FEWEST_EPOCHS: u32 = 60;
const QUICK_EPOCHS: u32 = 10;

fn run(lab: &Lab) -> Result<Report, Error> {
    let (sides, most_epochs) = lab.pick((&SIDES[..], 200), (&QUICK_SIDES[..], QUICK_EPOCHS));
    let sizes = Vec::from_iter(sides.iter().map(|&side| f64::from(side * side)));
    let sweep = Sweep { variant: "", subjects: &CONTENDERS, over: Some((MOTES, &sizes)), seeds: 1 };
    let mut results = lab.sweep(sweep, |case| {
        let (side, epochs) = (case.x.sqrt(), MOTE_EPOCHS / case.x as u32);
        let trial = Trial::new(case, NETWORK).with(&format!("--topology grid:{side}x{side}"));
        let run = trial.paced(EPOCHS).run(QUERY, epochs.max(FEWEST_EPOCHS).min(most_epochs))?;
        Ok(scores(&run).into_iter().chain([ERROR.of(rms(run.errors()))]).collect())
    })?;
    for measure in [ERROR, LIFE, SHARE, MAX_DUTY] {
        sizes.iter().for_each(|&motes| results.claim(CONTENDERS[0], measure, motes, NotGiven));
    }
    Ok(Report {
        method: format!(
            "`{QUERY} {EPOCHS}` on square grids with `{NETWORK}`; one seed of {most_epochs} epochs, \
             and of as few as {FEWEST_EPOCHS} on the largest. A full run lets each settle for 20 epochs."
        ),
        panels: [ERROR, LIFE].map(|measure| Panel::of(&results, measure).logarithmic()).into(),
        remarks: vec![
            "The error is against the mean of all motes, so an exact answer that lacks a mote has \
             one too. Under `reliable` it is next to nothing for as long as the planner sends every \
             mote's row, and the battery life falls meanwhile. Where it takes synopses, the error \
             jumps and the life recovers."
                .into(),
            "With synopses a mote sends a fixed number of frames, however large the network is. The \
             busiest still rises a little, since it is the worst of ever more motes, and a few of \
             those repair their routes during the run."
                .into(),
            "A battery is two AA cells, and its own leakage is not counted.".into(),
        ],
        results: vec![results],
    })
}
