//! Fixed-point arithmetic, worked out ahead of time.
//!
//! A [`Scalar`] is a program together with bounds on its value. The bounds prove that nothing
//! overflows while readings stay in their ranges, and they size the synopses. Where a result would
//! not fit 64 bits, operands give up their last decimals; `None` means that even that is not enough.

mod choices;
mod derived;
mod lookup;
mod rounding;

use std::ops::RangeInclusive;

use motesql_query::ast::Number;
use motesql_runtime::{Attribute, Comparison, Load, Op, Program};

use crate::Domain;
use crate::types::encoded;

pub(crate) const TOO_WIDE: &str = "this can overflow the 64-bit integers that motes compute with";

const MAX_DECIMALS: u8 = 18;

/// A quotient of decimals gets at least this many decimals if they fit.
const QUOTIENT_DECIMALS: u8 = 6;

/// The station adds fields to a mote's row, which programs load as they do a buffer's. These numbers
/// are theirs, and no plan has them.
const STATION_FIELDS: RangeInclusive<u8> = 32..=u8::MAX;

/// What an expression means to SQL. Each kind of number can stand for the ones before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Type {
    Condition,
    Integer,
    Decimal,
    /// A code in the query's [`Dictionary`](crate::expr::Dictionary).
    Text,
}

/// A compiled expression over one mote's attributes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Scalar {
    pub ops: Vec<Op>,
    pub domain: Domain,
    pub kind: Type,
}

impl Scalar {
    pub fn constant(number: Number) -> Self {
        let domain =
            Domain { decimals: number.decimals, ..Domain::integers(number.units, number.units) };
        Self::leaf(Op::Constant(number.units), domain)
    }

    pub fn one() -> Self {
        Self::integer(1)
    }

    pub fn integer(units: i64) -> Self {
        Self::constant(Number { units, decimals: 0 })
    }

    pub fn null() -> Self {
        Self::leaf(Op::Null, Domain { nullable: true, ..Domain::integers(0, 0) })
    }

    pub fn load(attribute: Attribute, domain: Domain) -> Self {
        Self::leaf(Op::Load(attribute), domain)
    }

    /// The station's field at `index`, unless there are too many.
    pub fn of_station(index: usize, domain: Domain, kind: Type) -> Option<Self> {
        Some(Self {
            kind,
            ..Self::load(Attribute::Field(STATION_FIELDS.clone().nth(index)?), domain)
        })
    }

    fn leaf(op: Op, domain: Domain) -> Self {
        Self {
            ops: vec![op],
            domain,
            kind: if domain.decimals > 0 { Type::Decimal } else { Type::Integer },
        }
    }

    pub fn negated(mut self) -> Self {
        match &mut self.ops[..] {
            [Op::Constant(units)] => *units = -*units,
            _ => self.ops.push(Op::Negate),
        }
        (self.domain.min, self.domain.max) = (-self.domain.max, -self.domain.min);
        self
    }

    /// How far the value lies above `origin`, which is in its own units and must leave it within 64
    /// bits.
    pub fn above(mut self, origin: i64) -> Self {
        if origin != 0 {
            self.ops.extend([Op::Constant(origin), Op::Subtract]);
            (self.domain.min, self.domain.max) =
                (self.domain.min - origin, self.domain.max - origin);
        }
        self
    }

    /// 1 where the value is not NULL.
    pub fn tally(&self) -> Self {
        if !self.domain.nullable {
            return Self::one();
        }
        let ops = [&self.ops[..], &[Op::Tally]].concat();
        Self {
            ops,
            domain: Domain { nullable: true, ..Domain::integers(1, 1) },
            kind: Type::Integer,
        }
    }

    pub fn not(self) -> Self {
        Self::condition([self.ops, vec![Op::Not]].concat(), self.domain.nullable)
    }

    pub fn null_test(self) -> Self {
        Self::condition([self.ops, vec![Op::IsNull]].concat(), false)
    }

