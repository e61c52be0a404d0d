//! Figure 1: the error of the second phase against C, the number of balls that it aims to throw.

use motesql_synopsis::papers::{Bins, Kmv, Paper};

use super::{BINS, MINIMA, PROMISED_ERROR};
use crate::error::Error;
use crate::experiments::lab::{Case, Lab, Sweep};
use crate::experiments::line::{DEFAULT_ENGINE, GREEN, Line, Stroke, THEORY};
use crate::experiments::measure::{Measure, RMS_ERROR, Score, mean, rms};
use crate::experiments::panel::Panel;
use crate::experiments::papers::estimator::{default_error, filled, published_ratio, salts};
use crate::experiments::report::Report;
use crate::experiments::results::Published::{About, Over, Under};

const BALLS: Line = Line::new("balls and bins", GREEN, Stroke::Solid);

const LOAD: Measure = Measure::number("load", "C/m", 2);
const ERROR: Measure = RMS_ERROR.with_decimals(2);
const BEST: Measure = Measure::number("best_load", "C/m of the least error", 2);
const KEPT: Measure = Measure::percent("within_promise", "runs whose standard error is under 6%");

const MOTES: u32 = 10_000;
const BEST_LOAD: f64 = 1.594;

/// The loads run from half the best to twice it, in this many equal ratios on each side.
const STEPS_EACH_WAY: i32 = 3;

/// A chance of one, as [`Bins`] take it.
const CERTAIN: f64 = 65_536.0;

pub(super) fn run(lab: &Lab) -> Result<Report, Error> {
    let (seeds, draws) = lab.pick((6, 2000), (2, 400));
    let curve = Sweep { variant: "", subjects: &[BALLS], over: None, seeds };
    let mut overall = lab.sweep(curve, |case| Ok(second_phase(case, draws)))?;
    let mut by_load = overall.split_off(ERROR, LOAD);
    let whole = Sweep { variant: "both phases", subjects: &[DEFAULT_ENGINE, BALLS], ..curve };
    let mut both = lab.sweep(whole, |case| Ok(complete_count(case, draws)))?;

    for load in loads() {
        by_load.add(THEORY, ERROR, load, theory(load));
        by_load.add(DEFAULT_ENGINE, ERROR, load, both.at(DEFAULT_ENGINE, ERROR, 0.0).value);
    }
    overall.claim(BALLS, BEST, 0.0, About(BEST_LOAD));
    by_load.claim(BALLS, ERROR, BEST_LOAD, About((theory(BEST_LOAD) * 1e4).round() / 1e4));
    both.claim(BALLS, ERROR, 0.0, Under(PROMISED_ERROR));
    both.claim(BALLS, KEPT, 0.0, Over(0.99));

    Ok(Report {
        method: format!(
            "the synopses alone, with no network: {} draws of {MOTES} motes, with m = {BINS} bins. \
             In the plot each mote throws a ball with the chance C/n; with both phases, that \
             chance comes from k = {MINIMA} minima. The default engine's sketch has the same \
             {BINS} bits.",
            seeds as usize * draws
        ),
        panels: vec![Panel::of(&by_load, ERROR)],
        remarks: vec![
            "The published error and the dotted line are the paper's formula 20. The curve is flat \
             near its least, which is therefore taken from a cubic fitted to all the points."
                .into(),
            format!(
                "That formula is of the first order, and so too low where few bins stay empty, \
                 which moves the true least a little down. At twice the best load it gives {}, and \
                 we measure {}.",
                by_load.show(THEORY, ERROR, 2.0 * BEST_LOAD),
                by_load.at(BALLS, ERROR, 2.0 * BEST_LOAD),
            ),
            "For a count this large, well-loaded bins make better use of their bits than the \
             default engine's sketch. They need a first phase to set the chance, and cannot add up \
             readings."
                .into(),
        ],
        results: vec![overall, by_load, both],
    })
}

fn loads() -> impl Iterator<Item = f64> {
    (-STEPS_EACH_WAY..=STEPS_EACH_WAY).map(|step| load_at(step.into()))
}

fn load_at(step: f64) -> f64 {
    BEST_LOAD * (step / f64::from(STEPS_EACH_WAY)).exp2()
}

/// The paper's formula 20.
fn theory(load: f64) -> f64 {
    let bins = f64::from(BINS);
    ((load.exp_m1() - load * load * bins / f64::from(MOTES)) / bins).sqrt() / load
}

fn error_with(chance: u32, salt: u64) -> f64 {
    let bins = Paper::Bins(Bins { bins: BINS, chance });
    published_ratio(bins, &filled(&bins, MOTES, 1, salt), MOTES) - 1.0
}

fn second_phase(case: Case<Line>, draws: usize) -> Vec<Score> {
    let error_at = |load: f64| {
        let chance = (CERTAIN * load * f64::from(BINS) / f64::from(MOTES)).round() as u32;
        rms(salts(case.seed, draws).map(|salt| error_with(chance, salt)))
    };
    let errors: Vec<_> = loads().map(error_at).collect();
    let curve = loads().zip(&errors).map(|(load, &error)| ERROR.at(load, error));
    curve.chain([BEST.of(load_at(least_of_cubic(&errors)))]).collect()
}

fn complete_count(case: Case<Line>, draws: usize) -> Vec<Score> {
    let salts = salts(case.seed, draws);
    if case.subject == DEFAULT_ENGINE {
        return vec![ERROR.of(rms(salts.map(|salt| default_error(BINS, MOTES, 1, salt))))];
    }
    let first = Kmv { minima: MINIMA };
    let (errors, loads): (Vec<_>, Vec<_>) = salts
        .map(|salt| {
            let chance = first.chance_for(&filled(&first, MOTES, 1, salt), BINS);
            let balls = f64::from(chance) / CERTAIN * f64::from(MOTES);
            (error_with(chance, salt), balls / f64::from(BINS))
        })
        .unzip();
    let kept = loads.iter().map(|&load| f64::from(theory(load) < PROMISED_ERROR));
    vec![ERROR.of(rms(errors)), KEPT.of(mean(kept))]
}

/// Where the least-squares cubic through `values` is least, in steps from the middle one.
fn least_of_cubic(values: &[f64]) -> f64 {
    let reach = (values.len() / 2) as f64;
    let steps = || (0..values.len()).map(|index| index as f64 - reach);
    let moment = |power| mean(steps().map(|step| step.powi(power)));
    // Over steps that lie evenly about 0 these terms are orthogonal, so each is fitted alone.
    let weight_of = |term: &dyn Fn(f64) -> f64| {
        mean(steps().zip(values).map(|(step, value)| term(step) * value))
            / rms(steps().map(term)).powi(2)
    };
    let (level, tilt) = (moment(2), moment(4) / moment(2));
    let (square, cube) = (weight_of(&|x| x * x - level), weight_of(&|x| x * (x * x - tilt)));
    let linear = weight_of(&|x| x) - cube * tilt;
    let root = -linear / (square + (square * square - 3.0 * cube * linear).max(0.0).sqrt());
    root.clamp(-reach, reach)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fit_finds_the_least_of_the_formula() {
        // The curve is no cubic, so the fit is less true the further its least is off the middle.
        for (shift, tolerance) in [(1.0, 0.01), (0.8, 0.02), (1.25, 0.06)] {
            let errors: Vec<_> = loads().map(|load| theory(shift * load)).collect();
            let found = shift * load_at(least_of_cubic(&errors));
            assert!((found / BEST_LOAD - 1.0).abs() < tolerance, "{found} for a shift of {shift}");
        }
    }
}
