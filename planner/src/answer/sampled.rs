//! Answers from a uniform sample. One that holds every value gives exact answers.

use std::cmp::Reverse;

use motesql_query::ast::Number;
use motesql_synopsis::{Estimate, Sample, Sampling};

use super::Answer;
use super::frequencies::Frequencies;
use crate::Value;
use crate::aggregate::{Aggregate, Function, as_f64, deviations, frequencies};

pub(super) struct Sampled<'a> {
    pub sample: Sample,
    pub state: &'a [u32],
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
            Function::Quantile(q) => self.quantile(q, values)?,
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

    fn quantile(&self, q: Number, sorted: Vec<i64>) -> Option<Answer> {
        let (share, [least, most]) = (as_f64(q), self.extremes);
        let margin = |share| self.sample.quantile_margin(self.population, share);
        let low = margin(share).map_or(least, |skip| sorted[skip]);
        let high = margin(1.0 - share).map_or(most, |skip| sorted[sorted.len() - 1 - skip]);
        let bounds = Some([low, high].map(|end| Value::Number(self.aggregate.label(end))));
        Some(Answer { value: self.aggregate.exact(sorted)?, bounds })
    }
}
