//! The default engine beside the papers' best method, for the four aggregates that matter most.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::field::Field;
use super::nath::{FIELD, REALISTIC};
use crate::error::Error;
use crate::experiments::contender::{ADAPTIVE_RINGS, Contender, DEFAULT, RINGS};
use crate::experiments::lab::{Case, Extent, Lab, Sweep};
use crate::experiments::measure::{
    BYTES, ENERGY, FRAMES, Measure, RMS_ERROR, SHARE, Score, mean, rms,
};
use crate::experiments::panel::Panel;
use crate::experiments::report::{Experiment, Report};
use crate::experiments::results::Published::{About, NotGiven};
use crate::experiments::results::Results;
use crate::experiments::run::Run;
use crate::experiments::trial::Trial;

pub(super) const EXPERIMENT: Experiment =
    Experiment { name: "headline", title: "The default engine against the papers' best", run };

const SIZE: Measure = Measure::number("size", "bitmaps or values", 0);
const FRAME: Measure = Measure::number("frame_bytes", "frame bytes", 0);
const DEVIATIONS: Measure =
    Measure::number("rms_deviations", "RMS error in standard deviations", 2).pooled_as_rms();
const RANK: Measure = Measure::number("rms_rank", "RMS error in rank", 3).pooled_as_rms();
const HOLDING: Measure = Measure::percent("holding", "intervals that hold");

const USUAL_FRAME: f64 = 48.0;

/// The mean and the standard deviation of the readings.
const ROOM: [f64; 2] = [20.0, 2.0];

struct Aggregate {
    name: &'static str,
    argument: &'static str,
    error: Measure,
    /// The papers' synopsis, with `N` for its size.
    synopsis: &'static str,
    /// The size in the table, which for a sketch is the papers' own.
    usual_size: f64,
    /// About the largest that fits 100 bytes.
    largest_size: f64,
}

const SKETCHED: Aggregate = Aggregate {
    name: "COUNT",
    argument: "*",
    error: RMS_ERROR,
    synopsis: "fm:N:rle",
    usual_size: 20.0,
    largest_size: 80.0,
};

const AGGREGATES: [Aggregate; 4] = [
    SKETCHED,
    Aggregate { name: "SUM", argument: "value", ..SKETCHED },
    Aggregate { name: "AVG", argument: "value", error: DEVIATIONS, largest_size: 40.0, ..SKETCHED },
    Aggregate {
        name: "MEDIAN",
        argument: "value",
        error: RANK,
        synopsis: "sample:N",
        usual_size: 16.0,
        largest_size: 40.0,
    },
];

const NETWORKS: [(&str, &str); 3] = [
    ("Nath's field", REALISTIC),
    ("Nath's field with collisions", "--topology random:600:20x20 --loss mica --mac csma"),
    ("a grid at 30% loss", "--topology grid:30x30 --loss 0.3"),
];

fn run(lab: &Lab) -> Result<Report, Error> {
    let (extent, brief) = (lab.extent(4, 200, 6), lab.extent(4, 80, 6));
    let (mut panels, mut results) = (Vec::new(), Vec::new());
    for aggregate in &AGGREGATES {
        let [theirs, ours] = aggregate.compare(lab, extent)?;
        let panel = |results| Panel::against(results, aggregate.error, BYTES);
        panels.push(panel(&ours).and(panel(&theirs)));
        results.extend([theirs, ours]);
    }
    for (variant, network) in NETWORKS {
        let subjects = &[DEFAULT.learning_for(40, 1), ADAPTIVE_RINGS, RINGS];
        let sweep = Sweep { variant, subjects, over: None, seeds: brief.seeds };
        let mut found = lab.sweep(sweep, |case| {
            let trial = Trial::new(case, network).sketching("fm:20");
            Ok(trial.run("SELECT COUNT(*)", brief.epochs)?.network_scores())
        })?;
        found.claim(ADAPTIVE_RINGS, SHARE, 0.0, NotGiven);
        [SHARE, FRAMES, ENERGY].into_iter().for_each(|of| found.claim(RINGS, of, 0.0, NotGiven));
        results.push(found);
    }
    let [middle, deviation] = ROOM;
    Ok(Report {
        method: format!(
            "each aggregate alone on `{REALISTIC}`, of readings on a bell curve at {middle} ± \
             {deviation}; {extent}. Adaptive Rings carries `fm:N:rle`, or for MEDIAN `sample:N`. \
             The default engine has frames of 28 to 100 bytes, and of {USUAL_FRAME} in the table. \
             Shares and costs are of `COUNT(*)`, over {brief}; there a full run lets the default \
             engine settle for 40 epochs."
        ),
        panels,
        remarks: vec![
            "The plots go by the bytes that were sent, with all headers and control traffic. \
             Frames far from the root are seldom full."
                .into(),
            "An interval speaks of the motes that got through, and is held here to the truth of \
             all of them."
                .into(),
        ],
        results,
    })
}

