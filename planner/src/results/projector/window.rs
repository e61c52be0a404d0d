//! Functions over time of aggregates. Each epoch's synopses are salted anew, so their errors are
//! independent, and a mean over epochs is finer than any one of them.

use std::collections::VecDeque;

use motesql_query::ast::BinaryOp;
use motesql_runtime::Epoch;
use motesql_synopsis::{Estimate, SplitMix, Z_95};

use super::Quantity;
use super::arithmetic::{apply, binary};
use crate::Decimal;
use crate::expr::{Operator, Summary, Temporal};

/// What one function remembers of one group: a window's values, or else one value of its own.
#[derive(Clone, Debug, Default)]
pub(super) struct History(VecDeque<(Epoch, Quantity)>);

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
    ) -> Option<Quantity> {
        let last = self.0.back().map(|&(_, value)| value);
        let kept = match function {
            Temporal::Window { summary, width, slide } => {
                self.0.retain(|(then, _)| epoch.0 - then.0 < width);
                self.0.extend(input.map(|value| (epoch, value)));
                return ends_slide(epoch, slide).then(|| self.summary(summary, epoch))?;
            }
            Temporal::Smoothed { parts, whole } => match (last, input) {
                (Some(last), Some(new)) => {
                    let weight = parts as f64 / whole as f64;
                    Quantity::weighted_sum([(1.0 - weight, last), (weight, new)].into_iter())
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
        self.0 = [(epoch, kept?)].into();
        kept
    }

    /// Whether `function` has anything to remember in `epoch`.
    pub fn bears_on(&self, function: Temporal, epoch: Epoch) -> bool {
        self.0.back().is_some_and(|(latest, _)| match function {
            Temporal::Window { width, .. } => epoch.0 - latest.0 < width,
            Temporal::Smoothed { .. } | Temporal::Change(_) => true,
        })
    }

    fn summary(&self, summary: Summary, epoch: Epoch) -> Option<Quantity> {
        let (count, values) = (self.0.len(), self.0.iter().map(|&(_, value)| value));
        let is_exact = values.clone().all(|value| matches!(value, Quantity::Exact(_)));
        let exact_sum =
            || values.clone().map(Some).reduce(|a, b| binary(BinaryOp::Add, a, b, false))?;
        let weighted =
            |weight: f64| Quantity::weighted_sum(values.clone().map(|value| (weight, value)));
        match summary {
            Summary::Count => Some(Quantity::whole(count as i128)),
            _ if count == 0 => None,
            Summary::Sum if is_exact => exact_sum(),
            Summary::Sum => weighted(1.0),
            Summary::Avg if is_exact => {
                binary(BinaryOp::Divide, exact_sum(), Some(Quantity::whole(count as i128)), false)
            }
            Summary::Avg => weighted(1.0 / count as f64),
            Summary::Min => extreme(values, -1.0),
            Summary::Max => extreme(values, 1.0),
            Summary::Random => {
                Some(self.0[SplitMix::new(epoch.0.into(), 1).below(count as u32) as usize].1)
            }
            Summary::Slope => self.slope(epoch),
        }
    }

    fn slope(&self, now: Epoch) -> Option<Quantity> {
        let times = self.0.iter().map(|(then, _)| -f64::from(now.0 - then.0));
        let middle = times.clone().sum::<f64>() / self.0.len() as f64;
        let spread: f64 = times.clone().map(|time| (time - middle).powi(2)).sum();
        // Measuring from the first value leaves a level line a slope of just 0.
        let first = self.0[0].1.estimate().value;
        let rise = |value: Quantity| Quantity::Real(value.estimate().map(|end| end - first));
        Quantity::weighted_sum(
            times.zip(&self.0).map(|(time, &(_, value))| ((time - middle) / spread, rise(value))),
        )
    }
}

/// The greatest of `values` times `sign`. It was picked for its error too, so the margin on the
/// other side widens with their number, about as Šidák's correction has it.
fn extreme(values: impl ExactSizeIterator<Item = Quantity> + Clone, sign: f64) -> Option<Quantity> {
    let signed = |value: Quantity| Estimate::exact(0.0).plus(sign, value.estimate());
    let best = values.clone().max_by(|&a, &b| signed(a).value.total_cmp(&signed(b).value))?;
    if values.clone().all(|value| matches!(value, Quantity::Exact(_))) {
        return Some(best);
    }
    let widening = (1.0 + 2.0 * (values.len() as f64).ln() / Z_95.powi(2)).sqrt();
    let all = values.map(signed);
    let low = all
        .clone()
        .map(|one| one.value - widening * (one.value - one.low))
        .fold(f64::MIN, f64::max);
    let high = all.map(|one| one.high).fold(f64::MIN, f64::max);
    Quantity::real(
        Estimate::exact(0.0).plus(sign, Estimate { value: signed(best).value, low, high }),
    )
}
