//! The q-digest of Shrivastava et al. 2004: the error of quantiles against the size of a message.

use motesql_planner::Answer;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::field::{Field, Site};
use crate::error::Error;
use crate::experiments::contender::{Contender, DEFAULT, TAG};
use crate::experiments::lab::{Case, Lab, Sweep};
use crate::experiments::line::{Line, RED, Stroke};
use crate::experiments::measure::{Measure, mean};
use crate::experiments::panel::Panel;
use crate::experiments::report::{Experiment, Report};
use crate::experiments::results::Published::{NotGiven, Under};
use crate::experiments::results::Results;
use crate::experiments::trial::Trial;

pub(super) const EXPERIMENT: Experiment =
    Experiment { name: "qdigest", title: "The q-digest: error against message size", run };

const DIGEST: Contender = Contender::new(Line::new("q-digest", RED, Stroke::Dashed), TAG.routing);

const COMPRESSION: Measure = Measure::number("k", "k", 0);
const FRAME: Measure = Measure::number("frame_bytes", "frame bytes", 0);
const ROOT_BYTES: Measure = Measure::number("root_bytes", "bytes in the root's synopsis", 0);
const MEAN_BYTES: Measure = Measure::number("mean_bytes", "bytes in the mean synopsis", 1);
const RANK_ERROR: Measure = Measure::percent("rank_error", "mean rank error");
const WORST_ERROR: Measure = Measure::percent("worst_rank_error", "worst rank error");

const QUARTILES: [f64; 3] = [0.25, 0.5, 0.75];
const SELECT: &str = "SELECT QUANTILE(value, 0.25), MEDIAN(value), QUANTILE(value, 0.75)";

const VALUE_BITS: i32 = 16;

/// The cases that the table sets side by side.
const TABLE_COMPRESSION: f64 = 40.0;
const TABLE_FRAME: f64 = 100.0;

type Terrain = fn(Site, &mut Pcg64Mcg) -> f64;

fn run(lab: &Lab) -> Result<Report, Error> {
    let topology = lab.pick("random:4000:40x40", "random:600:16x16");
    let ks: &[f64] = lab.pick(&[10.0, 20.0, TABLE_COMPRESSION, 80.0], &[10.0, TABLE_COMPRESSION]);
    let frames: &[f64] = lab.pick(&[48.0, TABLE_FRAME, 200.0], &[48.0, TABLE_FRAME]);
    let (network, extent) = (format!("--topology {topology} --range 2"), lab.extent(3, 5, 4));

    let measure = |variant, terrain: Terrain| -> Result<[Results; 2], Error> {
        let scores = |case: Case<Contender>, size: String, epochs| {
            let (field, mut random) =
                (Field::of(topology, case.seed)?, Pcg64Mcg::seed_from_u64(case.seed));
            let mut values = Vec::new();
            let readings = field.readings(|site| {
                let value = (terrain(site, &mut random) * 2f64.powi(VALUE_BITS)).floor();
                values.push(value);
                value
            });
            let trial = Trial::new(case, &network).with(&size).with_file("--readings", readings);
            let run = trial.captured().run(SELECT, epochs)?;
            let answers = run.rows.iter().flat_map(|row| row.answers.iter().zip(QUARTILES));
            let errors: Vec<_> =
                answers.map(|(answer, q)| rank_error(answer.as_ref(), q, &values)).collect();
            let mut scores = run.network_scores();
            scores.push(WORST_ERROR.of(errors.iter().copied().fold(0.0, f64::max)));
            scores.push(RANK_ERROR.of(mean(errors)));
            scores.extend(run.traffic.mean_bytes(0..=0).map(|bytes| ROOT_BYTES.of(bytes)));
            scores.extend(run.traffic.mean_bytes(..).map(|bytes| MEAN_BYTES.of(bytes)));
            Ok(scores)
        };
        let sweep = Sweep {
            variant,
            subjects: &[DIGEST],
            over: Some((COMPRESSION, ks)),
            seeds: extent.seeds,
        };
        // Without loss a digest is the same in every epoch.
        let mut digest =
            lab.sweep(sweep, |case| scores(case, format!("--synopsis qdigest:{}", case.x), 1))?;
        let own = lab.sweep(
            Sweep { subjects: &[DEFAULT], over: Some((FRAME, frames)), ..sweep },
            |case| scores(case, format!("--frame-bytes {}", case.x), extent.epochs),
        )?;
        digest.claim(
            DIGEST,
            WORST_ERROR,
            TABLE_COMPRESSION,
            Under(f64::from(VALUE_BITS) / TABLE_COMPRESSION),
        );
        for y in [RANK_ERROR, ROOT_BYTES, MEAN_BYTES] {
            digest.claim(DIGEST, y, TABLE_COMPRESSION, NotGiven);
        }
        digest.compare_with(&own, TABLE_FRAME);
        Ok([own, digest])
    };
    let pairs =
        [measure("random data", |_, random| random.random())?, measure("correlated data", hills)?];

    let panel = |results| Panel::against(results, RANK_ERROR, ROOT_BYTES);
    Ok(Report {
        method: format!(
            "the three quartiles of {VALUE_BITS}-bit readings on `{network} --routing tag \
             --synopsis qdigest:K`, without loss; {extent}, or one epoch for a digest. Correlated \
             readings are the heights of made-up hills. The default engine, which takes a sample, \
             has frames of {} to {} bytes, and of {TABLE_FRAME} in the table.",
            frames[0],
            frames[frames.len() - 1]
        ),
        panels: pairs.iter().map(|[own, digest]| panel(own).and(panel(digest))).collect(),
        remarks: vec![
            "The source is a lecture whose plots have no numbers in its text, so the only \
             published figure is the bound log₂ σ / k for σ possible values."
                .into(),
            "The digest wins as messages grow: its error shrinks about in proportion to its size \
             and a sample's only with the square root, and most of a tree's messages are small. \
             But a digest needs a tree, where one lost message takes a whole subtree with it."
                .into(),
        ],
        results: pairs.into_iter().flatten().collect(),
    })
}

/// A smooth height from 0 to below 1.
fn hills(Site { x, y, .. }: Site, _: &mut Pcg64Mcg) -> f64 {
    0.5 + 0.3 * (x / 5.0).sin() * (y / 7.0).cos() + 0.19 * ((x + y) / 11.0).sin()
}

/// How far the ranks that `answer` has among `values` are from `q`, as a share of them all.
fn rank_error(answer: Option<&Answer>, q: f64, values: &[f64]) -> f64 {
    let Some(answer) = answer.and_then(|answer| answer.value.as_f64()) else { return 1.0 };
    let below = mean(values.iter().map(|&value| f64::from(value < answer)));
    let up_to = mean(values.iter().map(|&value| f64::from(value <= answer)));
    (q - q.clamp(below, up_to)).abs()
}
