//! `SAMPLE(e, k)`.

use super::{
    AnyFormula, Direct, FormulaContext, Function, Properties, ResultType, SampleUse, Signature,
};
use crate::Value;
use crate::expr::Scalar;
use crate::synopses::{LARGEST_SAMPLE, Requirement};

pub(super) const SAMPLE: Signature = Signature {
    name: "SAMPLE",
    parameters: &["k"],
    build: |call, value| Ok(call.apply(Sample(call.k(LARGEST_SAMPLE)?), value)),
};

#[derive(Debug, PartialEq)]
pub(super) struct Sample(pub u8);

impl Function for Sample {
    fn properties(&self, _: &Scalar) -> Properties {
        Properties {
            picks_values: true,
            beats_a_list: true,
            sample_use: SampleUse::Itself(self.0),
            ..Properties::new(ResultType::List)
        }
    }

    fn exact(&self, sorted: &[i64], value: &Scalar) -> Value {
        Value::List(sorted.iter().map(|&units| value.show(units)).collect())
    }

    fn formula(&self, value: &Scalar, _: FormulaContext<'_>) -> AnyFormula {
        Direct::of(Requirement::FixedSample(value.clone(), self.0))
    }
}
