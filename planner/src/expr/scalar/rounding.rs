//! ABS, ROUND, TRUNC, FLOOR and `>>`.

use motesql_runtime::{Comparison, Op};

use super::{Scalar, Type};
use crate::Domain;

/// Leaves the value, and above it whether that is negative.
const SIGN_TEST: [Op; 3] = [Op::Copy(0), Op::Constant(0), Op::Compare(Comparison::Less)];

impl Scalar {
    pub fn abs(mut self) -> Self {
        self.ops.extend(SIGN_TEST.into_iter().chain([Op::Branch(1), Op::Negate]));
        let (min, max) = (self.domain.nearest_zero().abs(), self.domain.magnitude());
        Self {
            domain: Domain { min, max, ..self.domain },
            kind: self.kind.max(Type::Integer),
            ..self
        }
    }

    pub fn floor(self) -> Option<Self> {
        let unit = 10i64.pow(self.domain.decimals.into());
        self.nudged(0, 1 - unit)?.rescaled(0)
    }

    /// To so many `decimals`, or to tens and so on if that is negative. Halves go away from zero.
    pub fn round(self, decimals: i8) -> Option<Self> {
        let decimal = |value: Self| Self { kind: Type::Decimal, ..value };
        let Ok(dropped @ 1..) =
            u32::try_from(i32::from(self.domain.decimals) - i32::from(decimals))
        else {
            return Some(decimal(self));
        };
        let half = 10i64.checked_pow(dropped)? / 2;
        self.nudged(half, -half)?.truncate(decimals).map(decimal)
    }

    /// Without the digits after so many `decimals`, or after the tens and so on if that is negative.
    pub fn truncate(self, decimals: i8) -> Option<Self> {
        let kind = self.kind.max(Type::Integer);
        let cut = self.rescaled(decimals.max(0).cast_unsigned().min(self.domain.decimals))?;
        if decimals >= 0 {
            return Some(Self { kind, ..cut });
        }
        let step = Self::integer(10i64.checked_pow(decimals.unsigned_abs().into())?);
        let whole = Self { kind: Type::Integer, ..cut }.divide(step.clone())?.multiply(step)?;
        Some(Self { kind, ..whole })
    }

    /// Both sides lose their decimals first.
    pub fn shift_right(self, by: Self) -> Option<Self> {
        let (value, by) = (self.rescaled(0)?, by.rescaled(0)?);
        let shifts = [by.domain.min, by.domain.max].map(|shift| shift.clamp(0, 63));
        let ends =
            shifts.map(|shift| [value.domain.min >> shift, value.domain.max >> shift]).concat();
        let nullable = value.domain.nullable || by.domain.nullable || by.domain.min < 0;
        let domain =
            Domain { nullable, ..Domain::integers(*ends.iter().min()?, *ends.iter().max()?) };
        Some(Self {
            ops: [value.ops, by.ops, vec![Op::ShiftRight]].concat(),
            domain,
            kind: Type::Integer,
        })
    }

    /// Adds `up` to a value that is not negative, and `down` to one that is.
    fn nudged(mut self, up: i64, down: i64) -> Option<Self> {
        if up != down {
            self.ops.extend(SIGN_TEST.into_iter().chain([
                Op::Constant(down - up),
                Op::Multiply,
                Op::Add,
            ]));
        }
        if up != 0 {
            self.ops.extend([Op::Constant(up), Op::Add]);
        }
        let moved =
            |end: i64| end.checked_add(if end < 0 { down - up } else { 0 })?.checked_add(up);
        (self.domain.min, self.domain.max) = (moved(self.domain.min)?, moved(self.domain.max)?);
        Some(self)
    }
}
