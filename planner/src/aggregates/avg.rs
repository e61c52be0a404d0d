//! `AVG(e)`.

use std::sync::Arc;

use motesql_synopsis::{Estimate, SampleEstimator};

use super::signed_sum::ratio;
use super::sum::Sum;
use super::{
    Aggregate, AnyFormula, Direct, ExpectedError, Formula, FormulaContext, Function, PageErrors,
    Properties, ResultType, SampleUse, Signature, SignedSum,
};
use crate::expr::Scalar;
use crate::synopses::{DecodedPage, PartialSample, Requirement};
use crate::{Answer, Decimal, Value};

pub(super) const AVG: Signature =
    Signature { name: "AVG", parameters: &[], build: |call, value| Ok(call.apply(Avg, value)) };

/// An exact mean is rounded to this many decimals, or to two more than its values have.
const DECIMALS: u8 = 6;

#[derive(Debug, PartialEq)]
pub(super) struct Avg;

impl Function for Avg {
    fn properties(&self, _: &Scalar) -> Properties {
        Properties {
            gains_by_copies: true,
            is_unbiased: true,
            sample_use: SampleUse::Mean,
            sample_error: (1.0, "the standard deviation"),
            ..Properties::new(ResultType::Decimal)
        }
    }

    fn exact(&self, sorted: &[i64], value: &Scalar) -> Value {
        mean(sorted.iter().copied().map(i128::from).sum(), sorted.len(), value)
    }

    fn formula(&self, value: &Scalar, cx: FormulaContext<'_>) -> AnyFormula {
        if let Some(sample) =
            cx.quantized_sample(value, SampleUse::Mean).filter(|_| cx.paper_adder.is_none())
        {
            return Direct::of(sample);
        }
        // A sketch's error is relative, so it should carry no more than the part that varies.
        let shares_sum = cx.others_of(value).any(Aggregate::is::<Sum>);
        let origin = if shares_sum { 0 } else { value.domain.nearest_zero() };
        let sum = SignedSum::new(value.clone().above(origin), cx.adder());
        Arc::new(SumOverCount { origin, sum, count: Requirement::Count(value.tally()) })
    }

    fn read_sample(
        &self,
        sample: &PartialSample,
        extremes: [i64; 2],
        value: &Scalar,
    ) -> Option<Answer> {
        let least = sample.values[0];
        let offsets: Vec<f64> =
            sample.values.iter().map(|one| one.abs_diff(least) as f64).collect();
        let ends = extremes.map(|end| (i128::from(end) - i128::from(least)) as f64);
        Some(Answer::estimated(least, sample.sampling.mean(&offsets, ends), value.domain.decimals))
    }

    fn read_quantized(&self, sample: &SampleEstimator, value: &Scalar) -> Option<Answer> {
        let (origin, mean) = sample.mean();
        Some(Answer::estimated(origin, mean, value.domain.decimals))
    }
}

/// The mean of `count` values that add up to `total`.
fn mean(total: i128, count: usize, value: &Scalar) -> Value {
    let extra = DECIMALS.saturating_sub(value.domain.decimals).max(2);
    Value::Number(Decimal::new(total, value.domain.decimals).divided(count, extra).tidied())
}

/// `origin + sum / count`, as the papers have it.
#[derive(Debug)]
struct SumOverCount {
    origin: i64,
    sum: SignedSum,
    count: Requirement,
}

impl Formula for SumOverCount {
    fn requirements(&self) -> Vec<&Requirement> {
        self.sum.requirements().chain([&self.count]).collect()
    }

    fn answer(&self, page: &DecodedPage<'_>, aggregate: &Aggregate) -> Option<Answer> {
        let (origin, domain) = (self.origin, aggregate.value.domain);
        if let Some(((total, _), (count, _))) =
            self.sum.exact(page).zip(page.exact_total(&self.count))
        {
            let count = usize::try_from(count).ok().filter(|&count| count > 0)?;
            let total = total.checked_add(i128::from(origin) * count as i128)?;
            return Some(Answer::exact(mean(total, count, &aggregate.value)));
        }
        let count = Some(page.total(&self.count)).filter(|count| count.value > 0.0)?;
        let total = self.sum.estimate(page);
        if total == Estimate::exact(0.0) {
            return Some(Answer::exact(Value::Number(Decimal::new(origin, domain.decimals))));
        }
        let [min, max] = [domain.min, domain.max].map(|end| (end - origin) as f64);
        Some(Answer::estimated(origin, ratio(total, count).clamp(min, max), domain.decimals))
    }

    fn expected_error(&self, errors: &PageErrors<'_>) -> ExpectedError {
        let origin = Decimal::new(self.origin, errors.aggregate.value.domain.decimals);
        let error = self.sum.error(errors).hypot(errors.of(&self.count));
        ExpectedError::Share(error, format!("the mean distance from {origin}"))
    }

    fn subtracts(&self, requirement: &Requirement) -> bool {
        self.sum.subtracts(requirement)
    }
}
