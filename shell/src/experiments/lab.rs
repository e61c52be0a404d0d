//! Running the trials of experiments on all cores.

use std::fmt;

use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;

use super::line::Line;
use super::measure::{Measure, Score};
use super::results::Results;
use crate::error::Error;

/// More than any experiment takes, so that neighbouring values of `--seed` share no trial.
const SEEDS_PER_RUN: u64 = 100;

pub(super) struct Lab {
    seed: u64,
    is_quick: bool,
    progress: ProgressBar,
}

/// Every subject at every value of one setting, each with several seeds.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a, Subject> {
    /// What sets it apart from the experiment's other sweeps, if there are any.
    pub variant: &'static str,
    pub subjects: &'a [Subject],
    /// The setting and its values. Without one there is a single value, 0.
    pub over: Option<(Measure, &'a [f64])>,
    pub seeds: u64,
}

/// One trial of a sweep.
#[derive(Clone, Copy)]
pub(super) struct Case<Subject> {
    pub subject: Subject,
    pub x: f64,
    pub seed: u64,
    pub is_quick: bool,
}

/// How long to measure a network.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub seeds: u64,
    pub epochs: u32,
}

impl Lab {
    /// The progress bar hides itself where standard error is no terminal.
    pub fn new(seed: u64, is_quick: bool) -> Self {
        let style = ProgressStyle::with_template("{elapsed_precise} {wide_bar} {pos}/{len} trials")
            .expect("the template is well formed");
        Self { seed, is_quick, progress: ProgressBar::new(0).with_style(style) }
    }

    pub fn clear_progress(&self) {
        self.progress.finish_and_clear();
    }

    /// The options of `motesql reproduce` that this stands for.
    pub fn options(&self) -> String {
        format!("{}--seed {}", if self.is_quick { "--quick " } else { "" }, self.seed)
    }

    pub fn pick<T>(&self, full: T, quick: T) -> T {
        if self.is_quick { quick } else { full }
    }

    /// A quick run has one seed.
    pub fn extent(&self, seeds: u64, epochs: u32, quick_epochs: u32) -> Extent {
        self.pick(Extent { seeds, epochs }, Extent { seeds: 1, epochs: quick_epochs })
    }

    /// Runs `trial` for each of the `cases`, and gives the results in their order.
    pub fn run_each<C: Sync, T: Send>(
        &self,
        cases: &[C],
        trial: impl Fn(&C) -> Result<T, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        self.progress.inc_length(cases.len() as u64);
        // Trials differ a hundredfold in length, so each is a job of its own.
        cases.par_iter().with_max_len(1).map(&trial).inspect(|_| self.progress.inc(1)).collect()
    }

    /// Runs `trial` for every case of a sweep. Scores are pooled in the order of the cases and not of their
    /// ending, so the number of cores makes no difference.
    pub fn sweep<Subject: Copy + Into<Line> + Send + Sync>(
        &self,
        sweep: Sweep<'_, Subject>,
        trial: impl Fn(Case<Subject>) -> Result<Vec<Score>, Error> + Sync,
    ) -> Result<Results, Error> {
        let mut cases = Vec::new();
        for &subject in sweep.subjects {
            for &x in sweep.over.map_or(&[0.0][..], |(_, values)| values) {
                cases.extend((0..sweep.seeds).map(|index| Case {
                    subject,
                    x,
                    seed: self.seed.wrapping_mul(SEEDS_PER_RUN).wrapping_add(index),
                    is_quick: self.is_quick,
                }));
            }
        }
        let scores = self.run_each(&cases, |&case| trial(case))?;

        let mut results = Results::new(sweep.variant, sweep.over.map(|(axis, _)| axis));
        for (case, scores) in cases.iter().zip(scores) {
            for Score { measure, x, value } in scores {
                results.add(case.subject.into(), measure, x.unwrap_or(case.x), value);
            }
        }
        Ok(results)
    }
}

impl fmt::Display for Extent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ending = |is_one| if is_one { "" } else { "s" };
        let Self { seeds, epochs } = *self;
        write!(f, "{seeds} seed{} of {epochs} epoch{}", ending(seeds == 1), ending(epochs == 1))
    }
}
