//! Synopses filled directly, for experiments on an estimator that need no network.

use motesql_synopsis::papers::Paper;
use motesql_synopsis::{Pcsa, Reading, SplitMix, Synopsis};

/// The salts of independent draws of a synopsis.
pub(super) fn salts(seed: u64, draws: usize) -> impl Iterator<Item = u64> {
    let mut random = SplitMix::new(seed, 0);
    std::iter::repeat_with(move || random.draw()).take(draws)
}

/// The state of `synopsis` once `motes` motes have each added `value`.
pub(super) fn filled(synopsis: &impl Synopsis, motes: u32, value: u32, salt: u64) -> Vec<u32> {
    let mut state = vec![0; synopsis.words()];
    for mote in 1..=motes {
        synopsis.generate(&mut state, Reading { mote, value: value.into(), salt });
    }
    state
}

/// The paper's estimate from `state`, as a multiple of `truth`.
pub(super) fn published_ratio(synopsis: Paper, state: &[u32], truth: u32) -> f64 {
    let estimate = synopsis.total(state).expect("the synopsis is one for totals");
    estimate.value / f64::from(truth)
}

/// The relative error of the default engine's sketch of `bits`, filled likewise.
pub(super) fn default_error(bits: u16, motes: u32, value: u32, salt: u64) -> f64 {
    let sketch = Pcsa::within(bits);
    let state = filled(&sketch, motes, value, salt);
    sketch.total(&state).value / (f64::from(motes) * f64::from(value)) - 1.0
}
