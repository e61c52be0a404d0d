//! `MIN(e)` and `MAX(e)`.

use motesql_synopsis::End;

use super::{AnyFormula, Direct, FormulaContext, Function, Properties, ResultType, Signature};
use crate::Value;
use crate::expr::Scalar;
use crate::synopses::Requirement;

pub(super) const MIN: Signature = Signature {
    name: "MIN",
    parameters: &[],
    build: |call, value| Ok(call.apply(Extreme(End::Min), value)),
};

pub(super) const MAX: Signature = Signature {
    name: "MAX",
    parameters: &[],
    build: |call, value| Ok(call.apply(Extreme(End::Max), value)),
};

#[derive(Debug, PartialEq)]
pub(super) struct Extreme(pub End);

impl Function for Extreme {
    fn properties(&self, _: &Scalar) -> Properties {
        Properties {
            picks_values: true,
            beats_a_list: true,
            ..Properties::new(ResultType::LikeArgument)
        }
    }

    fn exact(&self, sorted: &[i64], value: &Scalar) -> Value {
        let index = if self.0 == End::Min { 0 } else { sorted.len() - 1 };
        Value::Number(value.show(sorted[index]))
    }

    fn formula(&self, value: &Scalar, _: FormulaContext<'_>) -> AnyFormula {
        Direct::of(Requirement::Extreme(self.0, value.clone()))
    }
}
