//! Seeded checks that the baselines behave as their papers say, and that their intervals are
//! honest. Every tolerance is four standard errors of the figure it bounds.

mod counts;
mod frequencies;
mod messages;
mod qdigest;
mod sums;

use motesql_synopsis::papers::Paper;
use motesql_synopsis::{BitReader, BitWriter, Estimate, Reading, Synopsis};

const TRIALS: u32 = 600;

fn state_of(synopsis: &impl Synopsis, values: &[i64], salt: u32) -> Vec<u32> {
    let mut state = vec![0; synopsis.words()];
    for (mote, &value) in (1..).zip(values) {
        synopsis.generate(&mut state, Reading { mote, value, salt: salt.into() });
    }
    state
}

fn fused(synopsis: &impl Synopsis, left: &[u32], right: &[u32]) -> Vec<u32> {
    let mut state = left.to_vec();
    synopsis.fuse(&mut state, right);
    state
}

/// The size of a state on the air, after checking that it arrives as it was.
fn bits_of(synopsis: &impl Synopsis, state: &[u32]) -> u32 {
    let mut bytes = vec![0; synopsis.max_bits().div_ceil(8) as usize];
    let mut out = BitWriter::new(&mut bytes);
    synopsis.encode(state, &mut out);
    let (bits, length, mut back) = (out.bit_len(), out.byte_len(), vec![0; synopsis.words()]);
    synopsis.decode(&mut BitReader::new(&bytes[..length]), &mut back).unwrap();
    assert_eq!(back, state);
    bits
}

/// The mean of a sample, and its standard error.
#[derive(Clone, Copy, Debug)]
struct Mean {
    value: f64,
    error: f64,
}

impl Mean {
    fn of(sample: impl Iterator<Item = f64>) -> Self {
        let sample: Vec<f64> = sample.collect();
        let size = sample.len() as f64;
        let value = sample.iter().sum::<f64>() / size;
        let variance = sample.iter().map(|x| (x - value).powi(2)).sum::<f64>() / (size - 1.0);
        Self { value, error: (variance / size).sqrt() }
    }

    #[track_caller]
    fn assert_near(self, expected: f64) {
        // A sample that never varies is still off by rounding.
        assert!(
            (self.value - expected).abs() <= 4.0 * self.error + 1e-12,
            "{self:?} for {expected}"
        );
    }
}

/// Errors are relative to the truth.
struct Accuracy {
    bias: Mean,
    square: Mean,
    coverage: f64,
}

impl Accuracy {
    /// Measures an estimator over many salts, and checks that its intervals hold.
    #[track_caller]
    fn of(case: &str, truth: f64, estimate: impl Fn(u32) -> Estimate) -> Self {
        let estimates: Vec<_> = (0..TRIALS).map(estimate).collect();
        let errors = || estimates.iter().map(|one| one.value / truth - 1.0);
        let (bias, square) = (Mean::of(errors()), Mean::of(errors().map(|error| error * error)));
        let holds = |one: &Estimate| f64::from(one.low <= truth && truth <= one.high);
        let coverage = Mean::of(estimates.iter().map(holds)).value;
        let (mean, rms) = (bias.value, square.value.sqrt());
        println!("{case}, truth {truth:e}: bias {mean:.3}, rms {rms:.3}, covers {coverage:.3}");
        assert!(coverage >= 0.95 - coverage_tolerance());
        for &Estimate { value, low, high } in &estimates {
            assert!(value.is_finite() && low <= value && value <= high);
        }
        Self { bias, square, coverage }
    }

    #[track_caller]
    fn of_total(paper: Paper, values: &[i64]) -> Self {
        let truth = values.iter().map(|&value| value.max(0) as f64).sum();
        let total = |salt| paper.total(&state_of(&paper, values, salt)).unwrap();
        Self::of(&format!("{paper:?}"), truth, total)
    }

    /// Checks the bias and the RMS error, and that the intervals are no wider than needed.
    #[track_caller]
    fn assert_as_in_theory(&self, bias: f64, rms: f64) {
        self.bias.assert_near(bias);
        self.square.assert_near(rms * rms);
        assert!(self.coverage <= 0.95 + coverage_tolerance());
    }
}

fn coverage_tolerance() -> f64 {
    4.0 * (0.95 * 0.05 / f64::from(TRIALS)).sqrt()
}