    /// Joins two operands by an `op` that gives truth or falsehood.
    pub fn connect(self, op: Op, right: Self) -> Self {
        Self::condition(
            [self.ops, right.ops, vec![op]].concat(),
            self.domain.nullable || right.domain.nullable,
        )
    }

    pub fn compare(self, test: Comparison, right: Self) -> Option<Self> {
        self.aligned(&right, |left, right| Some(left.connect(Op::Compare(test), right)))
    }

    pub fn add(self, right: Self) -> Option<Self> {
        self.aligned(&right, |left, right| left.combine(Op::Add, right, |a, b| a + b))
    }

    pub fn subtract(self, right: Self) -> Option<Self> {
        self.aligned(&right, |left, right| left.combine(Op::Subtract, right, |a, b| a - b))
    }

    pub fn remainder(self, right: Self) -> Option<Self> {
        self.aligned(&right, |left, right| {
            let (dividend, divisor) = (left.domain, right.domain);
            let largest = (divisor.magnitude() - 1).max(0);
            let (min, max) = (dividend.min.clamp(-largest, 0), dividend.max.clamp(0, largest));
            Some(left.join(Op::Remainder, right, min, max))
        })
    }

    pub fn multiply(mut self, mut right: Self) -> Option<Self> {
        loop {
            let decimals = self.domain.decimals + right.domain.decimals;
            let product = self.clone().combine(Op::Multiply, right.clone(), |a, b| a * b);
            if let Some(product) = product.filter(|_| decimals <= MAX_DECIMALS) {
                return Some(product.with_decimals(decimals));
            }
            // The operand with more digits can better spare one.
            let with_decimals =
                [&mut self, &mut right].into_iter().filter(|side| side.domain.decimals > 0);
            let longer = with_decimals.max_by_key(|side| side.domain.magnitude())?;
            *longer = longer.rescaled(longer.domain.decimals - 1)?;
        }
    }

    pub fn divide(self, right: Self) -> Option<Self> {
        let truncates = self.kind != Type::Decimal && right.kind != Type::Decimal;
        let wanted = if truncates { 0 } else { self.domain.decimals.max(QUOTIENT_DECIMALS) };
        (0..=wanted).rev().find_map(|decimals| {
            let dividend = self.rescaled(decimals + right.domain.decimals)?;
            // The quotient is extreme at the ends of the divisor's range, or next to zero.
            let Domain { min, max, .. } = right.domain;
            let divisors =
                [min, max, -1, 1].into_iter().filter(|&d| d != 0 && (min..=max).contains(&d));
            let quotients =
                divisors.flat_map(|d| [dividend.domain.min / d, dividend.domain.max / d]);
            let (min, max) = (quotients.clone().min().unwrap_or(0), quotients.max().unwrap_or(0));
            Some(dividend.join(Op::Divide, right.clone(), min, max).with_decimals(decimals))
        })
    }

    /// The value, with attributes read through `load`.
    pub fn evaluate(&self, load: &mut Load<'_>) -> Option<i64> {
        Program::new(&encoded(&self.ops)).run(load)
    }

    /// The attributes that the program may read, with repeats.
    pub fn attributes(&self) -> impl Iterator<Item = Attribute> {
        self.ops
            .iter()
            .filter_map(|op| if let Op::Load(attribute) = op { Some(*attribute) } else { None })
    }

    /// The indices of the station's fields among those.
    pub fn station_fields(&self) -> impl Iterator<Item = usize> {
        self.attributes().filter_map(station_field)
    }

    /// Whether only the station can work it out.
    pub fn is_at_station(&self) -> bool {
        self.station_fields().next().is_some()
    }

    /// Whether some instructions may be skipped.
    pub fn has_branches(&self) -> bool {
        self.ops.iter().any(|op| matches!(op, Op::Branch(_)))
    }

    /// The most values that the program holds at once.
    pub fn stack_depth(&self) -> usize {
        stack_depth(&self.ops)
    }

