//! Delivery and battery life with collisions: the two engines beside the papers' methods and TSCH.

use crate::error::Error;
use crate::experiments::contender::{ADAPTIVE_RINGS, Contender, TAG_ACK};
use crate::experiments::lab::{Lab, Sweep};
use crate::experiments::line::{BLACK, BLUE, GREY, Line, Stroke};
use crate::experiments::measure::{self, LINK_LOSS, Measure, Score};
use crate::experiments::panel::{Panel, Series};
use crate::experiments::report::{Experiment, Report};
use crate::experiments::results::Published::NotGiven;
use crate::experiments::run::Run;
use crate::experiments::trial::Trial;

pub(super) const EXPERIMENT: Experiment =
    Experiment { name: "battery", title: "Delivery and battery life", run };

const NETWORK: &str = "--topology grid:10x10 --mac csma --frame-bytes 100";
const QUERY: &str = "SELECT AVG(temp)";

pub(super) const SHARE: Measure = measure::SHARE.with_decimals(2);
const DUTY: Measure = Measure::percent("duty", "mean duty cycle").with_decimals(2);
pub(super) const MAX_DUTY: Measure =
    Measure::percent("max_duty", "busiest mote's duty cycle").with_decimals(2);
pub(super) const LIFE: Measure =
    Measure::number("battery_years", "years to the first empty battery", 1);

const SECONDS_A_YEAR: f64 = 365.25 * 86_400.0;

const CONTENDERS: [Contender; 4] = [
    Contender::routing(Line::new("reliable", BLACK, Stroke::Bold)).learning_for(40, 10),
    Contender::routing(Line::new("broadcast", BLUE, Stroke::Solid)).learning_for(40, 10),
    TAG_ACK,
    ADAPTIVE_RINGS,
];

const TSCH: Line = Line::new("TSCH, in TSCH-Sim", GREY, Stroke::Dotted);

/// A link loss, and the share delivered and the mean duty cycle that TSCH-Sim gave for it.
const TSCH_FIGURES: [[f64; 3]; 2] = [[0.1, 0.9999, 0.0014], [0.3, 0.9996, 0.0021]];

fn run(lab: &Lab) -> Result<Report, Error> {
    let extent = lab.extent(4, 200, 6);
    let losses: &[f64] = lab.pick(&[0.0, 0.1, 0.2, 0.3], &[0.1, 0.3]);
    let (subjects, over) = (&CONTENDERS, Some((LINK_LOSS, losses)));
    let sweep = Sweep { variant: "", subjects, over, seeds: extent.seeds };
    let mut results = lab.sweep(sweep, |case| {
        let trial = Trial::new(case, NETWORK).with(&format!("--loss {}", case.x));
        Ok(scores(&trial.sketching("fm:20").run(QUERY, extent.epochs)?))
    })?;
    for [loss, ..] in TSCH_FIGURES {
        for measure in [SHARE, DUTY, MAX_DUTY, LIFE] {
            CONTENDERS.into_iter().for_each(|one| results.claim(one, measure, loss, NotGiven));
        }
    }
    let beside_tsch = |measure: Measure, column: usize| {
        let point = |row: [f64; 3]| (LINK_LOSS.scaled(row[0]), measure.scaled(row[column]));
        let mut panel = Panel::of(&results, measure);
        panel.series.push(Series { points: TSCH_FIGURES.map(point).into(), ..Series::new(TSCH) });
        panel
    };
    let [max_duty, life] = [MAX_DUTY, LIFE].map(|measure| Panel::of(&results, measure));
    Ok(Report {
        method: format!(
            "`{QUERY}` on `{NETWORK} --loss P`; {extent}. A full run lets `reliable` and \
             `broadcast` settle for 40 epochs. `reliable` is what `auto` picks here."
        ),
        panels: vec![beside_tsch(SHARE, 1), beside_tsch(DUTY, 2), max_duty, life],
        remarks: vec![
            "The root has mains power, and is left out of the duty cycles. A battery is two AA \
             cells, and its own leakage is not counted."
                .into(),
            "The TSCH line is not measured by this command. It is raw collection on a central \
             schedule in TSCH-Sim, which counts no wake-up, drift, joining or repair."
                .into(),
        ],
        results: vec![results],
    })
}

pub(super) fn scores(run: &Run) -> Vec<Score> {
    let duty = run.measured.steady.duty_cycle();
    let life = run.measured.battery_lives().first().map(|&(seconds, _)| seconds / SECONDS_A_YEAR);
    let mut scores = vec![SHARE.of(run.per_mote(|stats| stats.contributing))];
    scores.extend(duty.into_iter().flat_map(|duty| [DUTY.of(duty.mean), MAX_DUTY.of(duty.max)]));
    scores.extend(life.map(|years| LIFE.of(years)));
    scores
}