impl Aggregate {
    /// The papers' results and the default engine's.
    fn compare(&self, lab: &Lab, extent: Extent) -> Result<[Results; 2], Error> {
        let (usual, largest) = (self.usual_size, self.largest_size);
        let sizes = lab.pick(vec![usual / 2.0, usual, usual * 1.5, largest], vec![usual]);
        let frames: &[f64] = lab.pick(&[28.0, 38.0, USUAL_FRAME, 100.0], &[28.0, USUAL_FRAME]);
        let (subjects, over) = (&[ADAPTIVE_RINGS], Some((SIZE, &sizes[..])));
        let sweep = Sweep { variant: self.name, subjects, over, seeds: extent.seeds };
        let mut theirs = lab.sweep(sweep, |case| {
            let frame = if case.x > usual { 100.0 } else { USUAL_FRAME };
            let synopsis = self.synopsis.replace('N', &case.x.to_string());
            self.measure(case, &format!("--frame-bytes {frame} --synopsis {synopsis}"), extent)
        })?;
        let own = Sweep { subjects: &[DEFAULT], over: Some((FRAME, frames)), ..sweep };
        let ours = lab
            .sweep(own, |case| self.measure(case, &format!("--frame-bytes {}", case.x), extent))?;

        let published = if self.name == "SUM" { About(0.15) } else { NotGiven };
        theirs.claim(ADAPTIVE_RINGS, self.error, usual, published);
        theirs.claim(ADAPTIVE_RINGS, HOLDING, usual, NotGiven);
        theirs.claim(ADAPTIVE_RINGS, BYTES, usual, NotGiven);
        theirs.compare_with(&ours, USUAL_FRAME);
        Ok([theirs, ours])
    }

    fn measure(
        &self,
        case: Case<Contender>,
        size: &str,
        extent: Extent,
    ) -> Result<Vec<Score>, Error> {
        let (mut random, mut values) = (Pcg64Mcg::seed_from_u64(case.seed), Vec::new());
        let readings = Field::of(FIELD, case.seed)?.readings(|_| {
            let value = room_temperature(&mut random);
            values.push(value);
            format!("{value:.2}")
        });
        let trial = Trial::new(case, REALISTIC).with(size).with_file("--readings", readings);
        let run = trial.run(&format!("SELECT {}({})", self.name, self.argument), extent.epochs)?;

        let middle = mean(values.iter().copied());
        let deviation = rms(values.iter().map(|value| value - middle));
        let share_below = |answer| mean(values.iter().map(|&value| f64::from(value < answer)));
        let error = match self.error {
            DEVIATIONS => rms(run.totals().map(|answer| (answer - middle) / deviation)),
            RANK => rms(run.totals().map(|answer| share_below(answer) - 0.5)),
            _ => rms(run.errors()),
        };
        let mut scores = run.network_scores();
        scores.extend([self.error.of(error), HOLDING.of(share_holding(&run))]);
        Ok(scores)
    }
}

/// A normal draw by Box and Muller's transform, to two decimals.
fn room_temperature(random: &mut Pcg64Mcg) -> f64 {
    let ([radius, angle], [middle, deviation]) = (random.random::<[f64; 2]>(), ROOM);
    let normal = (-2.0 * (1.0 - radius).ln()).sqrt() * (TAU * angle).cos();
    (100.0 * (middle + deviation * normal)).round() / 100.0
}

fn share_holding(run: &Run) -> f64 {
    mean(run.rows.iter().map(|row| {
        let holds = || {
            let [low, high] = row.answers[0].as_ref()?.bounds.as_ref()?;
            let truth = row.truth.as_ref()?[0].as_ref()?.as_f64()?;
            Some((low.as_f64()?..=high.as_f64()?).contains(&truth))
        };
        f64::from(holds() == Some(true))
    }))
}
