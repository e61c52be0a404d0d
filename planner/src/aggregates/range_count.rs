//! `RANK(e, v)` and `RANGE_COUNT(e, low, high)`, which both count the values in a range.

use motesql_query::ast::Number;
use motesql_synopsis::papers::QDigest;
use motesql_synopsis::{Estimate, Span};

use super::call::ceiling;
use super::{AnyFormula, Direct, FormulaContext, Function, Properties, Signature};
use crate::expr::Scalar;
use crate::synopses::{PartialSample, Requirement};
use crate::{Answer, Value};

pub(super) const RANK: Signature = Signature {
    name: "RANK",
    parameters: &["value"],
    build: |call, value| {
        let max = ceiling(call.numbers[0].value, value.domain.decimals).saturating_sub(1);
        Ok(call.apply(RangeCount(Span { min: i64::MIN, max }), value))
    },
};

pub(super) const RANGE_COUNT: Signature = Signature {
    name: "RANGE_COUNT",
    parameters: &["low", "high"],
    build: |call, value| {
        let (low, high) = (call.numbers[0].value, call.numbers[1].value);
        let min = ceiling(low, value.domain.decimals);
        let max =
            ceiling(Number { units: -high.units, ..high }, value.domain.decimals).saturating_neg();
        Ok(call.apply(RangeCount(Span { min, max }), value))
    },
};

#[derive(Debug, PartialEq)]
pub(super) struct RangeCount(Span);

impl Function for RangeCount {
    fn properties(&self, _: &Scalar) -> Properties {
        Properties::of_count()
    }

    fn exact(&self, sorted: &[i64], _: &Scalar) -> Value {
        Value::count(self.hits(sorted))
    }

    fn formula(&self, value: &Scalar, _: FormulaContext<'_>) -> AnyFormula {
        Direct::of(Requirement::Count(value.tally_within(self.0)))
    }

    fn read_sample(&self, sample: &PartialSample, _: [i64; 2], _: &Scalar) -> Option<Answer> {
        Some(Answer::total(sample.sampling.frequency(self.hits(&sample.values)), 0))
    }

    fn read_digest(&self, digest: &QDigest, state: &[u32], _: &Scalar) -> Option<Answer> {
        let Span { min, max } = self.0;
        let count =
            if min > max { Estimate::exact(0.0) } else { digest.range_count(state, min, max) };
        Some(Answer::total(count, 0))
    }
}

impl RangeCount {
    fn hits(&self, values: &[i64]) -> usize {
        values.iter().filter(|value| (self.0.min..=self.0.max).contains(value)).count()
    }
}
