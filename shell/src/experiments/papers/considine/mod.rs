//! Considine, Li, Kollios and Byers 2004, sections 4.3.2 and 5. Their TAG1 is `tag` here, and their
//! SKETCH is `rings`.

mod compression;
mod link_loss;
mod variations;

use crate::error::Error;
use crate::experiments::contender::{Contender, DEFAULT, LIST, RINGS, TAG, TAG_ACK, TAG2};
use crate::experiments::lab::{Case, Extent, Lab, Sweep};
use crate::experiments::measure::{Measure, Score, mean};
use crate::experiments::report::Experiment;
use crate::experiments::results::Results;
use crate::experiments::run::Run;
use crate::experiments::trial::Trial;

pub(super) const EXPERIMENTS: [Experiment; 6] = [
    Experiment {
        name: "considine-link-loss",
        title: "Considine, figure 3: link loss",
        run: link_loss::run,
    },
    Experiment {
        name: "considine-node-loss",
        title: "Considine, figure 4: node loss",
        run: variations::node_loss,
    },
    Experiment {
        name: "considine-placement",
        title: "Considine, figure 5: random placement",
        run: variations::placement,
    },
    Experiment {
        name: "considine-sums",
        title: "Considine, figure 6: sums",
        run: variations::sums,
    },
    Experiment {
        name: "considine-size",
        title: "Considine, figure 7: network size",
        run: variations::size,
    },
    Experiment {
        name: "considine-compression",
        title: "Considine, section 4.3.2: compressed sketches",
        run: compression::run,
    },
];

const SIDE: u32 = 30;
const GRID: &str = "grid:30x30";
const USUAL_LOSS: f64 = 0.05;
const SKETCH: &str = "fm:20";
const COUNT: &str = "SELECT COUNT(*)";

const ALL: [Contender; 6] = [DEFAULT, TAG_ACK, LIST, RINGS, TAG, TAG2];

/// The paper's later plots leave out TAG1 and LIST.
const FEWER: [Contender; 4] = [DEFAULT, TAG_ACK, RINGS, TAG2];

/// The paper takes LIST's answer under the same losses as correct. For a count over rings, that is
/// the number of motes that got through.
const ERROR_FROM_LIST: Measure =
    Measure::percent("error_from_list", "mean error from what arrived");

const HIGHEST_LOSS: f64 = 0.3;

/// Counts the motes of the network that `options` gives for each value of a setting.
fn counts(
    lab: &Lab,
    subjects: &[Contender],
    over: (Measure, &[f64]),
    Extent { seeds, epochs }: Extent,
    options: impl Fn(f64) -> String + Sync,
) -> Result<Results, Error> {
    lab.sweep(Sweep { variant: "", subjects, over: Some(over), seeds }, |case: Case<Contender>| {
        let run = Trial::new(case, &options(case.x)).sketching(SKETCH).run(COUNT, epochs)?;
        let mut scores = run.total_scores();
        if [RINGS.line, DEFAULT.line].contains(&case.subject.line) {
            scores.push(error_from_arrivals(&run));
        }
        Ok(scores)
    })
}

fn error_from_arrivals(run: &Run) -> Score {
    let ratios =
        run.totals().zip(run.stats()).map(|(count, stats)| count / stats.contributing as f64);
    ERROR_FROM_LIST.of(mean(ratios.map(|ratio| (ratio - 1.0).abs())))
}
