//! Reading a column's answer, and its interval, out of one page of fused synopses.

mod digest;
mod frequencies;
mod polled;
mod rounding;
mod sampled;
mod totals;

use motesql_runtime::Epoch;
use motesql_synopsis::AnySynopsis;
use motesql_synopsis::papers::Paper;

use self::frequencies::Frequencies;
use self::sampled::Sampled;
use crate::Value;
use crate::aggregate::Aggregate;
use crate::formula::Formula;
use crate::need::{Choice, Need};
use crate::packing::Column;

/// A column's value in one epoch, over the motes that got through.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    /// The value, or the best estimate of it.
    pub value: Value,
    /// The ends of an estimate's 95% interval, each in the value's form; `None` if that is exact.
    pub bounds: Option<[Value; 2]>,
}

/// What reached the station for one synopsis.
pub(crate) enum Finding {
    State(Vec<u32>),
    /// Under `list`, the values themselves.
    Values(Vec<i64>),
}

/// The synopses of one page, as the root fused them.
pub(crate) struct Evidence<'a> {
    pub parts: Vec<(&'a Choice, Finding)>,
    /// The motes deployed.
    pub population: u32,
    pub epoch: Epoch,
}

impl Evidence<'_> {
    /// The answer for `column`, or `None` for NULL.
    pub fn answer(&self, column: &Column) -> Option<Answer> {
        let aggregate = &column.aggregate;
        match &column.formula {
            Formula::Direct(need @ (Need::Count(_) | Need::Distinct(_))) => {
                Some(Answer::total(self.total(need), 0))
            }
            Formula::Direct(need) => self.of_values(need, aggregate),
            Formula::Polled { panel, gaps } => {
                let count = self.total(panel).plus(1.0, self.total(gaps));
                Some(Answer::total(count.clamp(0.0, self.population.into()), 0))
            }
            Formula::Sum { parts, witness } => self.sum(parts, witness),
            Formula::Mean { origin, parts, count } => self.mean(*origin, parts, count, aggregate),
            Formula::Moments { parts, squares, count } => {
                self.spread(parts, squares, count, aggregate)
            }
            Formula::Product { logs, zero, negatives } => {
                self.product(logs, zero, negatives.as_ref())
            }
            Formula::Bracketed { sample, extremes: [least, most] } => {
                let extremes = self.extreme(least).zip(self.extreme(most))?;
                Sampled { extremes: extremes.into(), ..self.sampled(sample, aggregate)? }.answer()
            }
        }
    }

    /// The synopsis that meets `need`, and its state.
    fn part(&self, need: &Need) -> (&Choice, &[u32]) {
        match self.finding(need) {
            (choice, Finding::State(state)) => (choice, state),
            (choice, Finding::Values(_)) => (choice, &[]),
        }
    }

    pub fn finding(&self, need: &Need) -> &(&Choice, Finding) {
        let part = self.parts.iter().find(|(choice, _)| choice.need == *need);
        part.expect("a column's needs share its page")
    }

    fn extreme(&self, need: &Need) -> Option<i64> {
        let (Choice { synopsis: AnySynopsis::Extreme(extreme), .. }, state) = self.part(need)
        else {
            return None;
        };
        extreme.value(state)
    }

    fn sampled<'a>(&'a self, need: &Need, aggregate: &'a Aggregate) -> Option<Sampled<'a>> {
        let (&Choice { synopsis: AnySynopsis::Sample(sample), .. }, state) = self.part(need) else {
            return None;
        };
        Some(Sampled {
            sample,
            state,
            aggregate,
            population: self.population,
            extremes: [aggregate.value.domain.min, aggregate.value.domain.max],
        })
    }

    /// The answer from a synopsis that keeps actual values.
    fn of_values(&self, need: &Need, aggregate: &Aggregate) -> Option<Answer> {
        if let (_, Finding::Values(values)) = self.finding(need) {
            return aggregate.of_all(values.clone(), self.epoch);
        }
        match self.part(need) {
            (Choice { synopsis: AnySynopsis::Paper(paper), .. }, state) => match paper {
                Paper::QDigest(digest) => digest::answer(digest, state, aggregate),
                Paper::Popular(popular) => {
                    Frequencies::popular(popular.ranking(state), self.population).answer(aggregate)
                }
                Paper::Signed(signed) => {
                    let most = f64::from(self.population).powi(2);
                    Some(Answer::total(signed.second_moment(state).clamp(0.0, most), 0))
                }
                _ => None,
            },
            (Choice { synopsis: AnySynopsis::QuantizedSample(panel), .. }, state) => {
                polled::answer(panel.poll(state, self.population), aggregate)
            }
            _ if matches!(need, Need::Extreme(..)) => {
                aggregate.exact(vec![self.extreme(need)?]).map(Answer::exact)
            }
            _ => self.sampled(need, aggregate)?.answer(),
        }
    }
}
