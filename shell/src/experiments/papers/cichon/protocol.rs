//! Both phases as the paper has them: motes pass on what is new to them, and all learn the count.

use super::{BINS, MINIMA, PROMISED_ERROR};
use crate::error::Error;
use crate::experiments::contender::{Contender, DEFAULT};
use crate::experiments::lab::{Lab, Sweep};
use crate::experiments::line::{Line, PINK, Stroke};
use crate::experiments::measure::{BYTES, FRAMES, MOTES, Measure, RMS_ERROR};
use crate::experiments::panel::Panel;
use crate::experiments::report::Report;
use crate::experiments::results::Published::{NotGiven, Under};
use crate::experiments::trial::Trial;

const FORWARD_NEW: Contender =
    Contender::routing(Line::new("forward-new", PINK, Stroke::Solid)).sketching();

const AGREEING: Measure = Measure::percent("agreeing", "motes that end with the root's answer");

const COUNT: &str = "SELECT COUNT(*)";

/// Room for the paper's 100 bytes of bins beside the headers, and so for as much of any sketch.
const FRAME: &str = "--frame-bytes 110";

pub(super) fn run(lab: &Lab) -> Result<Report, Error> {
    let sizes: &[f64] = lab.pick(&[100.0, 400.0, 900.0, 1600.0], &[100.0, 400.0]);
    let (largest, extent) = (sizes[sizes.len() - 1], lab.extent(3, 8, 4));
    let synopsis = format!("two-phase:{MINIMA}:{BINS}");
    let (subjects, over) = (&[FORWARD_NEW, DEFAULT], Some((MOTES, sizes)));
    let mut results =
        lab.sweep(Sweep { variant: "", subjects, over, seeds: extent.seeds }, |case| {
            let network = format!("--topology grid:{0}x{0} {FRAME}", case.x.sqrt());
            let run = Trial::new(case, &network).sketching(&synopsis).run(COUNT, extent.epochs)?;
            let mut scores = run.total_scores();
            if case.subject.line == FORWARD_NEW.line {
                let agreeing = run.per_mote(|stats| stats.consensus.map_or(0, |all| all.agreeing));
                scores.push(AGREEING.of(agreeing));
            }
            Ok(scores)
        })?;
    results.claim(FORWARD_NEW, RMS_ERROR, largest, Under(PROMISED_ERROR));
    for y in [AGREEING, FRAMES, BYTES] {
        results.claim(FORWARD_NEW, y, largest, NotGiven);
    }

    Ok(Report {
        method: format!(
            "`{COUNT}` on `--topology grid:DxD {FRAME} --routing forward-new --synopsis \
             {synopsis}`; {extent}."
        ),
        panels: vec![Panel::of(&results, RMS_ERROR), Panel::of(&results, BYTES)],
        remarks: vec![
            "The paper's section of experiments is empty. It sends one item a message, where our \
             motes send together all that came while they waited for the air. The default engine \
             tells only the root, and counts exactly while a bit for each mote fits in a frame."
                .into(),
            results.who_beats_default(RMS_ERROR, largest),
        ],
        results: vec![results],
    })
}
