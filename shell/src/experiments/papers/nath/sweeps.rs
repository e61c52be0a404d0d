//! Figures 6 to 9: the schemes as loss rises, and as the field fills.

use super::{FIELD, PLOTTED, SUM, trial};
use crate::error::Error;
use crate::experiments::contender::{ADAPTIVE_RINGS, FLOOD, RINGS, TAG, TAG_ACK};
use crate::experiments::lab::{Lab, Sweep};
use crate::experiments::measure::{
    ENERGY, FRAMES, LINK_LOSS, MEAN_RING, MOTES, Measure, RING_ONE, RMS_ERROR, SHARE,
};
use crate::experiments::panel::Panel;
use crate::experiments::report::Report;
use crate::experiments::results::Published::{About, NotGiven, Words};

const RANGE: Measure = Measure::number("range", "range in feet", 0);

/// That of the paper's realistic model. It gives none for even loss.
const MICA_RANGE: f64 = 6.0;

pub(super) fn loss(lab: &Lab) -> Result<Report, Error> {
    let rates: &[f64] = lab.pick(&[0.1, 0.3, 0.6, 0.8], &[0.1, 0.6]);
    let extent = lab.extent(3, 30, 4);
    let measure = |case, range: f64, loss: f64| {
        let network = format!("--topology {FIELD} --range {range} --loss {loss}");
        Ok(trial(case, &network).run(SUM, extent.epochs)?.total_scores())
    };
    let sweep = Sweep {
        variant: "",
        subjects: &PLOTTED,
        over: Some((LINK_LOSS, rates)),
        seeds: extent.seeds,
    };
    let mut results = lab.sweep(sweep, |case| measure(case, MICA_RANGE, case.x))?;
    let ranges = [2.0, 3.0, 4.0, MICA_RANGE];
    let by_range = lab.sweep(
        Sweep { variant: "10% loss", subjects: &[TAG], over: Some((RANGE, &ranges)), ..sweep },
        |case| measure(case, case.x, 0.1),
    )?;

    results.claim(TAG, RMS_ERROR, 0.1, About(0.36));
    for scheme in [RINGS, ADAPTIVE_RINGS, FLOOD] {
        results.claim(scheme, RMS_ERROR, 0.1, About(0.15));
    }
    results.claim(ADAPTIVE_RINGS, RMS_ERROR, 0.6, Words("as the flood's"));

    results.claim(FLOOD, RMS_ERROR, 0.6, NotGiven);
    results.claim(ADAPTIVE_RINGS, SHARE, 0.6, NotGiven);

    let trees = ranges.map(|range| {
        let [error, ring] =
            [RMS_ERROR, MEAN_RING].map(|measure| by_range.show(TAG, measure, range));
        format!("{error} at {range} ft (mean ring {ring})")
    });
    Ok(Report {
        method: format!("`{SUM}` on `--topology {FIELD} --range {MICA_RANGE} --loss P`; {extent}."),
        panels: vec![Panel::of(&results, RMS_ERROR), Panel::of(&results, SHARE)],
        remarks: vec![
            format!(
                "The text gives no range for this experiment, and we kept that of its realistic \
                 model. A tree's error depends on it through the number of hops: at 10% loss, \
                 tag's is {}.",
                trees.join(", ")
            ),
            format!(
                "At 60% loss, adaptive-rings has {} motes in ring 1. Only the root takes their own \
                 readings, and both copies of one are lost in 36% of epochs, which the flood's \
                 other paths make up for.",
                results.show(ADAPTIVE_RINGS, RING_ONE, 0.6)
            ),
            "The sketch's own RMS error is 17% in theory, as under figure 5, so no routing should \
             reach the published 15% in the long run."
                .into(),
            results.who_beats_default(RMS_ERROR, 0.1),
            results.who_beats_default(RMS_ERROR, 0.6),
        ],
        results: vec![results, by_range],
    })
}

pub(super) fn density(lab: &Lab) -> Result<Report, Error> {
    let (sparse, usual) = (100.0, 600.0);
    let (all, few) = ([sparse, 200.0, 400.0, usual], [sparse, usual]);
    let (over, extent) = (Some((MOTES, lab.pick(&all[..], &few))), lab.extent(3, 20, 4));
    let sweep = Sweep { variant: "", subjects: &PLOTTED, over, seeds: extent.seeds };
    let mut results = lab.sweep(sweep, |case| {
        let network = format!("--topology random:{}:20x20 --loss mica", case.x);
        Ok(trial(case, &network).run(SUM, extent.epochs)?.total_scores())
    })?;

    results.claim(TAG, RMS_ERROR, sparse, Words("as when dense"));
    results.claim(TAG, RMS_ERROR, usual, About(0.87));
    results.claim(ADAPTIVE_RINGS, RMS_ERROR, sparse, Words("worse than when dense"));
    results.claim(ADAPTIVE_RINGS, RMS_ERROR, usual, About(0.15));
    results.claim(TAG, ENERGY, usual, Words("the least"));
    results.claim(RINGS, ENERGY, usual, Words("as tag"));
    results.claim(ADAPTIVE_RINGS, ENERGY, usual, Words("slightly more"));
    results.claim(FLOOD, ENERGY, usual, Words("the most"));
    results.claim(TAG_ACK, ENERGY, usual, NotGiven);

    Ok(Report {
        method: format!("`{SUM}` on `--topology random:N:20x20 --loss mica`; {extent}."),
        panels: [RMS_ERROR, SHARE, ENERGY, FRAMES].map(|y| Panel::of(&results, y)).into(),
        remarks: vec![
            "Energy is all the time that an nRF52840's radio is on, where the paper prices the \
             messages of a Mica mote. Listening takes most of ours, so only the order of the \
             methods compares."
                .into(),
            results.who_beats_default(RMS_ERROR, sparse),
        ],
        results: vec![results],
    })
}
