//! Section 4.3.2: how small the sketches are on the air, from the edge of the grid to its root.

use super::{COUNT, GRID, SKETCH, USUAL_LOSS};
use crate::error::Error;
use crate::experiments::contender::{Contender, DEFAULT, RINGS};
use crate::experiments::lab::{Lab, Sweep};
use crate::experiments::line::{Line, ORANGE, Stroke};
use crate::experiments::measure::Measure;
use crate::experiments::panel::Panel;
use crate::experiments::report::Report;
use crate::experiments::results::Published::{About, NotGiven};
use crate::experiments::trial::Trial;

/// The paper's 20 bitmaps of 16 bits.
const PLAIN_BYTES: f64 = 40.0;

const RUN_LENGTH: Contender =
    Contender::new(Line::new("rings, run lengths", ORANGE, Stroke::Solid), RINGS.routing)
        .sketching();

const RING: Measure = Measure::number("ring", "the sender's ring", 0);
const SIZE: Measure = Measure::number("synopsis_bytes", "bytes in a message's sketch", 1);
const MEAN_FACTOR: Measure = Measure::number("mean_factor", "compression of the mean message", 2);
const ROOT_FACTOR: Measure = Measure::number("root_factor", "compression of the root's message", 2);

/// The grid's last full ring. Any beyond it hold few motes.
const LAST_RING: u8 = 15;

pub(super) fn run(lab: &Lab) -> Result<Report, Error> {
    let (network, extent) =
        (format!("--topology {GRID} --loss {USUAL_LOSS}"), lab.extent(4, 25, 8));
    let subjects = &[DEFAULT, RINGS, RUN_LENGTH];
    let sweep = Sweep { variant: "", subjects, over: None, seeds: extent.seeds };
    let mut factors = lab.sweep(sweep, |case| {
        let code = if case.subject.line == RUN_LENGTH.line { ":rle" } else { "" };
        let trial = Trial::new(case, &network).sketching(&format!("{SKETCH}{code}"));
        let traffic = trial.captured().run(COUNT, extent.epochs)?.traffic;
        let size = |ring| Some(SIZE.at(f64::from(ring), traffic.mean_bytes(ring..=ring)?));
        let mut scores: Vec<_> = (0..=LAST_RING).filter_map(size).collect();
        scores.extend(traffic.mean_bytes(..).map(|bytes| MEAN_FACTOR.of(PLAIN_BYTES / bytes)));
        scores.extend(traffic.mean_bytes(0..=0).map(|bytes| ROOT_FACTOR.of(PLAIN_BYTES / bytes)));
        Ok(scores)
    })?;
    let by_ring = factors.split_off(SIZE, RING);
    factors.claim(RINGS, MEAN_FACTOR, 0.0, About(3.0));
    factors.claim(RINGS, ROOT_FACTOR, 0.0, NotGiven);
    factors.claim(RUN_LENGTH, MEAN_FACTOR, 0.0, NotGiven);
    factors.claim(RUN_LENGTH, ROOT_FACTOR, 0.0, NotGiven);

    Ok(Report {
        method: format!(
            "`{COUNT}` on `{network}`, with `--synopsis {SKETCH}` for the paper's code and \
             `{SKETCH}:rle` for that of Nath et al.; {extent}. Sizes are read from `--capture`, in \
             whole bytes and without headers. Compression is the paper's {PLAIN_BYTES} plain bytes \
             over the size."
        ),
        panels: vec![Panel::of(&by_ring, SIZE), Panel::of(&factors, MEAN_FACTOR)],
        remarks: vec![
            format!(
                "The paper's factor is a mean over messages, and most messages come from the outer \
                 rings, where a sketch holds few motes: it takes {} bytes in ring {LAST_RING} and \
                 {} at the root. Ours are rounded up to whole bytes and give the two lengths in \
                 about 11 bits, where the paper counts about 8. That is a byte a message; we found \
                 no cause for any further difference.",
                by_ring.show(RINGS, SIZE, LAST_RING.into()),
                by_ring.show(RINGS, SIZE, 0.0),
            ),
            "The default engine's messages are not meant to be small. It fills the frame with as \
             many bitmaps as fit, for a lower error."
                .into(),
        ],
        results: vec![factors, by_ring],
    })
}
