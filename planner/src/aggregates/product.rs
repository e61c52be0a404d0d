//! `PRODUCT(e)`.

use std::f64::consts::LOG10_2;
use std::sync::Arc;

use motesql_runtime::LOG_BITS;
use motesql_synopsis::{End, Estimate, Span};

use super::{
    Aggregate, AnyFormula, ExpectedError, Formula, FormulaContext, Function, PageErrors,
    Properties, ResultType, Signature, SignedSum,
};
use crate::expr::Scalar;
use crate::synopses::{DecodedPage, Requirement};
use crate::types::EXACT_DIGITS;
use crate::{Answer, Decimal, Value};

pub(super) const PRODUCT: Signature = Signature {
    name: "PRODUCT",
    parameters: &[],
    build: |call, value| Ok(call.apply(Product, value)),
};

#[derive(Debug, PartialEq)]
pub(super) struct Product;

impl Function for Product {
    fn properties(&self, _: &Scalar) -> Properties {
        Properties::new(ResultType::LikeArgument)
    }

    fn exact(&self, sorted: &[i64], value: &Scalar) -> Value {
        const LONGEST: u8 = 18;
        let decimals = value.domain.decimals;
        let in_full = sorted.iter().try_fold(Decimal::new(1, 0), |product, &value| {
            let units = product.units.checked_mul(value.into())?;
            let product = Decimal::new(units, product.decimals + decimals).trimmed_to(0);
            (product.decimals <= LONGEST
                && product.units.unsigned_abs() < 10u128.pow(LONGEST.into()))
            .then_some(product)
        });
        in_full.map_or_else(
            || {
                let log = sorted
                    .iter()
                    .map(|&value| (value as f64).abs().log10() - f64::from(decimals))
                    .sum();
                let sign = sorted.iter().map(|&value| (value as f64).signum()).product();
                Value::power_of_ten(sign, log, EXACT_DIGITS, f64::round)
            },
            Value::Number,
        )
    }

    fn range(&self, [low, high]: [f64; 2], motes: f64) -> [f64; 2] {
        let most = low.abs().max(high.abs()).max(1.0).powf(motes);
        [-most, most]
    }

    fn formula(&self, value: &Scalar, cx: FormulaContext<'_>) -> AnyFormula {
        let negatives = || Requirement::Count(value.tally_within(Span { min: i64::MIN, max: -1 }));
        Arc::new(ByLogarithms {
            logs: SignedSum::new(value.logarithm(), cx.adder()),
            any_zero: Requirement::Extreme(End::Max, value.zero_test()),
            negatives: (value.domain.min < 0).then(negatives),
        })
    }
}

/// Two to the sum of `logs`. `any_zero` is NULL if there is no value at all.
#[derive(Debug)]
struct ByLogarithms {
    logs: SignedSum,
    any_zero: Requirement,
    negatives: Option<Requirement>,
}

impl Formula for ByLogarithms {
    fn requirements(&self) -> Vec<&Requirement> {
        self.logs.requirements().chain([&self.any_zero]).chain(&self.negatives).collect()
    }

    fn answer(&self, page: &DecodedPage<'_>, _: &Aggregate) -> Option<Answer> {
        if page.extreme(&self.any_zero)? == 1 {
            return Some(Answer::exact(Value::count(0)));
        }
        let negatives =
            self.negatives.as_ref().map_or(Estimate::exact(0.0), |count| page.total(count));
        let is_known = negatives.low == negatives.high && negatives.value.fract() == 0.0;
        let sign = is_known.then_some(if negatives.value % 2.0 == 0.0 { 1.0 } else { -1.0 });
        // Each mote's logarithm is cut off after its last bit, and so is that of its resolution.
        let (sum, cut) = (self.logs.estimate(page), 2.0 * f64::from(page.deployed));
        let sum = Estimate { low: sum.low - cut, high: sum.high + cut, ..sum };
        Some(Answer::power_of_ten(sign, sum.map(|log| log * LOG10_2 / f64::from(1 << LOG_BITS))))
    }

    fn expected_error(&self, errors: &PageErrors<'_>) -> ExpectedError {
        ExpectedError::Share(
            self.logs.error(errors),
            "the sum of the logarithms' magnitudes".into(),
        )
    }

    /// Logarithms are rounded.
    fn can_be_exact(&self) -> bool {
        false
    }

    fn subtracts(&self, requirement: &Requirement) -> bool {
        self.logs.subtracts(requirement)
    }

    fn name_of(&self, requirement: &Requirement) -> Option<&'static str> {
        (*requirement == self.any_zero).then_some("whether any value is zero")
    }
}
