//! `CORR(y, x)`: Pearson's correlation coefficient, over the motes that have both values.

use super::call::SECOND_EXPRESSION;
use super::variance::deviations;
use super::{AnyFormula, Direct, FormulaContext, Function, Properties, ResultType, Signature};
use crate::expr::Scalar;
use crate::synopses::Requirement;
use crate::types::EXACT_DIGITS;
use crate::{Domain, Value};

pub(super) const CORR: Signature = Signature {
    name: "CORR",
    parameters: SECOND_EXPRESSION,
    build: |call, y| {
        let x = call.second_value();
        let pair = call.pair(y.only_if(x.clone().null_test().not()), &x)?;
        Ok(call.apply(Correlation { x: x.domain }, pair))
    },
};

/// Its values are pairs.
#[derive(Debug, PartialEq)]
struct Correlation {
    x: Domain,
}

impl Correlation {
    /// The coefficient, which is not a number if either side does not vary.
    fn of(&self, pairs: &[i64]) -> f64 {
        let split = pairs.iter().map(|&pair| Scalar::split(pair, self.x));
        let (ys, xs): (Vec<_>, Vec<_>) = split.map(|(y, x)| (y, x.unwrap_or(0))).unzip();
        let products = |a, b| deviations(a).zip(deviations(b)).map(|(a, b)| a * b).sum::<f64>();
        products(&xs, &ys) / (products(&xs, &xs) * products(&ys, &ys)).sqrt()
    }
}

impl Function for Correlation {
    fn properties(&self, _: &Scalar) -> Properties {
        Properties { needs_rows: true, ..Properties::new(ResultType::Decimal) }
    }

    fn has_answer(&self, sorted: &[i64]) -> bool {
        self.of(sorted).is_finite()
    }

    fn exact(&self, sorted: &[i64], _: &Scalar) -> Value {
        Value::real(self.of(sorted), EXACT_DIGITS, f64::round)
    }

    fn range(&self, _: [f64; 2], _: f64) -> [f64; 2] {
        [-1.0, 1.0]
    }

    fn formula(&self, value: &Scalar, _: FormulaContext<'_>) -> AnyFormula {
        Direct::of(Requirement::AllValues(value.clone()))
    }
}
