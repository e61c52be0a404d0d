//! Operators, CASE, and functions such as ABS: all that combines values within one row. Motes work
//! these out over attributes, and the station over aggregates.

use motesql_query::Diagnostic;
use motesql_query::ast::{BinaryOp, Expr, ExprKind, TypeName, UnaryOp};
use motesql_synopsis::End;

use crate::catalog::domain_of;
use crate::expr::{Math, Type, literal};

/// Each function's name, and how it is called.
const FUNCTIONS: [(&str, &str); 18] = [
    ("ABS", "ABS(expression)"),
    ("ROUND", "ROUND(expression), or ROUND(expression, decimals) with a plain whole number"),
    ("FLOOR", "FLOOR(expression)"),
    ("CEIL", "CEIL(expression)"),
    ("CEILING", "CEILING(expression)"),
    ("COALESCE", "COALESCE(expression, expression, ...)"),
    ("IFNULL", "IFNULL(expression, expression)"),
    ("NULLIF", "NULLIF(expression, expression)"),
    ("TRUNC", "TRUNC(expression), or TRUNC(expression, decimals) with a plain whole number"),
    ("MOD", "MOD(dividend, divisor)"),
    ("GREATEST", "GREATEST(expression, expression, ...)"),
    ("LEAST", "LEAST(expression, expression, ...)"),
    ("LN", "LN(expression)"),
    ("LOG10", "LOG10(expression)"),
    ("EXP", "EXP(expression)"),
    ("SQRT", "SQRT(expression)"),
    ("POWER", "POWER(base, exponent)"),
    ("POW", "POW(base, exponent)"),
];

/// The types that only a CAST has. It also takes those of a buffer's fields.
const TEXT_TYPES: [&str; 4] = ["text", "varchar", "char", "string"];
const TRUTH_TYPES: [&str; 2] = ["boolean", "bool"];
const WIDE_INTEGERS: [&str; 2] = ["bigint", "int64"];

/// Rounding to this many decimals changes no value.
const ALL_DECIMALS: i8 = 36;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Unary(UnaryOp),
    Binary(BinaryOp),
    Between,
    In,
    /// Its operands are any subject, each WHEN with its THEN, and any ELSE.
    Case {
        has_subject: bool,
    },
    Abs,
    Round(i8),
    Floor,
    Ceiling,
    Coalesce,
    NullIf,
    /// Cuts off the digits after so many decimals.
    Truncate(i8),
    /// LEAST or GREATEST.
    Extreme(End),
    Math(Math),
    /// A conversion to any type but a decimal, which is a `Round`.
    Cast(Type),
}

/// The operands of a CASE.
pub(crate) struct Arms<'a, T> {
    pub subject: Option<&'a T>,
    pub arms: &'a [[T; 2]],
    pub otherwise: Option<&'a T>,
}

impl<'a, T> Arms<'a, T> {
    pub fn new(operands: &'a [T], has_subject: bool) -> Self {
        let (subject, rest) = operands.split_at(has_subject.into());
        let (arms, otherwise) = rest.as_chunks();
        Self { subject: subject.first(), arms, otherwise: otherwise.first() }
    }
}

impl Operator {
    pub fn names<'a>() -> impl Iterator<Item = &'a str> + Clone {
        FUNCTIONS.into_iter().map(|(name, _)| name)
    }

    /// The operator at the top of `expr` and its operands, if there is one.
    pub fn of(expr: &Expr) -> Result<Option<(Self, Vec<&Expr>)>, Diagnostic> {
        let mut operands = expr.value.operands();
        let operator = match &expr.value {
            ExprKind::Unary(UnaryOp::Distinct, _) => {
                return Err(Diagnostic::new(
                    expr.span,
                    "DISTINCT stands only after SELECT, or in an aggregate",
                ));
            }
            ExprKind::Cast(_, kind) => Self::cast(kind)?,
            ExprKind::Unary(op, _) => Self::Unary(*op),
            ExprKind::Binary(op, ..) => Self::Binary(*op),
            ExprKind::Between(_) => Self::Between,
            ExprKind::In(..) => Self::In,
            ExprKind::Case(case) => Self::Case { has_subject: case.subject.is_some() },
            ExprKind::Call(name, arguments) => {
                let known = FUNCTIONS
                    .into_iter()
                    .find(|(known, _)| known.eq_ignore_ascii_case(&name.value));
                let Some((name, usage)) = known else { return Ok(None) };
                let function = Self::function(name, arguments).ok_or_else(|| {
                    Diagnostic::new(expr.span, format!("{name} cannot take these arguments"))
                        .help(format!("write {usage}"))
                })?;
                operands.truncate(if ["ROUND", "TRUNC"].contains(&name) {
                    1
                } else {
                    operands.len()
                });
                function
            }
            _ => return Ok(None),
        };
        Ok(Some((operator, operands)))
    }

