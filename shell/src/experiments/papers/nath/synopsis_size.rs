//! Figure 11: the error of a sum against the size of its synopsis.

use super::{FIELD, REALISTIC, SUM};
use crate::error::Error;
use crate::experiments::contender::{ADAPTIVE_RINGS, Contender, DEFAULT};
use crate::experiments::lab::{Case, Lab, Sweep};
use crate::experiments::measure::{MEAN_ERROR, Measure};
use crate::experiments::panel::Panel;
use crate::experiments::report::Report;
use crate::experiments::results::Published::{About, NotGiven};
use crate::experiments::results::Results;
use crate::experiments::trial::Trial;

const BITMAPS: Measure = Measure::number("bitmaps", "bitmaps", 0);
const FRAME: Measure = Measure::number("frame_bytes", "frame bytes", 0);
const BITS: Measure = Measure::number("synopsis_bits", "bits in the mean synopsis", 0);
const WIDE_ERROR: Measure = Measure::percent("error_95", "95th percentile of the error");

const USUAL_BITMAPS: f64 = 20.0;
const USUAL_FRAME: f64 = 48.0;

pub(super) fn run(lab: &Lab) -> Result<Report, Error> {
    let bitmaps: &[f64] = lab.pick(&[4.0, 12.0, USUAL_BITMAPS, 40.0], &[8.0, USUAL_BITMAPS]);
    let frames: &[f64] = lab.pick(&[28.0, 38.0, USUAL_FRAME], &[28.0, USUAL_FRAME]);
    let extent = lab.extent(2, 60, 8);
    let measure = |variant, network: &str, rings: Contender| -> Result<[Results; 2], Error> {
        let scores = |case: Case<Contender>, size: String| {
            let run = Trial::new(case, network).with(&size).captured().run(SUM, extent.epochs)?;
            let mut errors: Vec<_> = run.errors().map(f64::abs).collect();
            errors.sort_by(f64::total_cmp);
            let mut scores = run.total_scores();
            scores.push(WIDE_ERROR.of(errors[errors.len() * 95 / 100]));
            scores.extend(run.traffic.mean_bytes(..).map(|bytes| BITS.of(8.0 * bytes)));
            Ok(scores)
        };
        let over = Some((BITMAPS, bitmaps));
        let sweep = Sweep { variant, subjects: &[rings], over, seeds: extent.seeds };
        let own = Sweep { subjects: &[DEFAULT], over: Some((FRAME, frames)), ..sweep };
        Ok([
            lab.sweep(sweep, |case| scores(case, format!("--synopsis fm:{}:rle", case.x)))?,
            lab.sweep(own, |case| scores(case, format!("--frame-bytes {}", case.x)))?,
        ])
    };
    let lossless = format!("--topology {FIELD} --range 6");
    let [mut clear, clear_default] = measure("no loss", &lossless, ADAPTIVE_RINGS.settled())?;
    let [mut lossy, lossy_default] = measure("realistic loss", REALISTIC, ADAPTIVE_RINGS)?;

    clear.claim(ADAPTIVE_RINGS, MEAN_ERROR, USUAL_BITMAPS, NotGiven);
    clear.claim(ADAPTIVE_RINGS, WIDE_ERROR, USUAL_BITMAPS, NotGiven);
    lossy.claim(ADAPTIVE_RINGS, MEAN_ERROR, USUAL_BITMAPS, NotGiven);
    lossy.claim(ADAPTIVE_RINGS, BITS, USUAL_BITMAPS, About(100.0));
    clear.compare_with(&clear_default, USUAL_FRAME);
    lossy.compare_with(&lossy_default, USUAL_FRAME);

    let panel =
        |theirs, ours, y| Panel::against(ours, y, BITS).and(Panel::against(theirs, y, BITS));
    Ok(Report {
        method: format!(
            "`{SUM}` on `{lossless}` and on `{REALISTIC}`, with `--synopsis fm:M:rle`; {extent}. \
             The default engine has frames of {} to {USUAL_FRAME} bytes, and the largest in the \
             table.",
            frames[0]
        ),
        panels: vec![
            panel(&clear, &clear_default, MEAN_ERROR),
            panel(&lossy, &lossy_default, MEAN_ERROR),
            panel(&clear, &clear_default, WIDE_ERROR),
            panel(&lossy, &lossy_default, WIDE_ERROR),
        ],
        remarks: vec![
            "Section 6.1 has 14 bytes, or 112 bits, for the same 20 bitmaps. The text does not \
             spell out its run-length code. Ours writes each run in Elias's gamma code, adds a bit \
             for whether any mote had a value, and fills up the last byte. We found no other \
             cause."
                .into(),
        ],
        results: vec![clear, clear_default, lossy, lossy_default],
    })
}
