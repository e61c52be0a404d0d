//! The stack machine on which a mote evaluates expressions.
//!
//! Values are 64-bit integers or NULL. The planner keeps track of decimal points. A program has no
//! jumps, so it always ends. Overflow and division by zero give NULL, as does a malformed program.

use motesql_synopsis::fixed_log2;
use serde::{Deserialize, Serialize};

use crate::limits::STACK_DEPTH;
use crate::{Packed, SensorId};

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
    /// How many times it heard neighbours announce the query: a measure of their number.
    Crowd,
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
    /// Like `Tally`, and makes `a` the reading's key in place of the mote's id, so that motes with
    /// equal values count once.
    Key,
    /// The logarithm of `|a|` to base 2, in units of `2^-`[`LOG_BITS`]; NULL for zero.
    Log,
}

/// The bits after the point of [`Op::Log`].
pub const LOG_BITS: u32 = 24;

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
            | Self::Key
            | Self::Log => 1,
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

/// Half the size of a list of [`Value`]s.
#[derive(Default)]
struct Stack {
    numbers: [i64; STACK_DEPTH],
    is_null: [bool; STACK_DEPTH],
    len: usize,
}

/// In these, the outer `None` means that the program is malformed.
impl Stack {
    fn push(&mut self, value: Value) -> Option<()> {
        *self.is_null.get_mut(self.len)? = value.is_none();
        self.numbers[self.len] = value.unwrap_or(0);
        self.len += 1;
        Some(())
    }

    fn pop(&mut self) -> Option<Value> {
        self.len = self.len.checked_sub(1)?;
        Some((!self.is_null[self.len]).then_some(self.numbers[self.len]))
    }

    // Apart from `run`, its many temporaries are not on the stack while a sensor is read.
    #[inline(never)]
    fn compute(&mut self, op: &Op, key: &mut i64) -> Option<Value> {
        let right = if op.operands() > 0 { self.pop()? } else { None };
        let left = if op.operands() > 1 { self.pop()? } else { None };
        Some(match *op {
            Op::Constant(value) => Some(value),
            Op::And => connect(left, right, false),
            Op::Or => connect(left, right, true),
            Op::IsNull => Some(right.is_none().into()),
            Op::Key => right.map(|value| {
                *key = value;
                1
            }),
            _ if op.operands() == 1 => right.and_then(|value| unary(op, value)),
            _ => left.zip(right).and_then(|(left, right)| binary(op, left, right)),
        })
    }
}

impl Program<'_> {
    /// The program's value, with attributes read through `load`.
    pub fn run(&self, load: impl FnMut(Attribute) -> Value) -> Value {
        self.run_keyed(&mut 0, load)
    }

    /// The same, with [`Op::Key`] setting `key`.
    pub(crate) fn run_keyed(
        &self,
        key: &mut i64,
        mut load: impl FnMut(Attribute) -> Value,
    ) -> Value {
        let mut stack = Stack::default();
        let is_sound = self.all(|op| {
            let result = match op {
                Op::Load(attribute) => Some(load(*attribute)),
                _ => stack.compute(op, key),
            };
            result.and_then(|value| stack.push(value)).is_some()
        });
        stack.pop().filter(|_| is_sound)?
    }

    /// Whether the program gives true, and not false or NULL.
    pub fn holds(&self, load: impl FnMut(Attribute) -> Value) -> bool {
        self.run(load).is_some_and(|value| value != 0)
    }
}

fn unary(op: &Op, value: i64) -> Value {
    match *op {
        Op::Scale(power) => scale(value, power),
        Op::Negate => value.checked_neg(),
        Op::Not => Some((value == 0).into()),
        Op::Tally => Some(1),
        Op::Log => (value != 0).then(|| fixed_log2(value.unsigned_abs(), LOG_BITS).into()),
        _ => None,
    }
}

fn binary(op: &Op, left: i64, right: i64) -> Value {
    match *op {
        Op::Add => left.checked_add(right),
        Op::Subtract => left.checked_sub(right),
        Op::Multiply => left.checked_mul(right),
        Op::Divide => left.checked_div(right),
        Op::Remainder => left.checked_rem(right),
        Op::Compare(test) => Some(test.holds(left, right).into()),
        _ => None,
    }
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
