//! Expressions that choose between values, and tests against several.

use motesql_runtime::{Comparison, Op};
use motesql_synopsis::End;

use super::{Scalar, Type};
use crate::Domain;

impl Scalar {
    /// CASE. Only the conditions up to the first that holds are worked out, and only its value.
    pub fn case(arms: Vec<[Self; 2]>, otherwise: Self) -> Option<Self> {
        let (conditions, values): (Vec<_>, Vec<_>) = arms.into_iter().map(|[a, b]| (a, b)).unzip();
        let mut values = alike(&[values, vec![otherwise]].concat())?;
        let (domain, kind) = any_of(&values);
        let mut ops = values.pop()?.ops;
        for (condition, value) in conditions.into_iter().zip(values).rev() {
            let (branch, skip) = (Op::Branch(count(&value.ops) + 1), Op::Skip(count(&ops)));
            ops = [condition.ops, vec![branch], value.ops, vec![skip], ops].concat();
        }
        Some(Self { ops, domain, kind })
    }

    /// The value where `condition` holds, and NULL elsewhere.
    pub fn only_if(self, condition: Self) -> Self {
        Self::case(vec![[condition, self]], Self::null()).expect("NULL has any resolution")
    }

    /// The first of `values` that is not NULL.
    pub fn coalesce(values: &[Self]) -> Option<Self> {
        let values = alike(values)?;
        let (domain, kind) = any_of(&values);
        let nullable = values.iter().all(|value| value.domain.nullable);
        let ops = values.into_iter().map(|value| value.ops).reduce(|earlier, later| {
            let test = vec![Op::Copy(0), Op::IsNull, Op::Branch(count(&later) + 1)];
            [earlier, test, later, vec![Op::Nip]].concat()
        })?;
        Some(Self { ops, domain: Domain { nullable, ..domain }, kind })
    }

    /// The least or the greatest of `values` that is not NULL.
    pub fn extreme(values: &[Self], end: End) -> Option<Self> {
        use Op::{Branch, Compare, Copy, IsNull, Nip, Or, Skip};
        let values = alike(values)?;
        let (domain, kind) = any_of(&values);
        let nullable = values.iter().all(|value| value.domain.nullable);
        let loses = if end == End::Max { Comparison::Less } else { Comparison::Greater };
        let first_loses = [Copy(1), Copy(1), Compare(loses), Copy(2), IsNull, Or];
        let keep_one = [Branch(2), Copy(0), Skip(1), Copy(1), Nip, Nip];
        let ops = values.into_iter().map(|value| value.ops);
        let ops =
            ops.reduce(|first, second| [&first[..], &second, &first_loses, &keep_one].concat())?;
        Some(Self { ops, domain: Domain { nullable, ..domain }, kind })
    }

    /// IS DISTINCT FROM, for which NULL is a value like any other.
    pub fn differs(self, other: Self) -> Option<Self> {
        let differ_in_being_null =
            self.clone().null_test().compare(Comparison::NotEqual, other.clone().null_test())?;
        Self::coalesce(&[self.compare(Comparison::NotEqual, other)?, differ_in_being_null])
    }

    /// The condition, with NULL taken for false.
    pub fn or_false(self) -> Self {
        Self::condition([self.ops, vec![Op::Copy(0), Op::IsNull, Op::Not, Op::And]].concat(), false)
    }

    /// Compares the first of `values` with each of the others by its test, and joins the results.
    pub fn compare_all(
        values: &[Self],
        tests: impl Iterator<Item = Comparison>,
        join: Op,
    ) -> Option<Self> {
        let nullable = values.iter().any(|value| value.domain.nullable);
        let mut values = alike(values)?.into_iter();
        let mut ops = values.next()?.ops;
        for (index, (value, test)) in values.zip(tests).enumerate() {
            ops.push(Op::Copy((index > 0).into()));
            ops.extend(
                value.ops.into_iter().chain([Op::Compare(test)]).chain((index > 0).then_some(join)),
            );
        }
        ops.push(Op::Nip);
        Some(Self::condition(ops, nullable))
    }
}

/// `values` at the finest resolution at which they all fit.
fn alike(values: &[Scalar]) -> Option<Vec<Scalar>> {
    let finest = values.iter().map(|value| value.domain.decimals).max()?;
    (0..=finest)
        .rev()
        .find_map(|decimals| values.iter().map(|value| value.rescaled(decimals)).collect())
}

/// What a value can be if it is one of `values`, which have one resolution.
fn any_of(values: &[Scalar]) -> (Domain, Type) {
    let numbers = || values.iter().filter(|value| value.ops != [Op::Null]);
    let domain = Domain {
        decimals: values[0].domain.decimals,
        min: numbers().map(|value| value.domain.min).min().unwrap_or(0),
        max: numbers().map(|value| value.domain.max).max().unwrap_or(0),
        nullable: values.iter().any(|value| value.domain.nullable),
    };
    (domain, numbers().map(|value| value.kind).max().unwrap_or(Type::Integer))
}

/// A program of more is refused for its length.
fn count(ops: &[Op]) -> u16 {
    ops.len().min(usize::from(u16::MAX / 2)) as u16
}
