//! SQL's operators over aggregates. `None` is NULL.
//!
//! Exact numbers give exact results, by the rules that motes have. The interval of any other result
//! holds all that the operands' intervals allow, since their errors need not be independent.

use std::cmp::Ordering;

use motesql_query::ast::{BinaryOp, UnaryOp};
use motesql_synopsis::{End, Estimate};

use super::Quantity::{self, Exact};
use crate::Decimal;
use crate::expr::{Arms, Math, Operator, Type};

const QUOTIENT_DECIMALS: u8 = 6;

/// A divisor must be this many of its margins from zero. With just one, most quotients that passed
/// by a divisor near zero would be flukes.
const DIVISOR_MARGINS: f64 = 1.5;

/// Leaves an exact number room to be rescaled.
const MOST_DECIMALS: u8 = 30;

type Value = Option<Quantity>;

/// Applies an operator to its operands. With `is_whole`, a quotient is truncated.
pub(super) fn apply(operator: Operator, operands: &[Value], is_whole: bool) -> Value {
    let first = operands[0];
    let test = |op, other: Value| binary(op, first, other, true);
    match operator {
        Operator::Unary(UnaryOp::Negate) => {
            binary(BinaryOp::Subtract, Some(Quantity::whole(0)), first, false)
        }
        Operator::Unary(UnaryOp::Not) => test(BinaryOp::Equal, Some(Quantity::whole(0))),
        Operator::Unary(UnaryOp::IsTrue) => {
            test(BinaryOp::NotEqual, Some(Quantity::whole(0))).or(Some(Quantity::whole(0)))
        }
        Operator::Unary(UnaryOp::IsFalse) => {
            test(BinaryOp::Equal, Some(Quantity::whole(0))).or(Some(Quantity::whole(0)))
        }
        Operator::Unary(op) => {
            Some(Quantity::whole((first.is_none() == (op == UnaryOp::IsNull)).into()))
        }
        Operator::Binary(BinaryOp::IsDistinctFrom) => test(BinaryOp::NotEqual, operands[1])
            .or(Some(Quantity::whole((first.is_some() != operands[1].is_some()).into()))),
        Operator::Binary(op) => binary(op, first, operands[1], is_whole),
        Operator::Between => {
            let (above, below) = (
                test(BinaryOp::GreaterOrEqual, operands[1]),
                test(BinaryOp::LessOrEqual, operands[2]),
            );
            connect(above, below, false)
        }
        Operator::In => {
            let tests = operands[1..].iter().map(|&other| test(BinaryOp::Equal, other));
            tests.reduce(|a, b| connect(a, b, true))?
        }
        Operator::Case { has_subject } => {
            let Arms { subject, arms, otherwise } = Arms::new(operands, has_subject);
            arms.iter().rev().fold(*otherwise.unwrap_or(&None), |later, &[when, then]| {
                choose(
                    if subject.is_some() { test(BinaryOp::Equal, when) } else { when },
                    then,
                    later,
                )
            })
        }
        Operator::Coalesce => operands.iter().find_map(|&operand| operand),
        Operator::NullIf => choose(test(BinaryOp::Equal, operands[1]), None, first),
        Operator::Abs => match first? {
            Exact(number) => Some(Exact(Decimal { units: number.units.checked_abs()?, ..number })),
            Quantity::Real(Estimate { value, low, high }) => Quantity::real(Estimate {
                value: value.abs(),
                low: 0f64.clamp(low, high).abs(),
                high: high.max(-low),
            }),
        },
        Operator::Round(decimals) => rounded(
            first?,
            decimals,
            |units, step| (units + units.signum() * (step / 2)) / step,
            f64::round,
        ),
        Operator::Truncate(decimals) => {
            rounded(first?, decimals, |units, step| units / step, f64::trunc)
        }
        Operator::Cast(Type::Integer) => apply(Operator::Truncate(0), operands, is_whole),
        Operator::Cast(Type::Condition) => test(BinaryOp::NotEqual, Some(Quantity::whole(0))),
        Operator::Cast(_) => first,
        Operator::Extreme(end) => {
            operands.iter().flatten().copied().reduce(|a, b| extreme(end, a, b))
        }
        Operator::Math(function) => {
            math(function, &operands.iter().copied().collect::<Option<Vec<_>>>()?)
        }
        Operator::Floor => rounded(first?, 0, i128::div_euclid, f64::floor),
        Operator::Ceiling => {
            rounded(first?, 0, |units, step| -(-units).div_euclid(step), f64::ceil)
        }
    }
}

