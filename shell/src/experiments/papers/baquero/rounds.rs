//! Sections 5 and 6: when motes without a leader stop, and how they wait for lost messages.

use motesql_sim::{Consensus, EpochStats};

use crate::error::Error;
use crate::experiments::contender::{Contender, DEFAULT};
use crate::experiments::lab::{Case, Lab, Sweep};
use crate::experiments::line::Stroke::{Dashed, Dotted, Solid};
use crate::experiments::line::{BLUE, GREEN, GREY, Line, ORANGE, PINK, RED};
use crate::experiments::measure::{FRAMES, MEAN_ERROR, Measure, SHARE, Score, mean};
use crate::experiments::panel::Panel;
use crate::experiments::report::Report;
use crate::experiments::results::Published::{NotGiven, Words};
use crate::experiments::trial::Trial;

const COUNT: &str = "SELECT COUNT(*)";
const SKETCH: &str = "extrema:50";

const DIAMETER: Measure = Measure::number("diameter", "diameter in hops", 0);
const TIMEOUT: Measure = Measure::number("timeout", "time-out percentile", 0);
const ROUNDS: Measure = Measure::number("rounds", "rounds until the last mote stops", 1);
const SETTLED: Measure = Measure::number("settled_ms", "ms until the last mote stops", 0);
const AGREEING: Measure = Measure::percent("agreeing", "motes that stop with all minima");

const ONE_ROUND: Contender = leaderless(Line::new("T = 1", RED, Dashed), "leaderless:1");
const TWO_ROUNDS: Contender = leaderless(Line::new("T = 2", ORANGE, Solid), "leaderless:2");
const FIVE_ROUNDS: Contender = leaderless(Line::new("T = 5", BLUE, Solid), "leaderless:5");
const LEAST_ROUNDS: Line = Line::new("the diameter", GREY, Dotted);

const ONLY_TIMEOUT: Contender = leaderless(Line::new("ONLY-TIMEOUT", GREEN, Solid), "leaderless");
const F_PLUS_TIMEOUT: Contender =
    leaderless(Line::new("F-PLUS-TIMEOUT", PINK, Solid), "leaderless");

/// The share of its neighbours that a mote may miss under F-PLUS-TIMEOUT: two of a grid's eight.
const MISSABLE_PERCENT: u8 = 25;
const ADVISED_TIMEOUT: f64 = 98.0;

const fn leaderless(line: Line, routing: &'static str) -> Contender {
    Contender::new(line, routing).sketching()
}

pub(super) fn termination(lab: &Lab) -> Result<Report, Error> {
    let diameters: &[f64] = lab.pick(&[4.0, 9.0, 14.0, 19.0], &[4.0, 9.0, 14.0]);
    let (largest, extent) = (diameters[diameters.len() - 1], lab.extent(3, 6, 2));
    let subjects = &[FIVE_ROUNDS, TWO_ROUNDS, ONE_ROUND];
    let sweep =
        Sweep { variant: "", subjects, over: Some((DIAMETER, diameters)), seeds: extent.seeds };
    let mut results = lab.sweep(sweep, |case| {
        scores(case, &format!("--topology grid:{0}x{0}", case.x + 1.0), extent.epochs)
    })?;
    diameters.iter().for_each(|&hops| results.add(LEAST_ROUNDS, ROUNDS, hops, hops));
    results.claim(FIVE_ROUNDS, ROUNDS, largest, Words("a little over the diameter"));
    results.claim(TWO_ROUNDS, ROUNDS, largest, Words("a little over the diameter"));
    for &patience in subjects {
        results.claim(patience, AGREEING, largest, NotGiven);
    }
    Ok(Report {
        method: format!(
            "`{COUNT}` on `--topology grid:DxD --routing leaderless:T --synopsis {SKETCH}`, where \
             a mote stops after T rounds without news; {extent}. The default engine has no rounds, \
             and only its root learns the answer."
        ),
        panels: vec![Panel::of(&results, ROUNDS), Panel::of(&results, AGREEING)],
        remarks: vec![
            "The paper's networks and numbers are in a supplement and not in its text, which says \
             that a T of a small fraction of the diameter is enough. A mote that stops too early \
             has an answer that lacks some of the minima."
                .into(),
        ],
        results: vec![results],
    })
}

