//! Expressions over one row: operators, functions over time, and their fixed-point programs.

mod dictionary;
mod math;
mod operator;
mod scalar;
mod temporal;

use motesql_query::ast::{Expr, ExprKind, Number, UnaryOp};

pub(crate) use self::dictionary::{Dictionary, is_like};
pub(crate) use self::math::Math;
pub(crate) use self::operator::{Arms, Operator};
pub(crate) use self::scalar::{Scalar, TOO_WIDE, Type, stack_depth, station_field};
pub(crate) use self::temporal::{Summary, Temporal, TemporalContext};

/// The number that `expr` is, if it is a plain one.
pub(crate) fn literal(expr: &Expr) -> Option<Number> {
    match &expr.value {
        ExprKind::Number(number) => Some(*number),
        ExprKind::Unary(UnaryOp::Negate, operand) => {
            literal(operand).map(|number| Number { units: -number.units, ..number })
        }
        _ => None,
    }
}
