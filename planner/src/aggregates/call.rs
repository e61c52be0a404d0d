//! A call of an aggregate function: finding its signature, and checking its arguments.

use motesql_query::ast::{Expr, ExprKind, Number, Spanned, UnaryOp};
use motesql_query::{Diagnostic, Span, nearest};

use super::{Aggregate, Function, SIGNATURES};
use crate::expr::{Operator, Scalar, Temporal, literal};

/// How an aggregate is written, and what a call of it means.
pub(super) struct Signature {
    pub name: &'static str,
    /// The names of the numbers that follow its expression.
    pub parameters: &'static [&'static str],
    /// Makes the aggregate of a call, given its expression as a program.
    pub build: fn(&Call<'_>, Scalar) -> Result<Aggregate, Diagnostic>,
}

/// TinyDB's spellings, and ours.
const SYNONYMS: [(&str, &str); 4] =
    [("AVERAGE", "AVG"), ("CNT", "COUNT"), ("MINIMUM", "MIN"), ("MAXIMUM", "MAX")];

/// The names of all functions.
pub fn functions<'a>() -> impl Iterator<Item = &'a str> + Clone {
    aggregates().chain(Temporal::names()).chain(Operator::names())
}

/// The names of the aggregate functions.
pub fn aggregates<'a>() -> impl Iterator<Item = &'a str> + Clone {
    SIGNATURES.iter().map(|signature| signature.name)
}

/// A call with the right number and kind of arguments.
pub(crate) struct Call<'a> {
    signature: &'static Signature,
    pub argument: &'a Expr,
    pub(super) is_distinct: bool,
    /// One for each of the signature's parameters.
    pub(super) numbers: Vec<Spanned<Number>>,
    pub(super) span: Span,
}

/// The function that `name` stands for.
fn signature(name: &Spanned<String>) -> Result<&'static Signature, Diagnostic> {
    let synonym = SYNONYMS.into_iter().find(|(theirs, _)| theirs.eq_ignore_ascii_case(&name.value));
    let wanted = synonym.map_or(name.value.as_str(), |(_, ours)| ours);
    SIGNATURES.iter().find(|known| known.name.eq_ignore_ascii_case(wanted)).ok_or_else(|| {
        let help = match nearest(&name.value, functions()) {
            Some(near) => format!("did you mean {near}?"),
            None => format!("the functions are {}", functions().collect::<Vec<_>>().join(", ")),
        };
        Diagnostic::new(name.span, format!("there is no function `{}`", name.value)).help(help)
    })
}

impl<'a> Call<'a> {
    pub fn new(
        written: &Spanned<String>,
        arguments: &'a [Expr],
        span: Span,
    ) -> Result<Self, Diagnostic> {
        let signature @ &Signature { name, parameters, .. } = signature(written)?;
        let usage = format!("write {name}({})", [&["expression"], parameters].concat().join(", "));
        let Some((first, rest)) =
            arguments.split_first().filter(|(_, rest)| rest.len() == parameters.len())
        else {
            let count = ["one argument", "two arguments", "three arguments"][parameters.len()];
            return Err(
                Diagnostic::new(span, format!("{} takes {count}", written.value)).help(usage)
            );
        };
        let number = |(expr, parameter): (&Expr, &&str)| {
            let diagnostic = || {
                Diagnostic::new(expr.span, format!("{name}'s {parameter} must be a plain number"))
                    .help(&usage)
            };
            literal(expr).map(|value| Spanned { value, span: expr.span }).ok_or_else(diagnostic)
        };
        let numbers = rest.iter().zip(parameters).map(number).collect::<Result<_, _>>()?;
        let (argument, is_distinct) = match &first.value {
            ExprKind::Unary(UnaryOp::Distinct, inner) if name == "COUNT" => (&**inner, true),
            _ => (first, false),
        };
        Ok(Self { signature, argument, is_distinct, numbers, span })
    }

    /// Whether its argument can be `*`.
    pub fn takes_star(&self) -> bool {
        self.signature.name == "COUNT"
    }

    /// The aggregate of `value`, which is the argument compiled.
    pub fn of(&self, value: Scalar) -> Result<Aggregate, Diagnostic> {
        (self.signature.build)(self, value)
    }

    /// The aggregate that applies `function` to `value`, under the name that was called.
    pub(super) fn apply(&self, function: impl Function, value: Scalar) -> Aggregate {
        Aggregate::new(self.signature.name, function, value)
    }

    /// The call's only number, which must be whole and from 1 to `most`.
    pub(super) fn k(&self, most: u8) -> Result<u8, Diagnostic> {
        let Spanned { value, span } = self.numbers[0];
        let whole =
            u8::try_from(value.units / one(value)).ok().filter(|_| value.units % one(value) == 0);
        whole.filter(|whole| (1..=most).contains(whole)).ok_or_else(|| {
            Diagnostic::new(span, format!("k must be a whole number from 1 to {most}"))
        })
    }
}

/// What 1 is in the units of `number`.
pub(super) fn one(number: Number) -> i64 {
    10i64.pow(number.decimals.into())
}

/// The least multiple of `10^-decimals` that is no less than `number`, in those units.
pub(super) fn ceiling(number: Number, decimals: u8) -> i64 {
    let scaled = i128::from(number.units) * 10i128.pow(decimals.into());
    (-(-scaled).div_euclid(one(number).into())).clamp(i64::MIN.into(), i64::MAX.into()) as i64
}
