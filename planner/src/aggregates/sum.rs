//! `SUM(e)`.

use std::sync::Arc;

use motesql_synopsis::End;

use super::avg::Avg;
use super::{
    Aggregate, AnyFormula, ExpectedError, Formula, FormulaContext, Function, PageErrors,
    Properties, ResultType, Signature, SignedSum,
};
use crate::expr::Scalar;
use crate::synopses::{DecodedPage, Requirement};
use crate::{Answer, Decimal, Value};

pub(super) const SUM: Signature =
    Signature { name: "SUM", parameters: &[], build: |call, value| Ok(call.apply(Sum, value)) };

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

    fn formula(&self, value: &Scalar, cx: FormulaContext<'_>) -> AnyFormula {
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