pub(super) fn loss(lab: &Lab) -> Result<Report, Error> {
    const GRID: &str = "--topology grid:12x12";
    let timeouts: &[f64] =
        lab.pick(&[30.0, 50.0, 70.0, 90.0, ADVISED_TIMEOUT, 99.0], &[50.0, ADVISED_TIMEOUT]);
    let extent = lab.extent(3, 8, 3);
    let measure = |variant, loss: f64| {
        let (subjects, over) =
            (&[DEFAULT, ONLY_TIMEOUT, F_PLUS_TIMEOUT], Some((TIMEOUT, timeouts)));
        lab.sweep(Sweep { variant, subjects, over, seeds: extent.seeds }, |case| {
            let mut options = format!("{GRID} --loss {loss}");
            if case.subject.line != DEFAULT.line {
                let missable =
                    if case.subject.line == ONLY_TIMEOUT.line { 0 } else { MISSABLE_PERCENT };
                options += &format!(" --routing leaderless:5:{}:{missable}", case.x);
            }
            scores(case, &options, extent.epochs)
        })
    };
    let (clear, mut lossy) = (measure("no loss", 0.0)?, measure("20% loss", 0.2)?);
    for y in [SETTLED, FRAMES] {
        lossy.claim(ONLY_TIMEOUT, y, ADVISED_TIMEOUT, NotGiven);
        lossy.claim(F_PLUS_TIMEOUT, y, ADVISED_TIMEOUT, Words("no real gain"));
    }
    lossy.claim(ONLY_TIMEOUT, SETTLED, 50.0, Words("less than with a long one"));
    lossy.claim(ONLY_TIMEOUT, FRAMES, 50.0, Words("more than with a long one"));
    for y in [AGREEING, SHARE, MEAN_ERROR] {
        lossy.claim(ONLY_TIMEOUT, y, ADVISED_TIMEOUT, NotGiven);
    }
    Ok(Report {
        method: format!(
            "`{COUNT}` on `{GRID} --routing leaderless:5:W:F --synopsis {SKETCH}`, where a round \
             times out at the W-th percentile of a message's delay, and F is 0 for ONLY-TIMEOUT \
             and {MISSABLE_PERCENT} for F-PLUS-TIMEOUT; {extent}."
        ),
        panels: [SETTLED, FRAMES]
            .iter()
            .flat_map(|&y| [Panel::of(&clear, y), Panel::of(&lossy, y)])
            .collect(),
        remarks: vec![
            "The paper's delays and numbers are in its supplement. Our delays are close to \
             exponential, and our motes fall silent when they stop, where the paper's go on \
             sending."
                .into(),
            "With 8 neighbours and 20% loss, 5 rounds in 6 lack a message and wait out the \
             time-out, but only 1 in 5 lacks more than two. So F-PLUS-TIMEOUT saves time where the \
             time-out is long. A shorter time-out saves it too, for more frames."
                .into(),
        ],
        results: vec![clear, lossy],
    })
}

fn scores(case: Case<Contender>, network: &str, epochs: u32) -> Result<Vec<Score>, Error> {
    let run = Trial::new(case, network).sketching(SKETCH).run(COUNT, epochs)?;
    let mut scores = run.total_scores();
    let agreed: Vec<(Consensus, EpochStats)> =
        run.stats().filter_map(|stats| Some((stats.consensus?, stats))).collect();
    if !agreed.is_empty() {
        let each = || agreed.iter();
        scores.extend([
            ROUNDS.of(mean(each().map(|(all, _)| all.rounds as f64))),
            SETTLED.of(mean(each().map(|(all, _)| all.settled_after.as_millis() as f64))),
            AGREEING.of(mean(each().map(|(all, stats)| all.agreeing as f64 / stats.live as f64))),
        ]);
    }
    Ok(scores)
}
