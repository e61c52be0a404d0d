//! `SUM(e)`.

use std::sync::Arc;

use motesql_synopsis::{End, Estimate};

use super::avg::Avg;
use super::{
    Aggregate, AnyFormula, ExpectedError, Formula, FormulaContext, Function, PageErrors,
    Properties, ResultType, SampleUse, Signature, SignedSum,
};
use crate::expr::Scalar;
use crate::synopses::{DecodedPage, Requirement, ValueSummary};
use crate::{Answer, Decimal, Domain, Value};

pub(super) const SUM: Signature =
    Signature { name: "SUM", parameters: &[], build: |call, value| Ok(call.apply(Sum, value)) };

/// A sample of values that vary by no more than this share of their mean gives a finer sum than a sketch
/// of the same size, even if the values lie at the two ends of their range.
const TOLERABLE_VARIATION: f64 = 0.6;

#[derive(Debug, PartialEq)]
pub(super) struct Sum;

impl Function for Sum {
    fn properties(&self, value: &Scalar) -> Properties {
        let has_one_sign = value.domain.min >= 0 || value.domain.max <= 0;
        Properties {
            gains_by_copies: true,
            is_unbiased: true,
            has_known_error: has_one_sign,
            ..Properties::new(ResultType::LikeArgument)
        }
    }

    fn exact(&self, sorted: &[i64], value: &Scalar) -> Value {
        let total: i128 = sorted.iter().copied().map(i128::from).sum();
        Value::Number(Decimal::new(total, value.domain.decimals).tidied())
    }

    fn range(&self, [low, high]: [f64; 2], motes: f64) -> [f64; 2] {
        [low.min(low * motes), high.max(high * motes)]
    }

    fn formula(&self, value: &Scalar, cx: FormulaContext<'_>) -> AnyFormula {
        if cx.sums_by_sample && greatest_variation(value.domain) <= TOLERABLE_VARIATION {
            let sample =
                cx.quantized_sample(value, SampleUse::Mean).expect("a mean always has one");
            return Arc::new(CountTimesMean(sample));
        }
        // Under the papers' methods a mean has a count anyway. Otherwise one bit tells NULL from 0.
        let has_count = cx.paper_adder.is_some() && cx.others_of(value).any(Aggregate::is::<Avg>);
        let any_value = if has_count {
            Requirement::Count(value.tally())
        } else {
            Requirement::Extreme(End::Max, value.tally())
        };
        Arc::new(SumFormula { sum: SignedSum::new(value.clone(), cx.adder()), any_value })
    }
}

/// The greatest that the standard deviation of any values in `domain` can be, over their mean.
fn greatest_variation(Domain { min, max, .. }: Domain) -> f64 {
    let (min, max) = (min as f64, max as f64);
    if min * max > 0.0 { (max - min) / (2.0 * (min * max).sqrt()) } else { f64::INFINITY }
}

/// The number of values times their mean, both from one quantized sample.
#[derive(Debug)]
struct CountTimesMean(Requirement);

impl Formula for CountTimesMean {
    fn requirements(&self) -> Vec<&Requirement> {
        vec![&self.0]
    }

    fn answer(&self, page: &DecodedPage<'_>, aggregate: &Aggregate) -> Option<Answer> {
        let sample = match page.values(&self.0)? {
            ValueSummary::Quantized(sample) => sample,
            ValueSummary::Exact(values) => return aggregate.of_all(values, page.epoch),
            _ => return None,
        };
        let (count, (origin, mean)) = (sample.count(), sample.mean());
        let mean = mean.map(|offset| origin as f64 + offset);
        // Each one's error, times the other's value. The two are independent.
        let of_count = Estimate::exact(0.0).plus(mean.value, count);
        let total = of_count.plus(count.value, mean.map(|end| end - mean.value));
        Some(Answer::total(total, aggregate.value.domain.decimals))
    }

    fn expected_error(&self, errors: &PageErrors<'_>) -> ExpectedError {
        let variation = greatest_variation(errors.aggregate.value.domain);
        let of = "the sum at worst, if nearly all motes have a value";
        ExpectedError::Share(variation * errors.of(&self.0), of.into())
    }

    fn can_be_exact(&self) -> bool {
        false
    }
}

/// The `sum`, or NULL if no mote has `any_value`.
#[derive(Debug)]
struct SumFormula {
    sum: SignedSum,
    any_value: Requirement,
}

impl Formula for SumFormula {
    fn requirements(&self) -> Vec<&Requirement> {
        self.sum.requirements().chain([&self.any_value]).collect()
    }

    fn answer(&self, page: &DecodedPage<'_>, _: &Aggregate) -> Option<Answer> {
        (page.total(&self.any_value).value > 0.0).then(|| match self.sum.exact(page) {
            Some((total, unit)) => {
                let extra = if total % unit == 0 { 0 } else { 2 };
                let sum = Decimal::new(total, self.sum.decimals).divided(unit as usize, extra);
                Answer::exact(Value::Number(sum.tidied()))
            }
            None => Answer::total(self.sum.estimate(page), self.sum.decimals),
        })
    }

    fn expected_error(&self, errors: &PageErrors<'_>) -> ExpectedError {
        ExpectedError::Share(self.sum.error(errors), "the sum of the magnitudes".into())
    }

    fn subtracts(&self, requirement: &Requirement) -> bool {
        self.sum.subtracts(requirement)
    }
}
