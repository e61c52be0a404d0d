//! Reading a column's answer, and its interval, out of one page of fused synopses.

use motesql_runtime::coarse;
use motesql_synopsis::{AnySynopsis, Estimate, Sample};

use crate::Decimal;
use crate::aggregate::{Aggregate, Function};
use crate::formula::{Formula, SignedSum};
use crate::need::{Choice, Need};
use crate::packing::Column;

/// An estimate has at most this many more decimals than its values.
const ESTIMATE_EXTRA_DECIMALS: u8 = 2;

/// A column's value in one epoch, over the motes that got through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Answer {
    /// The value, or the best estimate of it.
    pub value: Decimal,
    /// The 95% interval of an estimate; `None` if the value is exact.
    pub bounds: Option<[Decimal; 2]>,
}

impl Answer {
    fn exact(value: Decimal) -> Self {
        Self { value, bounds: None }
    }

    /// A total, which is exact if its interval has no width.
    fn total(estimate: Estimate, decimals: u8) -> Self {
        if estimate.low == estimate.high {
            return Self::exact(Decimal::new(estimate.value as i128, decimals));
        }
        Self::estimated(0, estimate, decimals)
    }

    /// `origin + estimate`, in units of `10^-decimals`, to about three digits of the interval's
    /// width. The interval is rounded outward.
    fn estimated(origin: i64, estimate: Estimate, decimals: u8) -> Self {
        let finest = decimals + ESTIMATE_EXTRA_DECIMALS;
        let fineness = 10i32.pow(ESTIMATE_EXTRA_DECIMALS.into());
        let width = (estimate.high - estimate.low) * f64::from(fineness);
        let dropped = ((width.log10() - 2.0) as u8).min(finest);
        let step = 10i128.pow(dropped.into());
        // The origin can have more digits than a float holds, so it is added as an integer.
        let round = |offset: f64, to_whole: fn(f64) -> f64, nudge: i128| {
            let units = i128::from(origin) * i128::from(fineness)
                + to_whole(offset * f64::from(fineness)) as i128;
            Decimal::new((units + nudge).div_euclid(step), finest - dropped)
        };
        let bounds =
            [round(estimate.low, f64::floor, 0), round(estimate.high, f64::ceil, step - 1)];
        Self { value: round(estimate.value, f64::round, step / 2), bounds: Some(bounds) }
    }
}

/// The synopses of one page, as the root fused them.
pub(crate) struct Evidence<'a> {
    parts: Vec<(&'a Choice, Vec<u32>)>,
    /// The motes deployed.
    population: u32,
}

impl<'a> Evidence<'a> {
    pub fn new(
        choices: &'a [Choice],
        states: impl Iterator<Item = Vec<u32>>,
        population: u32,
    ) -> Self {
        Self { parts: choices.iter().zip(states).collect(), population }
    }

    /// The answer for `column`, or `None` for NULL.
    pub fn answer(&self, column: &Column) -> Option<Answer> {
        let aggregate = &column.aggregate;
        let domain = aggregate.value.domain;
        match &column.formula {
            Formula::Direct(need) if aggregate.function == Function::Count => {
                Some(Answer::total(self.total(need), 0))
            }
            Formula::Direct(need) => self.of_values(need, aggregate),
            Formula::Sum { parts, witness } => (self.total(witness).value > 0.0)
                .then(|| Answer::total(self.signed_total(parts), domain.decimals)),
            Formula::Mean { origin, parts, count } => {
                let count = Some(self.total(count)).filter(|count| count.value > 0.0)?;
                let total = self.signed_total(parts);
                if total == Estimate::exact(0.0) {
                    return Some(Answer::exact(Decimal::new(*origin, domain.decimals)));
                }
                let [min, max] = [domain.min, domain.max].map(|end| (end - origin) as f64);
                Some(Answer::estimated(*origin, total.over(count).clamp(min, max), domain.decimals))
            }
        }
    }

    fn part(&self, need: &Need) -> (&Choice, &[u32]) {
        let part = self.parts.iter().find(|(choice, _)| choice.need == *need);
        part.map(|(choice, state)| (*choice, &state[..])).expect("a column's needs share its page")
    }

    /// The sum of the values that the need's synopsis stands for.
    fn total(&self, need: &Need) -> Estimate {
        let (choice, state) = self.part(need);
        match choice.synopsis {
            AnySynopsis::Pcsa(pcsa) => pcsa.total(state),
            AnySynopsis::Roster(roster) => Estimate::exact(roster.count(state).into()),
            AnySynopsis::Extreme(extreme) => {
                Estimate::exact(extreme.value(state).unwrap_or(0) as f64)
            }
            AnySynopsis::Sample(sample) => {
                Estimate::exact(sample.values(state).map(|value| value as f64).sum())
            }
        }
    }

    fn signed_total(&self, parts: &SignedSum) -> Estimate {
        let side = |need: &Option<Need>| {
            need.as_ref().map_or(Estimate::exact(0.0), |need| self.total(need))
        };
        side(&parts.above).plus(-1.0, side(&parts.below))
    }

    /// The answer from a synopsis that keeps actual values.
    fn of_values(&self, need: &Need, aggregate: &Aggregate) -> Option<Answer> {
        let (choice, state) = self.part(need);
        match choice.synopsis {
            AnySynopsis::Extreme(extreme) => {
                aggregate.exact(vec![extreme.value(state)?]).map(Answer::exact)
            }
            AnySynopsis::Sample(sample) => {
                self.of_sample(sample, choice.coarse_from, state, aggregate)
            }
            AnySynopsis::Pcsa(_) | AnySynopsis::Roster(_) => None,
        }
    }

    /// Only a median is ever read from a sample that is partial or rounded.
    fn of_sample(
        &self,
        sample: Sample,
        coarse_from: Option<i64>,
        state: &[u32],
        aggregate: &Aggregate,
    ) -> Option<Answer> {
        let domain = aggregate.value.domain;
        // Each value between the least and the most that it can have been.
        let spread = |sent| {
            let (offset, error) =
                if coarse_from.is_some() { coarse::decode(sent) } else { (sent, 0) };
            let value = offset.saturating_add(coarse_from.unwrap_or(0));
            [value.saturating_sub(error), value, value.saturating_add(error)]
                .map(|end| end.clamp(domain.min, domain.max))
        };
        let [lows, values, highs] = [0, 1, 2].map(|side| {
            let mut sorted: Vec<i64> =
                sample.values(state).map(|sent| spread(sent)[side]).collect();
            sorted.sort_unstable();
            sorted
        });
        let kept = values.len();
        let value = aggregate.exact(values)?;

        let is_whole = kept < sample.capacity.into() || kept as u32 >= self.population;
        let bounds = if is_whole {
            Some([aggregate.exact(lows)?, aggregate.exact(highs)?])
                .filter(|[low, high]| low != high)
        } else {
            let ends = sample
                .median_margin(self.population)
                .map(|skip| [lows[skip], highs[kept - 1 - skip]]);
            Some(
                ends.unwrap_or([domain.min, domain.max])
                    .map(|end| Decimal::new(end, domain.decimals).tidied()),
            )
        };
        Some(Answer { value, bounds })
    }
}
