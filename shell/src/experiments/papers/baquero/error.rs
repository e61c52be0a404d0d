//! Table 3: the error of the estimator when each minimum is cut to 5 bits.

use motesql_synopsis::papers::{Extrema, Paper};

use crate::error::Error;
use crate::experiments::lab::{Case, Lab, Sweep};
use crate::experiments::line::{BLUE, DEFAULT_ENGINE, Line, Stroke, THEORY};
use crate::experiments::measure::{Measure, RMS_ERROR, rms};
use crate::experiments::panel::Panel;
use crate::experiments::papers::estimator::{default_error, filled, published_ratio, salts};
use crate::experiments::report::Report;
use crate::experiments::results::Published::About;

const EXTREMA: Line = Line::new("extrema", BLUE, Stroke::Dashed);

const MINIMA: Measure = Measure::number("minima", "K", 0);
const ERROR: Measure = RMS_ERROR.with_decimals(2);
const RATIO: Measure =
    Measure::number("over_theory", "RMS error over 1/√(K − 2)", 3).pooled_as_rms();

const KS: [f64; 4] = [10.0, 100.0, 1000.0, 10_000.0];

/// The default engine has no sketch that is larger than a frame.
const KS_IN_A_FRAME: [f64; 4] = [10.0, 30.0, 100.0, 300.0];

const BITS_PER_MINIMUM: u16 = 5;

/// As in the paper: this many network sizes, from 1 to 2^20.
const SIZES: usize = 200;
const SIZE_BITS: f64 = 20.0;

pub(super) fn run(lab: &Lab) -> Result<Report, Error> {
    let (seeds, draws) = lab.pick((8, 15), (2, 4));
    let measure = |case: Case<Line>| {
        let minima = case.x as u16;
        let extrema = Paper::Extrema(Extrema { minima, offset: 0 });
        let sizes =
            (0..SIZES).map(|step| (SIZE_BITS * step as f64 / (SIZES - 1) as f64).exp2() as u32);
        let errors = sizes.cycle().zip(salts(case.seed, SIZES * draws)).map(|(motes, salt)| {
            if case.subject == EXTREMA {
                published_ratio(extrema, &filled(&extrema, 1, motes, salt), motes) - 1.0
            } else {
                default_error(BITS_PER_MINIMUM * minima, 1, motes, salt)
            }
        });
        let error = rms(errors);
        Ok(vec![ERROR.of(error), RATIO.of(error / theory(case.x))])
    };
    let sweep = Sweep { variant: "", subjects: &[EXTREMA], over: Some((MINIMA, &KS)), seeds };
    let own = Sweep { subjects: &[DEFAULT_ENGINE], over: Some((MINIMA, &KS_IN_A_FRAME)), ..sweep };
    let mut results = lab.sweep(own, measure)?.joined(lab.sweep(sweep, measure)?);
    for k in KS {
        results.add(THEORY, ERROR, k, theory(k));
        results.add(THEORY, RATIO, k, 1.0);
        results.claim(EXTREMA, ERROR, k, About((theory(k) * 1e4).round() / 1e4));
    }

    Ok(Report {
        method: format!(
            "the synopses alone, with no network: {} draws at each of {SIZES} sizes from 1 to \
             2^{SIZE_BITS}. A network of N motes is one reading of N, whose minima have the same \
             distribution. The default engine's sketch has the same {BITS_PER_MINIMUM} K bits, as \
             far as a frame holds them.",
            seeds as usize * draws
        ),
        panels: [ERROR, RATIO].map(|y| Panel::of(&results, y).unmarked().logarithmic()).into(),
        remarks: vec![format!(
            "The published column is the paper's formula, 1/√(K − 2). The numbers of its table are \
             not in the text, which says that they agree with it. Cutting a minimum to its \
             exponent should multiply the error by √(3 ln 2 − 1), or 1.04; at the largest K we \
             measure {}.",
            results.at(EXTREMA, RATIO, KS[KS.len() - 1])
        )],
        results: vec![results],
    })
}

fn theory(minima: f64) -> f64 {
    1.0 / (minima - 2.0).sqrt()
}
