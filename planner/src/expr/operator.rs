//! Operators, CASE, and functions such as ABS: all that combines values within one row. Motes work
//! these out over attributes, and the station over aggregates.

use motesql_query::Diagnostic;
use motesql_query::ast::{BinaryOp, Expr, ExprKind, UnaryOp};

use crate::expr::literal;

/// Each function's name, and how it is called.
const FUNCTIONS: [(&str, &str); 8] = [
    ("ABS", "ABS(expression)"),
    ("ROUND", "ROUND(expression), or ROUND(expression, decimals) with a plain whole number"),
    ("FLOOR", "FLOOR(expression)"),
    ("CEIL", "CEIL(expression)"),
    ("CEILING", "CEILING(expression)"),
    ("COALESCE", "COALESCE(expression, expression, ...)"),
    ("IFNULL", "IFNULL(expression, expression)"),
    ("NULLIF", "NULLIF(expression, expression)"),
];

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
                return Err(Diagnostic::new(expr.span, "DISTINCT stands only in COUNT"));
            }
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
                operands.truncate(if name == "ROUND" { 1 } else { operands.len() });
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

    pub fn is_comparison(self) -> bool {
        use BinaryOp::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        matches!(
            self,
            Self::Binary(Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual)
        )
    }

    fn function(name: &str, arguments: &[Expr]) -> Option<Self> {
        Some(match (name, arguments) {
            ("ABS", [_]) => Self::Abs,
            ("ROUND", [_]) => Self::Round(0),
            ("ROUND", [_, decimals]) => {
                let decimals = literal(decimals).filter(|number| number.decimals == 0)?;
                Self::Round(decimals.units.clamp(-18, 36) as i8)
            }
            ("FLOOR", [_]) => Self::Floor,
            ("CEIL" | "CEILING", [_]) => Self::Ceiling,
            ("COALESCE", [_, _, ..]) | ("IFNULL", [_, _]) => Self::Coalesce,
            ("NULLIF", [_, _]) => Self::NullIf,
            _ => return None,
        })
    }
}
