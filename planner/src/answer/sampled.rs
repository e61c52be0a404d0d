//! Answers from a uniform sample. One that holds every value gives exact answers.

use std::cmp::Reverse;

use motesql_query::ast::Number;
use motesql_runtime::coarse;
use motesql_synopsis::{Estimate, Sample, Sampling};

use super::Answer;
use super::frequencies::Frequencies;
use crate::Value;
use crate::aggregate::{Aggregate, Function, as_f64, deviations, frequencies};

pub(super) struct Sampled<'a> {
    pub sample: Sample,
    pub state: &'a [u32],
    /// See [`Choice`](crate::need::Choice). Only a quantile is ever read from rounded values.
    pub coarse_from: Option<i64>,
    pub aggregate: &'a Aggregate,
    /// The motes deployed.
    pub population: u32,
    /// No value is less than the first or greater than the second.
    pub extremes: [i64; 2],
}

impl Sampled<'_> {
    pub fn answer(&self) -> Option<Answer> {
        let (aggregate, domain) = (self.aggregate, self.aggregate.value.domain);
        let mut values: Vec<i64> = self.sample.values(self.state).collect();
        let sampling = self.sample.sampling(self.state, self.population);
        let sampling = match (aggregate.function, sampling) {
            (Function::Quantile(q), _) => return self.quantile(q, sampling.is_none()),
            (Function::Sample(size), _) => {
                // The values come in the order of their tickets, so the first are a sample too.
                values.truncate(size.into());
                return aggregate.exact(values).map(Answer::exact);
            }
            (_, None) => return aggregate.exact(values).map(Answer::exact),
            (_, Some(sampling)) => sampling,
        };
        values.sort_unstable();
        let mut counts = frequencies(&values);
        Some(match aggregate.function {
            Function::Count => Answer::total(sampling.frequency(values.len()), 0),
            Function::Within(span) => {
                let hits =
                    values.iter().filter(|value| (span.min..=span.max).contains(value)).count();
                Answer::total(sampling.frequency(hits), 0)
            }
            Function::SecondMoment => {
                Answer::total(sampling.second_moment(counts.iter().map(|&(_, hits)| hits)), 0)
            }
            Function::Avg => {
                let offsets: Vec<f64> =
                    values.iter().map(|value| value.abs_diff(values[0]) as f64).collect();
                let [min, max] =
                    self.extremes.map(|end| (i128::from(end) - i128::from(values[0])) as f64);
                Answer::estimated(values[0], sampling.mean(&offsets, [min, max]), domain.decimals)
            }
            Function::Variance | Function::Deviation => self.spread(&values, sampling),
            _ => {
                counts.sort_by_key(|&(_, hits)| Reverse(hits));
                let seen = counts
                    .into_iter()
                    .map(|(value, hits)| (value, sampling.frequency(hits)))
                    .collect();
                let (unseen_most, total) =
                    (sampling.frequency(0).high, sampling.frequency(values.len()).value);
                return Frequencies { seen, unseen_most, total, are_certain: false }
                    .answer(aggregate);
            }
        })
    }

    fn spread(&self, sorted: &[i64], sampling: Sampling) -> Answer {
        let deviations: Vec<f64> = deviations(sorted).collect();
        let reach = self
            .extremes
            .map(|end| (deviations[0] + (i128::from(end) - i128::from(sorted[0])) as f64).abs());
        let variance: Estimate = sampling.variance(&deviations, reach[0].max(reach[1]));
        Answer::real(variance.map(|variance| self.aggregate.spread(variance)))
    }

    fn quantile(&self, q: Number, is_whole: bool) -> Option<Answer> {
        let (aggregate, domain) = (self.aggregate, self.aggregate.value.domain);
        // Each value between the least and the most that it can have been.
        let spread = |sent| {
            let (offset, error) =
                if self.coarse_from.is_some() { coarse::decode(sent) } else { (sent, 0) };
            let value = offset.saturating_add(self.coarse_from.unwrap_or(0));
            [value.saturating_sub(error), value, value.saturating_add(error)]
                .map(|end| end.clamp(domain.min, domain.max))
        };
        let [lows, values, highs] = [0, 1, 2].map(|side| {
            let mut sorted: Vec<i64> =
                self.sample.values(self.state).map(|sent| spread(sent)[side]).collect();
            sorted.sort_unstable();
            sorted
        });
        let value = aggregate.exact(values)?;
        if is_whole {
            let bounds = [aggregate.exact(lows)?, aggregate.exact(highs)?];
            return Some(Answer { value, bounds: Some(bounds).filter(|[low, high]| low != high) });
        }
        let (share, [least, most]) = (as_f64(q), self.extremes);
        let margin = |share| self.sample.quantile_margin(self.population, share);
        let low = margin(share).map_or(least.min(lows[0]), |skip| lows[skip]);
        let high = margin(1.0 - share)
            .map_or(most.max(highs[highs.len() - 1]), |skip| highs[highs.len() - 1 - skip]);
        Some(Answer {
            value,
            bounds: Some([low, high].map(|end| Value::Number(aggregate.label(end)))),
        })
    }
}
