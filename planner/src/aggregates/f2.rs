//! `F2(e)`: the sum of the squares of the values' frequencies.

use super::{
    AnyFormula, Direct, FormulaContext, Function, Properties, ResultType, SampleUse, Signature,
};
use crate::expr::Scalar;
use crate::synopses::{PartialSample, Requirement, frequencies};
use crate::{Answer, Value};

pub(super) const F2: Signature = Signature {
    name: "F2",
    parameters: &[],
    build: |call, value| Ok(call.apply(SecondMoment, value)),
};

#[derive(Debug, PartialEq)]
pub(super) struct SecondMoment;

impl Function for SecondMoment {
    fn properties(&self, _: &Scalar) -> Properties {
        Properties {
            sample_use: SampleUse::Unrounded,
            sample_error: (2.0, "the answer, where values repeat often"),
            ..Properties::new(ResultType::Count)
        }
    }

    fn exact(&self, sorted: &[i64], _: &Scalar) -> Value {
        Value::count(frequencies(sorted).iter().map(|(_, count)| count * count).sum())
    }

    fn formula(&self, value: &Scalar, _: FormulaContext<'_>) -> AnyFormula {
        Direct::of(Requirement::Values(value.clone()))
    }

    fn read_sample(&self, sample: &PartialSample, _: [i64; 2], _: &Scalar) -> Option<Answer> {
        let counts = frequencies(&sample.values);
        Some(Answer::total(sample.sampling.second_moment(counts.iter().map(|&(_, hits)| hits)), 0))
    }
}
