//! The programs that aggregates derive from their argument: tallies, powers, logarithms and buckets.

use motesql_query::ast::Number;
use motesql_runtime::{Comparison, LOG_BITS, Op};
use motesql_synopsis::{Span, fixed_log2};

use super::{Scalar, Type};
use crate::{Decimal, Domain};

impl Scalar {
    /// The value that is shown for so many `units` of the expression's resolution.
    pub fn show(&self, units: i64) -> Decimal {
        Decimal::new(units, self.domain.decimals).tidied()
    }

    /// 1 where the value lies in `span`, and NULL elsewhere.
    pub fn tally_within(&self, span: Span) -> Self {
        // Dividing by a falsehood gives NULL.
        let test = |comparison, bound| {
            [&self.ops[..], &[Op::Constant(bound), Op::Compare(comparison), Op::Divide]].concat()
        };
        let mut ops = vec![Op::Constant(1)];
        if span.min > i64::MIN {
            ops.extend(test(Comparison::GreaterOrEqual, span.min));
        }
        ops.extend(test(Comparison::LessOrEqual, span.max));
        Self {
            ops,
            domain: Domain { nullable: true, ..Domain::integers(1, 1) },
            kind: Type::Integer,
        }
    }

    /// 1 where the value is NULL, and NULL elsewhere.
    pub fn tally_of_gaps(&self) -> Self {
        let ops = [&[Op::Constant(1)], &self.ops[..], &[Op::IsNull, Op::Divide]].concat();
        Self { ops, ..self.tally() }
    }

    /// Whether the value is zero.
    pub fn zero_test(&self) -> Self {
        self.clone().not()
    }

    /// The value to the power of `exponent`, which is at least 1.
    pub fn power(&self, exponent: u8) -> Option<Self> {
        let mut power =
            (1..exponent).try_fold(self.clone(), |power, _| power.multiply(self.clone()))?;
        // The bounds of a product do not know that its factors have one sign.
        if exponent.is_multiple_of(2) {
            power.domain.min = power.domain.min.max(0);
        }
        Some(power)
    }

    /// The logarithm of the value's magnitude, as [`Op::Log`] gives it.
    pub fn logarithm(&self) -> Self {
        let log = |units: i64| fixed_log2(units.max(1).unsigned_abs(), LOG_BITS).into();
        let domain =
            Domain::integers(log(self.domain.nearest_zero().abs()), log(self.domain.magnitude()));
        let ops = [&self.ops[..], &[Op::Log]].concat();
        let of_units =
            Self { ops, domain: Domain { nullable: true, ..domain }, kind: Type::Integer };
        of_units.above(log(10i64.pow(self.domain.decimals.into())))
    }

    /// The logarithm to `base`, with six decimals. It is NULL unless the value is positive.
    pub fn log(&self, base: f64) -> Option<Self> {
        const FACTOR_DECIMALS: u8 = 9;
        let positive =
            [Op::Copy(0), Op::Constant(0), Op::Compare(Comparison::Greater), Op::Multiply];
        let domain =
            Domain { min: self.domain.min.max(0), max: self.domain.max.max(0), ..self.domain };
        let of_two = Self { ops: [&self.ops[..], &positive].concat(), domain, ..*self }.logarithm();
        let factor = (10f64.powi(FACTOR_DECIMALS.into()) / base.log2()).round() as i64;
        let fine = of_two.multiply(Self::integer(factor))?.divide(Self::integer(1 << LOG_BITS))?;
        fine.with_decimals(FACTOR_DECIMALS).round(6)
    }

    /// One number that sorts as the value does and then as `last` does, and that holds both. It is
    /// NULL where the value is.
    pub fn followed_by(self, last: &Self) -> Option<Self> {
        let radix = i64::try_from(last.domain.span().last_offset()).ok()?.checked_add(2)?;
        let count =
            self.domain.max.checked_sub(self.domain.min)?.checked_add(1)?.checked_mul(radix)?;
        let (is_known, min) = (self.clone().null_test().not(), self.domain.min);
        let (is_nullable, first) = (self.domain.nullable, self.above(min));
        let ops = [&first.ops[..], &last.ops, &[Op::Append(last.domain.span())]].concat();
        let both = Self { ops, domain: Domain::integers(0, count - 1), kind: Type::Integer };
        Some(if is_nullable { both.only_if(is_known) } else { both })
    }

    /// The two values in a `number` of [`followed_by`](Self::followed_by): how far the first lies above
    /// its least, and the one from the domain `last`.
    pub fn split(number: i64, last: Domain) -> (i64, Option<i64>) {
        let radix = last.max - last.min + 2;
        (
            number / radix,
            Some(number % radix).filter(|&digit| digit > 0).map(|digit| last.min + digit - 1),
        )
    }

    /// Which of the buckets of `width` the value is in, counted from the first that it can be in;
    /// and how many widths from zero that one begins.
    pub fn bucket(&self, width: Number) -> Option<(Self, i64)> {
        let decimals = self.domain.decimals.max(width.decimals);
        let (value, width) =
            (self.rescaled(decimals)?, Self::constant(width).rescaled(decimals)?.domain.min);
        let first = value.domain.min.div_euclid(width);
        let origin = first.checked_mul(width)?;
        let last = value.domain.max.checked_sub(origin)? / width;
        let domain = Domain { nullable: value.domain.nullable, ..Domain::integers(0, last) };
        let ops = [value.above(origin).ops, vec![Op::Constant(width), Op::Divide]].concat();
        Some((Self { ops, domain, kind: Type::Integer }, first))
    }
}