    fn condition(ops: Vec<Op>, nullable: bool) -> Self {
        Self { ops, domain: Domain { nullable, ..Domain::integers(0, 1) }, kind: Type::Condition }
    }

    fn with_decimals(self, decimals: u8) -> Self {
        Self { domain: Domain { decimals, ..self.domain }, ..self }
    }

    /// The same value in units of `10^-decimals`.
    pub fn rescaled(&self, decimals: u8) -> Option<Self> {
        let power = decimals.cast_signed() - self.domain.decimals.cast_signed();
        let factor = 10i64.checked_pow(power.unsigned_abs().into())?;
        let convert =
            |units: i64| if power < 0 { Some(units / factor) } else { units.checked_mul(factor) };
        let (min, max) = (convert(self.domain.min)?, convert(self.domain.max)?);
        let ops = match self.ops[..] {
            [Op::Constant(_)] => vec![Op::Constant(min)],
            _ if power == 0 || self.ops == [Op::Null] => self.ops.clone(),
            [ref before @ .., Op::Scale(earlier)]
                if earlier < 0
                    && power < 0
                    && !self.has_branches()
                    && earlier + power >= -MAX_DECIMALS.cast_signed() =>
            {
                [before, &[Op::Scale(earlier + power)]].concat()
            }
            _ => [&self.ops[..], &[Op::Scale(power)]].concat(),
        };
        Some(Self { ops, domain: Domain { decimals, min, max, ..self.domain }, kind: self.kind })
    }

    /// Applies `apply` to both operands at the finest common resolution at which it succeeds.
    fn aligned(&self, right: &Self, apply: impl Fn(Self, Self) -> Option<Self>) -> Option<Self> {
        let finest = self.domain.decimals.max(right.domain.decimals);
        (0..=finest)
            .rev()
            .find_map(|decimals| apply(self.rescaled(decimals)?, right.rescaled(decimals)?))
    }

    /// Joins by an `op` that computes `function`, whose extremes lie at the operands' extremes.
    fn combine(self, op: Op, right: Self, function: fn(i128, i128) -> i128) -> Option<Self> {
        let ends = |domain: Domain| [domain.min, domain.max].map(i128::from);
        let corners =
            ends(self.domain).map(|a| ends(right.domain).map(|b| function(a, b))).concat();
        // Leaving out the least 64-bit integer keeps negation safe.
        let narrow = |value: &i128| i64::try_from(*value).ok().filter(|&value| value != i64::MIN);
        let (min, max) = (narrow(corners.iter().min()?)?, narrow(corners.iter().max()?)?);
        Some(self.join(op, right, min, max))
    }

    fn join(self, op: Op, right: Self, min: i64, max: i64) -> Self {
        let may_divide_by_zero =
            matches!(op, Op::Divide | Op::Remainder) && right.domain.nearest_zero() == 0;
        let nullable = self.domain.nullable || right.domain.nullable || may_divide_by_zero;
        let is_decimal = self.kind == Type::Decimal || right.kind == Type::Decimal;
        Self {
            ops: [self.ops, right.ops, vec![op]].concat(),
            domain: Domain { min, max, nullable, ..self.domain },
            kind: if is_decimal { Type::Decimal } else { Type::Integer },
        }
    }
}

/// The index of the station's field that `attribute` is, if it is one.
pub(crate) fn station_field(attribute: Attribute) -> Option<usize> {
    let Attribute::Field(field) = attribute else { return None };
    field.checked_sub(*STATION_FIELDS.start()).map(usize::from)
}

/// The most values that a program of `ops` holds at once.
pub(crate) fn stack_depth(ops: &[Op]) -> usize {
    let depths = ops.iter().scan(0, |depth, op| {
        *depth = match op {
            // The value before a skip makes way for the one that is skipped.
            Op::Branch(_) | Op::Skip(_) => *depth - 1,
            _ => *depth + 1 - op.operands(),
        };
        Some(*depth)
    });
    depths.max().unwrap_or(0)
}
