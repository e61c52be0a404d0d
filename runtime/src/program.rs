//! The stack machine on which a mote evaluates expressions.
//!
//! Values are 64-bit integers or NULL. The planner keeps track of decimal points. A program has no
//! jumps, so it always ends. Overflow and division by zero give NULL, as does a malformed program.

use heapless::Vec;
use serde::{Deserialize, Serialize};

use crate::limits::STACK_DEPTH;
use crate::{Packed, coarse};

/// A sensor, by its place in the deployment's catalog.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SensorId(pub u8);

/// Something that a mote knows about itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Attribute {
    /// Its id.
    NodeId,
    /// Its ring.
    Depth,
    /// The neighbour that it learned the query from; NULL at the root.
    Parent,
    /// A reading.
    Sensor(SensorId),
}

/// A test of two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// One instruction. It pops its operands and pushes its result; truth is 1 and falsehood 0.
/// The order of the variants is part of the wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Op {
    /// A number.
    Constant(i64),
    /// An attribute's value.
    Load(Attribute),
    /// Multiplies by this power of ten, truncating if it is negative.
    Scale(i8),
    /// `-a`
    Negate,
    /// `a + b`
    Add,
    /// `a - b`
    Subtract,
    /// `a * b`
    Multiply,
    /// `a / b`, truncated toward zero.
    Divide,
    /// `a % b`, with the sign of `a`.
    Remainder,
    /// Compares `a` with `b`.
    Compare(Comparison),
    /// SQL's three-valued AND.
    And,
    /// SQL's three-valued OR.
    Or,
    /// SQL's three-valued NOT.
    Not,
    /// Whether `a` is NULL.
    IsNull,
    /// 1 for any number, and NULL for NULL: what COUNT adds up.
    Tally,
    /// The [`coarse`] code of `a`.
    Coarsen,
}

impl Op {
    /// The number of values that the instruction pops.
    pub fn operands(self) -> usize {
        match self {
            Self::Constant(_) | Self::Load(_) => 0,
            Self::Scale(_)
            | Self::Negate
            | Self::Not
            | Self::IsNull
            | Self::Tally
            | Self::Coarsen => 1,
            Self::Add
            | Self::Subtract
            | Self::Multiply
            | Self::Divide
            | Self::Remainder
            | Self::Compare(_)
            | Self::And
            | Self::Or => 2,
        }
    }
}

/// Instructions that leave one value on the stack.
pub type Program<'a> = Packed<'a, Op>;

type Value = Option<i64>;

impl Program<'_> {
    /// The program's value, with attributes read through `load`.
    pub fn run(&self, mut load: impl FnMut(Attribute) -> Value) -> Value {
        let mut stack = Vec::<Value, STACK_DEPTH>::new();
        for op in self.iter() {
            let result = match op {
                Op::Constant(value) => Some(value),
                Op::Load(attribute) => load(attribute),
                Op::Scale(power) => stack.pop()?.and_then(|value| scale(value, power)),
                Op::Negate => stack.pop()?.and_then(i64::checked_neg),
                Op::Add => binary(&mut stack, i64::checked_add)?,
                Op::Subtract => binary(&mut stack, i64::checked_sub)?,
                Op::Multiply => binary(&mut stack, i64::checked_mul)?,
                Op::Divide => binary(&mut stack, i64::checked_div)?,
                Op::Remainder => binary(&mut stack, i64::checked_rem)?,
                Op::Compare(test) => binary(&mut stack, |a, b| Some(test.holds(a, b).into()))?,
                Op::And => connect(stack.pop()?, stack.pop()?, false),
                Op::Or => connect(stack.pop()?, stack.pop()?, true),
                Op::Not => stack.pop()?.map(|value| (value == 0).into()),
                Op::IsNull => Some(stack.pop()?.is_none().into()),
                Op::Tally => stack.pop()?.map(|_| 1),
                Op::Coarsen => stack.pop()?.map(coarse::encode),
            };
            stack.push(result).ok()?;
        }
        stack.pop()?
    }

    /// Whether the program gives true, and not false or NULL.
    pub fn holds(&self, load: impl FnMut(Attribute) -> Value) -> bool {
        self.run(load).is_some_and(|value| value != 0)
    }
}

/// Applies `function` to the top two values. The outer `None` means that they were not there.
fn binary(
    stack: &mut Vec<Value, STACK_DEPTH>,
    function: impl Fn(i64, i64) -> Value,
) -> Option<Value> {
    let (right, left) = (stack.pop()?, stack.pop()?);
    Some(left.zip(right).and_then(|(left, right)| function(left, right)))
}

/// AND or OR: one `decisive` operand settles the result even if the other is NULL.
fn connect(left: Value, right: Value, decisive: bool) -> Value {
    if [left, right].iter().flatten().any(|&value| (value != 0) == decisive) {
        Some(decisive.into())
    } else {
        left.and(right).map(|_| (!decisive).into())
    }
}

fn scale(value: i64, power: i8) -> Value {
    let factor = 10i64.checked_pow(power.unsigned_abs().into())?;
    if power < 0 { Some(value / factor) } else { value.checked_mul(factor) }
}

impl Comparison {
    fn holds(self, left: i64, right: i64) -> bool {
        match self {
            Self::Equal => left == right,
            Self::NotEqual => left != right,
            Self::Less => left < right,
            Self::LessOrEqual => left <= right,
            Self::Greater => left > right,
            Self::GreaterOrEqual => left >= right,
        }
    }
}
