//! The stack machine on which a mote evaluates expressions.
//!
//! Values are 64-bit integers or NULL. The planner keeps track of decimal points. A program only
//! skips forward, so it always ends. Overflow and division by zero give NULL, as does a malformed
//! program.

use motesql_synopsis::{Span, fixed_log2};
use serde::{Deserialize, Serialize};

use crate::limits::STACK_DEPTH;
use crate::{Name, Packed, SensorId};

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
    Degree,
    /// The number of the epoch.
    Epoch,
    /// How often this event has fired since the mote booted.
    Firings(Name),
    /// The value of the [`Accumulator`](crate::Accumulator) at this word of the query's retained state.
    Accumulator(u16),
    /// A field of the buffer's row for this epoch. The one after the last is 1 if there is a row.
    Field(u8),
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
    /// NULL.
    Null,
    /// The value that has this many above it, once more. It pops nothing.
    Copy(u8),
    /// `b`, in place of `a` and `b`.
    Nip,
    /// Skips so many instructions unless `a` is true. It pushes nothing.
    Branch(u16),
    /// Skips so many instructions.
    Skip(u16),
    /// `a >> b`, rounded down; NULL if `b` is negative.
    ShiftRight,
    /// `a` with one more digit: 0 if `b` is NULL, or else one more than its offset in the span. The
    /// result is negative if `b` lies outside the span or `a` is negative.
    Append(Span),
}

/// The bits after the point of [`Op::Log`].
pub const LOG_BITS: u32 = 24;

impl Op {
    /// The number of values that the instruction pops.
    pub fn operands(&self) -> usize {
        match self {
            Self::Constant(_) | Self::Load(_) | Self::Null | Self::Copy(_) | Self::Skip(_) => 0,
            Self::Scale(_)
            | Self::Negate
            | Self::Not
            | Self::IsNull
            | Self::Tally
            | Self::Key
            | Self::Log
            | Self::Branch(_) => 1,
            Self::Add
            | Self::Subtract
            | Self::Multiply
            | Self::Divide
            | Self::Remainder
            | Self::Compare(_)
            | Self::And
            | Self::Or
            | Self::Nip
            | Self::ShiftRight
            | Self::Append(_) => 2,
        }
    }
}

/// Instructions that leave one value on the stack.
pub type Program<'a> = Packed<'a, Op>;

type Value = Option<i64>;

/// Gives the value of an attribute.
pub type Load<'a> = dyn FnMut(Attribute) -> Value + 'a;

#[derive(Default)]
struct Stack(heapless::Vec<Value, STACK_DEPTH>);

/// In these, the outer `None` means that the program is malformed.
impl Stack {
    fn push(&mut self, value: Value) -> Option<()> {
        self.0.push(value).ok()
    }

    /// The value that has `depth` above it.
    fn peek(&self, depth: usize) -> Option<Value> {
        self.0.iter().nth_back(depth).copied()
    }

    fn pop(&mut self) -> Option<Value> {
        self.0.pop()
    }

    /// Carries out anything but a load, and gives the number of instructions to skip.
    fn step(&mut self, op: &Op, key: &mut i64) -> Option<u16> {
        let right = if op.operands() > 0 { self.pop()? } else { None };
        let left = if op.operands() > 1 { self.pop()? } else { None };
        let result = match *op {
            Op::Branch(_) if right.is_some_and(|value| value != 0) => return Some(0),
            Op::Branch(count) | Op::Skip(count) => return Some(count),
            Op::Constant(value) => Some(value),
            Op::Copy(depth) => self.peek(depth.into())?,
            Op::Nip => right,
            Op::And => connect(left, right, false),
            Op::Or => connect(left, right, true),
            Op::IsNull => Some(right.is_none().into()),
            Op::Append(span) => Some(left.and_then(|left| append(left, right, span)).unwrap_or(-1)),
            Op::Key => right.map(|value| {
                *key = value;
                1
            }),
            _ if op.operands() == 1 => right.and_then(|value| unary(op, value)),
            _ => left.zip(right).and_then(|(left, right)| binary(op, left, right)),
        };
        self.push(result).map(|()| 0)
    }
}

impl Program<'_> {
    /// The program's value, with attributes read through `load`.
    pub fn run(&self, load: &mut Load<'_>) -> Value {
        self.run_with_key(&mut 0, load)
    }

    /// The same, with [`Op::Key`] setting `key`.
    pub(crate) fn run_with_key(&self, key: &mut i64, load: &mut Load<'_>) -> Value {
        let (mut stack, mut to_skip) = (Stack::default(), 0);
        let is_sound = self.all(|op| {
            let next = match op {
                _ if to_skip > 0 => Some(to_skip - 1),
                Op::Load(attribute) => stack.push(load(*attribute)).map(|()| 0),
                _ => stack.step(op, key),
            };
            next.map(|next| to_skip = next).is_some()
        });
        stack.pop().filter(|_| is_sound)?
    }

    /// Whether the program gives true, and not false or NULL.
    pub fn holds(&self, load: &mut Load<'_>) -> bool {
        self.run(load).is_some_and(|value| value != 0)
    }

    /// Whether every instruction can be read.
    pub(crate) fn is_sound(&self) -> bool {
        self.all(|_| true)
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
        Op::ShiftRight => (right >= 0).then(|| left >> right.min(63)),
        Op::Compare(test) => Some(test.holds(left, right).into()),
        _ => None,
    }
}

fn append(digits: i64, value: Value, span: Span) -> Value {
    let digit = value.map_or(Some(0), |value| span.offset_of(value)?.checked_add(1))?;
    let shifted = digits.checked_mul(span.last_offset().wrapping_add(2) as i64)?;
    (digits >= 0).then_some(shifted.wrapping_add_unsigned(digit))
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
    let factor = 10_i64.checked_pow(power.unsigned_abs().into())?;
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