    /// Whether the operand at `index` of so many must be a condition.
    pub fn takes_condition(self, index: usize, count: usize) -> bool {
        match self {
            Self::Unary(UnaryOp::Not) | Self::Binary(BinaryOp::And | BinaryOp::Or) => true,
            Self::Case { has_subject: false } => index.is_multiple_of(2) && index + 1 < count,
            _ => false,
        }
    }

    /// Whether the operand at `index` of so many is compared with others.
    pub fn compares(self, index: usize, count: usize) -> bool {
        match self {
            Self::Case { has_subject } => {
                has_subject && (index == 0 || index % 2 == 1 && index + 1 < count)
            }
            Self::Between | Self::In => true,
            _ => self.is_comparison(),
        }
    }

    /// Whether the operand at `index` of so many can be the result, or take the place of one that can.
    pub fn chooses(self, index: usize, count: usize) -> bool {
        matches!(self, Self::Case { .. } | Self::Coalesce | Self::NullIf | Self::Extreme(_))
            && !self.compares(index, count)
            && !self.takes_condition(index, count)
    }

    pub fn is_comparison(self) -> bool {
        use BinaryOp::{
            Equal, Greater, GreaterOrEqual, IsDistinctFrom, Less, LessOrEqual, NotEqual,
        };
        matches!(
            self,
            Self::Binary(
                Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual | IsDistinctFrom
            )
        )
    }

    fn cast(kind: &TypeName) -> Result<Self, Diagnostic> {
        let name = &*kind.name.value.to_lowercase();
        Ok(match name {
            _ if TEXT_TYPES.contains(&name) => Self::Cast(Type::Text),
            _ if TRUTH_TYPES.contains(&name) => Self::Cast(Type::Condition),
            _ if WIDE_INTEGERS.contains(&name) => Self::Cast(Type::Integer),
            _ => match (domain_of(kind)?.decimals, kind.digits.is_empty()) {
                (0, true) => Self::Cast(Type::Integer),
                (_, true) => Self::Round(ALL_DECIMALS),
                (decimals, false) => Self::Round(decimals.cast_signed()),
            },
        })
    }

    fn function(name: &str, arguments: &[Expr]) -> Option<Self> {
        let decimals = |expr| {
            let whole = literal(expr).filter(|number| number.decimals == 0)?;
            Some(whole.units.clamp(-18, ALL_DECIMALS.into()) as i8)
        };
        Some(match (name, arguments) {
            ("ABS", [_]) => Self::Abs,
            ("ROUND", [_]) => Self::Round(0),
            ("ROUND", [_, count]) => Self::Round(decimals(count)?),
            ("TRUNC", [_]) => Self::Truncate(0),
            ("TRUNC", [_, count]) => Self::Truncate(decimals(count)?),
            ("MOD", [_, _]) => Self::Binary(BinaryOp::Remainder),
            ("GREATEST", [_, _, ..]) => Self::Extreme(End::Max),
            ("LEAST", [_, _, ..]) => Self::Extreme(End::Min),
            ("LN", [_]) => Self::Math(Math::Ln),
            ("LOG10", [_]) => Self::Math(Math::Log10),
            ("EXP", [_]) => Self::Math(Math::Exp),
            ("SQRT", [_]) => Self::Math(Math::Sqrt),
            ("POWER" | "POW", [_, _]) => Self::Math(Math::Power),
            ("FLOOR", [_]) => Self::Floor,
            ("CEIL" | "CEILING", [_]) => Self::Ceiling,
            ("COALESCE", [_, _, ..]) | ("IFNULL", [_, _]) => Self::Coalesce,
            ("NULLIF", [_, _]) => Self::NullIf,
            _ => return None,
        })
    }
}
