//! Answers that are made of counts and sums.

use std::f64::consts::LOG10_2;

use motesql_runtime::LOG_BITS;
use motesql_synopsis::papers::Paper;
use motesql_synopsis::{AnySynopsis, Estimate};

use super::{Answer, Evidence};
use crate::aggregate::{Aggregate, frequencies};
use crate::formula::SignedSum;
use crate::need::{Choice, Need};
use crate::{Decimal, Value};

impl Evidence<'_> {
    /// The count or sum that the need's synopsis stands for.
    pub fn total(&self, need: &Need) -> Estimate {
        let (choice, state) = self.part(need);
        match choice.synopsis {
            AnySynopsis::Pcsa(pcsa) => pcsa.total(state),
            AnySynopsis::IdBitmap(roster) => Estimate::exact(roster.count(state).into()),
            AnySynopsis::PresenceSample(_) | AnySynopsis::RowBlock(_) => {
                unreachable!("they are in no formula")
            }
            AnySynopsis::QuantizedSample(panel) => {
                panel.poll(state, self.population).map_or(Estimate::exact(0.0), |poll| poll.count())
            }
            AnySynopsis::Extreme(extreme) => {
                Estimate::exact(extreme.value(state).unwrap_or(0) as f64)
            }
            AnySynopsis::Sample(sample) => {
                let mut values: Vec<i64> = sample.values(state).collect();
                values.sort_unstable();
                let is_distinct = matches!(need, Need::Distinct(_));
                Estimate::exact(
                    if is_distinct { frequencies(&values).len() } else { values.len() } as f64
                )
            }
            AnySynopsis::Paper(paper) => {
                let total = paper.total(state).unwrap_or(Estimate::exact(0.0));
                // A synopsis that is full only says that the total is large.
                let most = f64::from(self.population) * need.largest_value() as f64;
                Estimate {
                    high: if total.high.is_finite() { total.high } else { most.max(total.value) },
                    ..total
                }
            }
        }
    }

    pub(super) fn sum(&self, parts: &SignedSum, witness: &Need) -> Option<Answer> {
        (self.total(witness).value > 0.0).then(|| match self.exact_total(parts.above.as_ref()) {
            Some((total, unit)) => {
                let extra = if total % unit == 0 { 0 } else { 2 };
                Answer::exact(Value::Number(
                    Decimal::new(total, parts.decimals).divided(unit as usize, extra).tidied(),
                ))
            }
            None => Answer::total(self.signed_total(parts), parts.decimals),
        })
    }

    pub(super) fn mean(
        &self,
        origin: i64,
        parts: &SignedSum,
        count: &Need,
        aggregate: &Aggregate,
    ) -> Option<Answer> {
        let domain = aggregate.value.domain;
        if let Some(((total, _), (count, _))) =
            self.exact_total(parts.above.as_ref()).zip(self.exact_total(Some(count)))
        {
            let count = usize::try_from(count).ok().filter(|&count| count > 0)?;
            return Some(Answer::exact(
                aggregate.mean(total.checked_add(i128::from(origin) * count as i128)?, count),
            ));
        }
        let count = Some(self.total(count)).filter(|count| count.value > 0.0)?;
        let total = self.signed_total(parts);
        if total == Estimate::exact(0.0) {
            return Some(Answer::exact(Value::Number(Decimal::new(origin, domain.decimals))));
        }
        let [min, max] = [domain.min, domain.max].map(|end| (end - origin) as f64);
        Some(Answer::estimated(origin, ratio(total, count).clamp(min, max), domain.decimals))
    }

    /// Taking the two means as independent errs on the wide side, since they share their count.
    pub(super) fn spread(
        &self,
        parts: &SignedSum,
        squares: &SignedSum,
        count: &Need,
        aggregate: &Aggregate,
    ) -> Option<Answer> {
        let count = Some(self.total(count)).filter(|count| count.value > 0.0)?;
        let mean = ratio(self.signed_total(parts), count);
        let to_units = 10f64.powi(2 * i32::from(parts.decimals) - i32::from(squares.decimals));
        let mean_square = ratio(self.signed_total(squares), count).map(|square| square * to_units);
        let squared_mean = Estimate {
            value: mean.value.powi(2),
            low: 0f64.clamp(mean.low, mean.high).powi(2),
            high: mean.low.abs().max(mean.high.abs()).powi(2),
        };
        let widest = (aggregate.value.domain.span().last_offset() as f64 / 2.0).powi(2);
        let variance = difference(mean_square, squared_mean).clamp(0.0, widest);
        Some(Answer::real(variance.map(|variance| aggregate.spread(variance))))
    }

    pub(super) fn product(
        &self,
        logs: &SignedSum,
        zero: &Need,
        negatives: Option<&Need>,
    ) -> Option<Answer> {
        if self.extreme(zero)? == 1 {
            return Some(Answer::exact(Value::Number(Decimal::new(0, 0))));
        }
        let negatives = negatives.map_or(Estimate::exact(0.0), |need| self.total(need));
        let is_known = negatives.low == negatives.high && negatives.value.fract() == 0.0;
        let sign = is_known.then_some(if negatives.value % 2.0 == 0.0 { 1.0 } else { -1.0 });
        // Each mote's logarithm is cut off after its last bit, and so is that of its resolution.
        let (sum, cut) = (self.signed_total(logs), 2.0 * f64::from(self.population));
        let sum = Estimate { low: sum.low - cut, high: sum.high + cut, ..sum };
        Some(Answer::power_of_ten(sign, sum.map(|log| log * LOG10_2 / f64::from(1 << LOG_BITS))))
    }

    /// A tree's total, and what 1 is in its units.
    fn exact_total(&self, need: Option<&Need>) -> Option<(i128, i128)> {
        let (Choice { synopsis: AnySynopsis::Paper(Paper::Total(total)), .. }, state) =
            self.part(need?)
        else {
            return None;
        };
        // No readings add up to more, and more could overflow when decimals are added.
        const MOST: i128 = 1 << 104;
        Some((total.exact(state).clamp(-MOST, MOST), 1 << total.fraction_bits))
    }

    fn signed_total(&self, parts: &SignedSum) -> Estimate {
        let side = |need: &Option<Need>| {
            need.as_ref().map_or(Estimate::exact(0.0), |need| self.total(need))
        };
        difference(side(&parts.above), side(&parts.below))
    }
}

/// `total / count`, where at least one mote is known to be in the count.
fn ratio(total: Estimate, count: Estimate) -> Estimate {
    if total.low == total.high && count.low == count.high {
        return Estimate::exact(total.value / count.value);
    }
    let count = Estimate { low: count.low.max(count.value.min(1.0)), ..count };
    if !reads_high(total) && !reads_high(count) {
        return total.over(count);
    }
    Estimate {
        value: total.value / count.value,
        low: (total.low / count.low).min(total.low / count.high),
        high: (total.high / count.low).max(total.high / count.high),
    }
}

fn difference(whole: Estimate, part: Estimate) -> Estimate {
    if !reads_high(whole) && !reads_high(part) {
        return whole.plus(-1.0, part);
    }
    Estimate {
        value: whole.value - part.value,
        low: whole.low - part.high,
        high: whole.high - part.low,
    }
}

/// Whether most of a total's interval lies below it, as where a published estimator is biased. Such
/// margins are not chance, and add in full where others would add in quadrature.
fn reads_high(total: Estimate) -> bool {
    total.low >= 0.0 && total.value - total.low > 1.5 * (total.high - total.value)
}
