//! Functions over time of aggregates. Each takes the same time in an epoch, however wide its window.

use std::collections::VecDeque;

use motesql_query::ast::BinaryOp;
use motesql_runtime::Epoch;
use motesql_synopsis::SplitMix;

use super::Quantity;
use super::arithmetic::{apply, binary};
use super::partial::{Errors, Partial};
use super::tinydb::Picker;
use crate::Decimal;
use crate::expr::{Operator, Summary, Temporal};

/// What one function remembers of one group.
#[derive(Clone, Debug, Default)]
pub(super) struct History {
    /// A window's values, or else one value of the function's own.
    values: VecDeque<(Epoch, Quantity)>,
    /// For each of the older values, the oldest last, the partial from it to the last of those.
    older: Vec<Partial>,
    /// The partial of the values after them.
    newer: Partial,
    /// For LAG, the values of the latest rows.
    rows: VecDeque<Option<Quantity>>,
    picker: Option<Picker>,
}

pub(super) fn ends_slide(epoch: Epoch, slide: u32) -> bool {
    epoch.0 % slide == slide - 1
}

impl History {
    /// Takes the `input` of `epoch`, and gives the function's value.
    pub fn advance(
        &mut self,
        function: Temporal,
        epoch: Epoch,
        input: Option<Quantity>,
        errors: Errors,
    ) -> Option<Quantity> {
        let last = self.values.back().map(|&(_, value)| value);
        let kept = match function {
            Temporal::Window { summary, width, slide } => {
                self.slide(summary, width, epoch, input);
                return ends_slide(epoch, slide).then(|| self.summary(summary, epoch, errors))?;
            }
            Temporal::Lag(rows) => {
                self.rows.push_back(input);
                return (self.rows.len() > rows as usize).then(|| self.rows.pop_front())??;
            }
            Temporal::Deviation { window, threshold } => {
                return self.pick(epoch, input?, |picker, value| {
                    picker.deviation(epoch, value, window, threshold)
                });
            }
            Temporal::TurningPoint { window, run, threshold } => {
                return self.pick(epoch, input?, |picker, value| {
                    picker.turning_point(epoch, value, [window, run], threshold)
                });
            }
            Temporal::Smoothed { parts, whole } => match (last, input) {
                (Some(last), Some(new)) => {
                    let weight = parts as f64 / whole as f64;
                    let parts = [(1.0 - weight, last), (weight, new)].into_iter();
                    match errors {
                        Errors::Independent => Quantity::weighted_sum(parts),
                        Errors::Shared => parts
                            .map(|(weight, part)| {
                                Quantity::real(part.estimate().map(|end| weight * end))
                            })
                            .reduce(|a, b| binary(BinaryOp::Add, a, b, false))?,
                    }
                }
                _ => last.or(input),
            },
            Temporal::Change(threshold) => {
                let moved =
                    apply(Operator::Abs, &[binary(BinaryOp::Subtract, input, last, false)], false);
                let threshold = Quantity::Exact(Decimal::new(threshold.units, threshold.decimals));
                input.filter(|_| {
                    binary(BinaryOp::Greater, moved, Some(threshold), true)
                        .is_none_or(Quantity::is_true)
                })
            }
        };
        self.values = [(epoch, kept?)].into();
        kept
    }

    /// Whether `function` has anything to remember in `epoch`.
    pub fn bears_on(&self, function: Temporal, epoch: Epoch) -> bool {
        let is_recent = |(latest, _): &(Epoch, _)| match function {
            Temporal::Window { width, .. } => epoch.0 - latest.0 < width,
            _ => true,
        };
        self.values.back().is_some_and(is_recent) || !self.rows.is_empty() || self.picker.is_some()
    }

    /// The first `value`, and of later ones what `next` picks.
    fn pick(
        &mut self,
        epoch: Epoch,
        value: Quantity,
        next: impl Fn(&mut Picker, Quantity) -> Option<Quantity>,
    ) -> Option<Quantity> {
        if let Some(picker) = &mut self.picker {
            return next(picker, value);
        }
        self.picker = Some(Picker::new(epoch, value));
        Some(value)
    }

    /// Adds the `input` of `epoch`, and drops the values that are `width` epochs old.
    fn slide(&mut self, summary: Summary, width: u32, epoch: Epoch, input: Option<Quantity>) {
        while self.values.front().is_some_and(|(then, _)| epoch.0 - then.0 >= width) {
            if self.older.is_empty() {
                let mut later = Partial::Nothing;
                self.older.extend(self.values.iter().rev().map(|&value| {
                    later = Partial::of(summary, value).merge(later);
                    later
                }));
                self.newer = Partial::Nothing;
            }
            self.older.pop();
            self.values.pop_front();
        }
        if let Some(value) = input.map(|value| (epoch, value)) {
            self.values.push_back(value);
            self.newer = self.newer.merge(Partial::of(summary, value));
        }
    }

    fn summary(&self, summary: Summary, epoch: Epoch, errors: Errors) -> Option<Quantity> {
        let count = self.values.len();
        let all = self.older.last().map_or(self.newer, |older| older.merge(self.newer));
        match summary {
            Summary::Count => Some(Quantity::whole(count as i128)),
            _ if count == 0 => None,
            Summary::Random => {
                Some(self.values[SplitMix::new(epoch.0.into(), 1).below(count as u32) as usize].1)
            }
            Summary::Avg => {
                let count_of_values = Some(Quantity::whole(count as i128));
                binary(BinaryOp::Divide, all.result(count, errors), count_of_values, false)
            }
            _ => all.result(count, errors),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The mean, the greatest and the slope of the values that are in the window, worked out anew.
    fn anew(values: &[(f64, f64)]) -> [f64; 3] {
        let count = values.len() as f64;
        let mean = |of: fn(&(f64, f64)) -> f64| values.iter().map(of).sum::<f64>() / count;
        let (time, value) = (mean(|pair| pair.0), mean(|pair| pair.1));
        let slope = (mean(|pair| pair.0 * pair.1) - time * value)
            / (mean(|pair| pair.0 * pair.0) - time * time);
        [value, values.iter().map(|pair| pair.1).fold(f64::MIN, f64::max), slope]
    }

    #[test]
    fn merged_partials_give_what_the_values_in_the_window_do() {
        let (mut random, mut seen) = (SplitMix::new(1, 0), Vec::new());
        let mut histories = [Summary::Avg, Summary::Max, Summary::Slope]
            .map(|summary| (summary, History::default()));
        for epoch in 0..500 {
            let input = (random.below(4) > 0).then(|| random.below(1000));
            seen.extend(input.map(|value| (f64::from(epoch), f64::from(value))));
            seen.retain(|&(then, _)| f64::from(epoch) - then < 17.0);
            for ((summary, history), right) in histories.iter_mut().zip(anew(&seen)) {
                let function = Temporal::Window { summary: *summary, width: 17, slide: 1 };
                let input = input.map(|value| Quantity::whole(value.into()));
                let found = history.advance(function, Epoch(epoch), input, Errors::Independent);
                let found = found.map_or(f64::NAN, |found| found.estimate().value);
                assert!(seen.len() < 2 || (found - right).abs() < 1e-5, "{summary:?} in {epoch}");
            }
        }
    }
}
