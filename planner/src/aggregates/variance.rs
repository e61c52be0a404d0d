//! `VARIANCE(e)` and `STDDEV(e)` of the population, and `VAR_SAMP(e)` and `STDDEV_SAMP(e)`.

use std::sync::Arc;

use motesql_synopsis::{Estimate, SampleEstimator};

use super::signed_sum::{difference, ratio};
use super::{
    Adder, Aggregate, AnyFormula, Bracketed, Direct, ExpectedError, Formula, FormulaContext,
    Function, PageErrors, Properties, ResultType, SampleUse, Signature, SignedSum,
};
use crate::expr::Scalar;
use crate::synopses::{DecodedPage, PartialSample, Requirement};
use crate::types::EXACT_DIGITS;
use crate::{Answer, Value};

pub(super) const VARIANCE: Signature = Signature {
    name: "VARIANCE",
    parameters: &[],
    build: |call, value| Ok(call.apply(Variance { takes_root: false, of_sample: false }, value)),
};

pub(super) const STDDEV: Signature = Signature {
    name: "STDDEV",
    parameters: &[],
    build: |call, value| Ok(call.apply(Variance { takes_root: true, of_sample: false }, value)),
};

pub(super) const VAR_SAMP: Signature = Signature {
    name: "VAR_SAMP",
    parameters: &[],
    build: |call, value| Ok(call.apply(Variance { takes_root: false, of_sample: true }, value)),
};

pub(super) const STDDEV_SAMP: Signature = Signature {
    name: "STDDEV_SAMP",
    parameters: &[],
    build: |call, value| Ok(call.apply(Variance { takes_root: true, of_sample: true }, value)),
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Variance {
    takes_root: bool,
    /// Whether the squares are divided by one less than their number.
    of_sample: bool,
}

impl Function for Variance {
    fn properties(&self, _: &Scalar) -> Properties {
        let factor: f64 = if self.takes_root { 0.5 } else { 2.0 };
        Properties {
            gains_by_copies: true,
            sample_use: SampleUse::Spread,
            sample_error: (factor.sqrt(), "the answer, for a bell curve"),
            ..Properties::new(ResultType::Decimal)
        }
    }

    fn exact(&self, sorted: &[i64], value: &Scalar) -> Value {
        let squares: f64 = deviations(sorted).map(|deviation| deviation * deviation).sum();
        let count = sorted.len() as f64;
        Value::real(self.result(squares / count, count, value), EXACT_DIGITS, f64::round)
    }

    fn has_answer(&self, sorted: &[i64]) -> bool {
        !self.of_sample || sorted.len() > 1
    }

    fn range(&self, [low, high]: [f64; 2], _: f64) -> [f64; 2] {
        [0.0, (high - low).powi(if self.takes_root { 1 } else { 2 })]
    }

    fn formula(&self, value: &Scalar, cx: FormulaContext<'_>) -> AnyFormula {
        let sample =
            cx.quantized_sample(value, SampleUse::Spread).filter(|_| cx.paper_adder.is_none());
        sample.map_or_else(|| Bracketed::of(value), Direct::of)
    }

    fn read_sample(
        &self,
        sample: &PartialSample,
        extremes: [i64; 2],
        value: &Scalar,
    ) -> Option<Answer> {
        let (least, deviations) = (sample.values[0], Vec::from_iter(deviations(&sample.values)));
        let [below, above] = extremes
            .map(|end| (deviations[0] + (i128::from(end) - i128::from(least)) as f64).abs());
        let count = sample.sampling.frequency(deviations.len());
        self.answer(sample.sampling.variance(&deviations, below.max(above)), count, value)
    }

    fn read_quantized(&self, sample: &SampleEstimator, value: &Scalar) -> Option<Answer> {
        self.answer(sample.variance(), sample.count(), value)
    }
}

impl Variance {
    /// The formula of Considine et al., unless the square of `value` could overflow.
    pub fn by_moments(self, value: &Scalar, adder: Adder) -> Option<AnyFormula> {
        let shifted = value.clone().above(value.domain.nearest_zero());
        Some(Arc::new(Moments {
            function: self,
            squares: SignedSum::new(shifted.power(2)?, adder),
            sum: SignedSum::new(shifted, adder),
            count: Requirement::Count(value.tally()),
        }))
    }

    /// The function's result, from the population's variance of the units of `count` values.
    fn result(self, variance: f64, count: f64, value: &Scalar) -> f64 {
        let variance = if self.of_sample { variance * count / (count - 1.0) } else { variance };
        let variance = variance / 100f64.powi(value.domain.decimals.into());
        if self.takes_root { variance.sqrt() } else { variance }
    }

    fn answer(self, variance: Estimate, count: Estimate, value: &Scalar) -> Option<Answer> {
        let count = Some(count.value.round()).filter(|&count| !self.of_sample || count > 1.0)?;
        Some(Answer::real(variance.map(|variance| self.result(variance, count, value))))
    }
}

/// Each value's distance from the mean. Measuring from the first keeps the digits that vary.
pub(super) fn deviations(values: &[i64]) -> impl Iterator<Item = f64> + Clone {
    let offsets = values.iter().map(|&value| (i128::from(value) - i128::from(values[0])) as f64);
    let mean = offsets.clone().sum::<f64>() / values.len() as f64;
    offsets.map(move |offset| offset - mean)
}

/// The mean of the `squares`, less the square of the mean.
#[derive(Debug)]
struct Moments {
    function: Variance,
    sum: SignedSum,
    squares: SignedSum,
    count: Requirement,
}

impl Formula for Moments {
    fn requirements(&self) -> Vec<&Requirement> {
        self.sum.requirements().chain(self.squares.requirements()).chain([&self.count]).collect()
    }

    /// Taking the two means as independent errs on the wide side, since they share their count.
    fn answer(&self, page: &DecodedPage<'_>, aggregate: &Aggregate) -> Option<Answer> {
        let count = Some(page.total(&self.count)).filter(|count| count.value > 0.0)?;
        let mean = ratio(self.sum.estimate(page), count);
        let to_units =
            10f64.powi(2 * i32::from(self.sum.decimals) - i32::from(self.squares.decimals));
        let mean_square = ratio(self.squares.estimate(page), count).map(|square| square * to_units);
        let squared_mean = Estimate {
            value: mean.value.powi(2),
            low: 0f64.clamp(mean.low, mean.high).powi(2),
            high: mean.low.abs().max(mean.high.abs()).powi(2),
        };
        let widest = (aggregate.value.domain.span().last_offset() as f64 / 2.0).powi(2);
        let variance = difference(mean_square, squared_mean).clamp(0.0, widest);
        self.function.answer(variance, count, &aggregate.value)
    }

    fn expected_error(&self, errors: &PageErrors<'_>) -> ExpectedError {
        let of_sums = (2.0 * self.sum.error(errors)).hypot(self.squares.error(errors));
        ExpectedError::Share(
            of_sums.hypot(errors.of(&self.count)),
            "the mean square, in the variance".into(),
        )
    }

    fn subtracts(&self, requirement: &Requirement) -> bool {
        self.sum.subtracts(requirement)
    }
}
