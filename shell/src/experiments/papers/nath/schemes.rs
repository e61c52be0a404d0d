//! Figure 5: every scheme on the realistic field, with even and with skewed readings.

use super::{FIELD, REALISTIC, SKETCH, SUM, trial};
use crate::error::Error;
use crate::experiments::contender::{
    ADAPTIVE_RINGS, DEFAULT, FLOOD, RINGS, RINGS2, STRICT_RINGS, TAG, TAG_ACK, TAG2,
};
use crate::experiments::lab::{Lab, Sweep};
use crate::experiments::measure::{ANSWER, MEAN_ERROR, Measure, RMS_ERROR, SHARE};
use crate::experiments::panel::Panel;
use crate::experiments::papers::field::{Field, Site};
use crate::experiments::report::Report;
use crate::experiments::results::Published::{About, NotGiven, Under};

/// What a mote reads at one foot from the root.
const INTENSITY: f64 = 10_000.0;

const NEAR_FEET: f64 = 3.0;
const NEAR_WEIGHT: Measure = Measure::percent("near_weight", "share of the sum near the root");

pub(super) fn run(lab: &Lab) -> Result<Report, Error> {
    let extent = lab.extent(6, 60, 8);
    let subjects =
        &[DEFAULT, TAG_ACK, FLOOD, ADAPTIVE_RINGS, STRICT_RINGS, RINGS2, RINGS, TAG2, TAG];
    let sweep = Sweep { variant: "uniform data", subjects, over: None, seeds: extent.seeds };
    let mut uniform = lab
        .sweep(sweep, |case| Ok(trial(case, REALISTIC).run(SUM, extent.epochs)?.total_scores()))?;
    let subjects = &[DEFAULT, TAG_ACK, FLOOD, ADAPTIVE_RINGS, RINGS, TAG2, TAG];
    let mut skewed = lab.sweep(Sweep { variant: "skewed data", subjects, ..sweep }, |case| {
        let field = Field::of(FIELD, case.seed)?;
        let readings = field.readings(|site| intensity(&field, site));
        let trial = trial(case, REALISTIC).with_file("--readings", readings);
        let mut scores = trial.run("SELECT SUM(value)", extent.epochs)?.total_scores();
        scores.push(
            NEAR_WEIGHT.of(weight_within(&field, NEAR_FEET) / weight_within(&field, f64::MAX)),
        );
        Ok(scores)
    })?;

    let subjects = &[ADAPTIVE_RINGS, RINGS];
    let whole_plan =
        lab.sweep(Sweep { variant: "plan in one frame", subjects, ..sweep }, |case| {
            Ok(trial(case, REALISTIC)
                .with("--frame-bytes 100")
                .run(SUM, extent.epochs)?
                .total_scores())
        })?;

    for (scheme, share) in [
        (TAG, Under(0.15)),
        (RINGS, About(0.65)),
        (ADAPTIVE_RINGS, About(0.95)),
        (FLOOD, About(1.0)),
    ] {
        uniform.claim(scheme, SHARE, 0.0, share);
    }
    uniform.claim(TAG_ACK, SHARE, 0.0, NotGiven);
    for (scheme, on_uniform, on_skewed) in [
        (TAG, 0.87, 0.99),
        (TAG2, 0.85, 0.98),
        (RINGS, 0.33, 0.19),
        (ADAPTIVE_RINGS, 0.15, 0.16),
        (FLOOD, 0.13, 0.13),
    ] {
        uniform.claim(scheme, RMS_ERROR, 0.0, About(on_uniform));
        skewed.claim(scheme, RMS_ERROR, 0.0, About(on_skewed));
    }
    for results in [&mut uniform, &mut skewed] {
        for scheme in [RINGS, ADAPTIVE_RINGS, FLOOD] {
            results.claim(scheme, MEAN_ERROR, 0.0, NotGiven);
        }
    }

    Ok(Report {
        method: format!(
            "`{SUM}` on `{REALISTIC}`, with `--synopsis {SKETCH}` off the trees; {extent}. Skewed \
             readings fall with the square of the distance from the root, which itself reads 0."
        ),
        panels: vec![
            Panel::of(&uniform, SHARE),
            Panel::of(&uniform, RMS_ERROR),
            Panel::of(&uniform, MEAN_ERROR),
            Panel::of(&skewed, RMS_ERROR),
        ],
        remarks: vec![
            format!(
                "The paper lets a mote move outward only if it hears the ring two further out, \
                 which in so shallow a field few motes have. Taken to the letter \
                 (adaptive-rings:strict) the rule delivers {} of the motes, against {} with no \
                 adapting (rings2). adaptive-rings adds a clause of our own for a mote in a \
                 crowded ring that has no such ring to hear.",
                uniform.show(STRICT_RINGS, SHARE, 0.0),
                uniform.show(RINGS2, SHARE, 0.0),
            ),
            format!(
                "In 48 bytes the plan takes several frames, each of which gives a long, weak link \
                 another chance to put a mote in too low a ring. With `--frame-bytes 100` it takes \
                 one, and rings deliver {} and adaptive-rings {}. The text does not say how its \
                 flood fared, and we found no other cause for a difference in the shares.",
                whole_plan.show(RINGS, SHARE, 0.0),
                whole_plan.show(ADAPTIVE_RINGS, SHARE, 0.0)
            ),
            "With every mote in the answer, theory gives 20 bitmaps an RMS error of 0.78/√20, or \
             17%, and a mean absolute error of 14%. The published 13% for the flood is near the \
             second, so both are shown."
                .into(),
            format!(
                "With skewed data, the motes within {NEAR_FEET} ft of the root hold {} of the sum. \
                 They have short paths, and tag delivers {} of that sum against {} of the uniform \
                 one. We found no cause for the published errors of the trees, which rise with the \
                 skew.",
                skewed.show(TAG, NEAR_WEIGHT, 0.0),
                skewed.show(TAG, ANSWER, 0.0),
                uniform.show(TAG, ANSWER, 0.0),
            ),
            uniform.who_beats_default(RMS_ERROR, 0.0),
            skewed.who_beats_default(RMS_ERROR, 0.0),
        ],
        results: vec![uniform, skewed, whole_plan],
    })
}

fn intensity(field: &Field, site: Site) -> f64 {
    let distance = site.distance_to(field.root);
    if distance > 0.0 { (INTENSITY / distance.powi(2)).round() } else { 0.0 }
}

fn weight_within(field: &Field, feet: f64) -> f64 {
    let near = field.sites.iter().filter(|site| site.distance_to(field.root) <= feet);
    near.map(|&site| intensity(field, site)).sum()
}
