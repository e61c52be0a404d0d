//! Answers that are made of how often each value occurs.

use motesql_synopsis::Estimate;

use super::Answer;
use crate::aggregate::{Aggregate, Function};
use crate::{Decimal, Value};

/// Estimated frequencies.
pub(super) struct Frequencies {
    /// The values that a synopsis holds, the likeliest to be the commonest first.
    pub seen: Vec<(i64, Estimate)>,
    /// How often any other value may occur.
    pub unseen_most: f64,
    /// The number of all values.
    pub total: f64,
    /// Whether the intervals are certain, so that an iceberg query can promise to miss nothing.
    pub are_certain: bool,
}

impl Frequencies {
    /// From a ranking of the most popular values, which says nothing of how many values there are.
    pub fn popular(seen: Vec<(i64, Estimate)>, population: u32) -> Self {
        let total = f64::from(population);
        let seen: Vec<_> =
            seen.into_iter().map(|(value, count)| (value, count.clamp(1.0, total))).collect();
        let unseen_most = seen.iter().map(|(_, count)| count.high).fold(total, f64::min);
        Self { seen, unseen_most, total, are_certain: false }
    }

    pub fn answer(mut self, aggregate: &Aggregate) -> Option<Answer> {
        match aggregate.function {
            _ if self.total == 0.0 => return None,
            Function::Mode => return self.mode(aggregate),
            Function::Top(k) => self.seen.truncate(k.into()),
            Function::Iceberg(threshold) => {
                let least = threshold.among(self.total.round() as u64) as f64;
                self.seen.retain(|(_, count)| if self.are_certain { count.high } else { count.value.round() } >= least);
            }
            _ => self.seen.sort_by_key(|&(value, _)| value),
        }
        let counts = |pick: fn(&Estimate) -> f64| {
            let entry = |(value, count): &(i64, Estimate)| {
                (aggregate.label(*value), Decimal::new(pick(count) as i128, 0))
            };
            Value::Counts(self.seen.iter().map(entry).collect())
        };
        let bounds = [counts(|count| count.low.floor()), counts(|count| count.high.ceil())];
        let is_exact = self.unseen_most == 0.0 && bounds[0] == bounds[1];
        Some(Answer {
            value: counts(|count| count.value.round()),
            bounds: Some(bounds).filter(|_| !is_exact),
        })
    }

    /// Its interval spans all values that may be as common as any is known to be.
    fn mode(&self, aggregate: &Aggregate) -> Option<Answer> {
        let (&(mode, _), domain) = (self.seen.first()?, aggregate.value.domain);
        let to_beat = self.seen.iter().map(|(_, count)| count.low).fold(0.0, f64::max);
        let rivals =
            self.seen.iter().filter(|(_, count)| count.high >= to_beat).map(|&(value, _)| value);
        let ends = if self.unseen_most >= to_beat {
            [domain.min, domain.max]
        } else {
            rivals.fold([mode, mode], |[low, high], value| [low.min(value), high.max(value)])
        };
        let shown = |value| Value::Number(aggregate.label(value));
        let is_exact = self.are_certain && ends == [mode, mode];
        Some(Answer { value: shown(mode), bounds: (!is_exact).then(|| ends.map(shown)) })
    }
}