pub(super) fn binary(op: BinaryOp, left: Value, right: Value, is_whole: bool) -> Value {
    if matches!(op, BinaryOp::And | BinaryOp::Or) {
        return connect(left, right, op == BinaryOp::Or);
    }
    let (left, right) = (left?, right?);
    let is_division = matches!(op, BinaryOp::Divide | BinaryOp::Remainder);
    let (a, b) = (left.estimate(), right.estimate());
    let Estimate { low, high, .. } = b.map(|end| b.value + DIVISOR_MARGINS * (end - b.value));
    if is_division && low <= 0.0 && 0.0 <= high || op == BinaryOp::ShiftRight && b.low <= -1.0 {
        return None;
    }
    // A result with too many digits goes on in floating point.
    if let (Exact(a), Exact(b)) = (left, right)
        && let Some(result) = exactly(op, a, b, is_whole)
    {
        return Some(Exact(result));
    }
    let at_corners = |function: &dyn Fn(f64, f64) -> f64| {
        let corners =
            [a.low, a.high].map(|x| [b.low, b.high].map(|y| function(x, y))).concat().into_iter();
        let (low, high) =
            (corners.clone().fold(f64::MAX, f64::min), corners.fold(f64::MIN, f64::max));
        Estimate { value: function(a.value, b.value), low, high }
    };
    let difference = at_corners(&|x, y| x - y);
    Quantity::real(match op {
        BinaryOp::Add => at_corners(&|x, y| x + y),
        BinaryOp::Subtract => difference,
        BinaryOp::Multiply => at_corners(&|x, y| x * y),
        BinaryOp::Divide => at_corners(&|x, y| if is_whole { (x / y).trunc() } else { x / y }),
        BinaryOp::ShiftRight => at_corners(&|x, y| (x.trunc() / y.trunc().exp2()).floor()),
        BinaryOp::Remainder => {
            let (quotient, most) = (at_corners(&|x, y| (x / y).trunc()), b.high.max(-b.low));
            let wrapped = Estimate {
                value: a.value % b.value,
                low: a.low.clamp(-most, 0.0),
                high: a.high.clamp(0.0, most),
            };
            if quotient.low == quotient.high { at_corners(&|x, y| x % y) } else { wrapped }
        }
        _ => {
            let truth = |difference: f64| {
                f64::from(holds(op, difference.partial_cmp(&0.0).unwrap_or(Ordering::Equal)))
            };
            let Estimate { value, low, high } = difference;
            let possible = [low, high, 0f64.clamp(low, high)].map(truth);
            Estimate {
                value: truth(value),
                low: possible.into_iter().fold(1.0, f64::min),
                high: possible.into_iter().fold(0.0, f64::max),
            }
        }
    })
}

/// The one of two values that lies toward `end`.
fn extreme(end: End, a: Quantity, b: Quantity) -> Quantity {
    let (wins, pick): (_, fn(f64, f64) -> f64) = match end {
        End::Min => (BinaryOp::Less, f64::min),
        End::Max => (BinaryOp::Greater, f64::max),
    };
    if let (Exact(_), Exact(_)) = (a, b) {
        return if binary(wins, Some(b), Some(a), true).is_some_and(Quantity::is_true) {
            b
        } else {
            a
        };
    }
    let (a, b) = (a.estimate(), b.estimate());
    Quantity::Real(Estimate {
        value: pick(a.value, b.value),
        low: pick(a.low, b.low),
        high: pick(a.high, b.high),
    })
}

/// NULL where the result has no bounds, as for the logarithm of what may be 0.
fn math(function: Math, operands: &[Quantity]) -> Value {
    let estimates = Vec::from_iter(operands.iter().map(|operand| operand.estimate()));
    let value = function.of(&Vec::from_iter(estimates.iter().map(|of| of.value)))?;
    let [low, high] =
        function.range(&Vec::from_iter(estimates.iter().map(|of| [of.low, of.high])), 0.0);
    Quantity::real(Estimate { value, low, high })
}

