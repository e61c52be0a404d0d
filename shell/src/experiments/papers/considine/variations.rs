//! Figures 4 to 7, each of which changes one thing in the scenario of figure 3.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{COUNT, FEWER, GRID, HIGHEST_LOSS, SKETCH, USUAL_LOSS, counts};
use crate::error::Error;
use crate::experiments::contender::{RINGS, TAG_ACK, TAG2};
use crate::experiments::lab::{Lab, Sweep};
use crate::experiments::measure::{ANSWER, LINK_LOSS, MEAN_ERROR, MEAN_RING, Measure, SHARE};
use crate::experiments::panel::Panel;
use crate::experiments::papers::field::Field;
use crate::experiments::report::Report;
use crate::experiments::results::Published::{About, NotGiven, Words};
use crate::experiments::results::Results;
use crate::experiments::trial::Trial;

const NODE_LOSS: Measure = Measure::percent("node_loss", "node loss");
const GRID_SIDE: Measure = Measure::number("side", "motes along a side", 0);

pub(super) fn node_loss(lab: &Lab) -> Result<Report, Error> {
    let (network, extent) =
        (format!("--topology {GRID} --loss {USUAL_LOSS}"), lab.extent(2, 25, 6));
    let results = counts(lab, &FEWER, (NODE_LOSS, loss_rates(lab)), extent, |loss| {
        format!("{network} --node-loss {loss}")
    })?;
    let method = format!("`{COUNT}` on `{network} --node-loss P`; {extent}.");
    let remark = "A mote that is off the air still counts towards the true answer, so no method \
                  can deliver more than the share that is left.";
    Ok(against_loss(results, method, "less than under link loss", remark.into()))
}

pub(super) fn placement(lab: &Lab) -> Result<Report, Error> {
    let (network, extent) = ("--topology random:900:30x30 --range 2.8285", lab.extent(2, 25, 6));
    let results = counts(lab, &FEWER, (LINK_LOSS, loss_rates(lab)), extent, |loss| {
        format!("{network} --loss {loss}")
    })?;
    let method = format!("`{COUNT}` on `{network} --loss P`; {extent}.");
    let remark = format!(
        "The paper's range of 2√2 makes paths shorter than on the grid: without loss the mean ring \
         is {}.",
        results.show(RINGS, MEAN_RING, 0.0)
    );
    Ok(against_loss(results, method, "more than on the grid", remark))
}

pub(super) fn sums(lab: &Lab) -> Result<Report, Error> {
    const SUM: &str = "SELECT SUM(value)";
    let extent = lab.extent(2, 25, 6);
    let over = Some((LINK_LOSS, loss_rates(lab)));
    let results =
        lab.sweep(Sweep { variant: "", subjects: &FEWER, over, seeds: extent.seeds }, |case| {
            let mut random = Pcg64Mcg::seed_from_u64(case.seed);
            let readings = Field::of(GRID, case.seed)?.readings(|_| random.random_range(0..=100));
            let trial = Trial::new(case, &format!("--topology {GRID} --loss {}", case.x));
            let trial = trial.sketching(SKETCH).with_file("--readings", readings);
            Ok(trial.run(SUM, extent.epochs)?.total_scores())
        })?;
    let method = format!(
        "`{SUM}` on `--topology {GRID} --loss P`, with readings drawn evenly from 0 to 100; \
         {extent}."
    );
    let remark = format!(
        "The sum follows the motes that arrive, which over rings are {} at the highest loss.",
        results.show(RINGS, SHARE, HIGHEST_LOSS)
    );
    Ok(against_loss(results, method, "as for a count", remark))
}

pub(super) fn size(lab: &Lab) -> Result<Report, Error> {
    let sides: &[f64] = lab.pick(&[10.0, 20.0, 30.0, 40.0], &[10.0, 20.0, 30.0]);
    let (smallest, largest, extent) = (sides[0], sides[sides.len() - 1], lab.extent(3, 30, 10));
    let mut results = counts(lab, &FEWER, (GRID_SIDE, sides), extent, |side| {
        format!("--topology grid:{side}x{side} --loss {USUAL_LOSS}")
    })?;
    results.claim(RINGS, MEAN_ERROR, smallest, About(0.13));
    results.claim(RINGS, MEAN_ERROR, largest, About(0.14));
    results.claim(TAG2, MEAN_ERROR, smallest, NotGiven);
    results.claim(TAG2, MEAN_ERROR, largest, Words("grows with the size"));
    Ok(Report {
        method: format!("`{COUNT}` on `--topology grid:DxD --loss {USUAL_LOSS}`; {extent}."),
        panels: vec![Panel::of(&results, MEAN_ERROR), Panel::of(&results, ANSWER)],
        remarks: vec![
            "The text does not give the sizes, so its two figures stand at our smallest and \
             largest. The default engine counts exactly while a bit for each mote fits in a frame."
                .into(),
            results.who_beats_default(MEAN_ERROR, largest),
        ],
        results: vec![results],
    })
}

fn loss_rates(lab: &Lab) -> &'static [f64] {
    lab.pick(&[0.0, 0.1, 0.2, HIGHEST_LOSS], &[0.0, HIGHEST_LOSS])
}

/// For the figures of which the text gives no numbers, but only how SKETCH's answer `compares`.
fn against_loss(
    mut results: Results,
    method: String,
    compares: &'static str,
    remark: String,
) -> Report {
    results.claim(RINGS, ANSWER, HIGHEST_LOSS, Words(compares));
    results.claim(TAG2, ANSWER, HIGHEST_LOSS, NotGiven);
    results.claim(TAG_ACK, ANSWER, HIGHEST_LOSS, NotGiven);
    Report {
        method,
        panels: vec![Panel::of(&results, ANSWER), Panel::of(&results, MEAN_ERROR)],
        remarks: vec![remark, results.who_beats_default(MEAN_ERROR, HIGHEST_LOSS)],
        results: vec![results],
    }
}
