//! `MIN(e)` and `MAX(e)`; and `ARG_MIN(e, by)` and `ARG_MAX(e, by)`.

use motesql_synopsis::End;

use super::call::SECOND_EXPRESSION;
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

/// The least of numbers that each hold a mote's `by` and then its `e`. The station takes the latter out.
pub(super) const ARG_MIN: Signature = Signature {
    name: "ARG_MIN",
    parameters: SECOND_EXPRESSION,
    build: |call, value| Ok(call.apply(Extreme(End::Min), call.pair(call.second_value(), &value)?)),
};

pub(super) const ARG_MAX: Signature = Signature {
    name: "ARG_MAX",
    parameters: SECOND_EXPRESSION,
    build: |call, value| {
        Ok(call.apply(Extreme(End::Min), call.pair(call.second_value().negated(), &value)?))
    },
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