/// `None` if the digits do not fit.
fn exactly(op: BinaryOp, a: Decimal, b: Decimal, is_whole: bool) -> Option<Decimal> {
    let at = |number: Decimal, decimals: u8| {
        number.units.checked_mul(10i128.checked_pow((decimals - number.decimals).into())?)
    };
    let decimals = a.decimals.max(b.decimals);
    let (x, y) = (at(a, decimals)?, at(b, decimals)?);
    let result = match op {
        BinaryOp::Add => Decimal::new(x.checked_add(y)?, decimals),
        BinaryOp::Subtract => Decimal::new(x.checked_sub(y)?, decimals),
        BinaryOp::Multiply => Decimal::new(a.units.checked_mul(b.units)?, a.decimals + b.decimals),
        BinaryOp::Remainder => Decimal::new(x.checked_rem(y)?, decimals),
        BinaryOp::Divide => {
            let decimals = if is_whole { 0 } else { a.decimals.max(QUOTIENT_DECIMALS) };
            Decimal::new(at(Decimal::new(x, 0), decimals)?.checked_div(y)?, decimals)
        }
        BinaryOp::ShiftRight => {
            let one = 10i128.pow(decimals.into());
            Decimal::new((x / one) >> (y / one).clamp(0, 127), 0)
        }
        _ => Decimal::new(holds(op, x.cmp(&y)), 0),
    };
    Some(result)
        .filter(|result| result.decimals <= MOST_DECIMALS && result.units.unsigned_abs() < 1 << 120)
}

fn holds(comparison: BinaryOp, order: Ordering) -> bool {
    match comparison {
        BinaryOp::Equal => order.is_eq(),
        BinaryOp::NotEqual => order.is_ne(),
        BinaryOp::Less => order.is_lt(),
        BinaryOp::LessOrEqual => order.is_le(),
        BinaryOp::Greater => order.is_gt(),
        _ => order.is_ge(),
    }
}

/// AND or OR: one `decisive` operand settles the result even if the other is NULL.
fn connect(left: Value, right: Value, decisive: bool) -> Value {
    let pick = if decisive { f64::max } else { f64::min };
    match (left, right) {
        (Some(Exact(a)), Some(Exact(b))) => {
            Some(Quantity::whole(if decisive { a.units | b.units } else { a.units & b.units }))
        }
        (Some(a), Some(b)) => {
            let (a, b) = (a.estimate(), b.estimate());
            Quantity::real(Estimate {
                value: pick(a.value, b.value),
                low: pick(a.low, b.low),
                high: pick(a.high, b.high),
            })
        }
        _ => left.or(right).filter(|known| known.is_true() == decisive),
    }
}

/// `then` if `condition` holds, and else `otherwise`. If it may go either way, the interval spans both.
fn choose(condition: Value, then: Value, otherwise: Value) -> Value {
    let (chosen, other) = if condition.is_some_and(Quantity::is_true) {
        (then, otherwise)
    } else {
        (otherwise, then)
    };
    let is_doubtful = condition.map(Quantity::estimate).is_some_and(|truth| truth.low < truth.high);
    let Some(other) = other.filter(|_| is_doubtful).map(Quantity::estimate) else { return chosen };
    let Estimate { value, low, high } = chosen?.estimate();
    Quantity::real(Estimate { value, low: low.min(other.low), high: high.max(other.high) })
}

/// To so many `decimals`. `steps` gives how many of a step some units are, and `real` makes a float
/// whole.
fn rounded(
    value: Quantity,
    decimals: i8,
    steps: fn(i128, i128) -> i128,
    real: fn(f64) -> f64,
) -> Value {
    let Exact(number) = value else {
        let scale = 10f64.powi(decimals.into());
        return Quantity::real(value.estimate().map(|end| real(end * scale) / scale));
    };
    let Ok(dropped) = u32::try_from(i32::from(number.decimals) - i32::from(decimals)) else {
        return Some(value);
    };
    let tens = 10i128.pow(decimals.min(0).unsigned_abs().into());
    let units = 10i128.checked_pow(dropped).map_or(0, |step| steps(number.units, step)) * tens;
    Some(Exact(Decimal::new(units, decimals.max(0).cast_unsigned())))
}
