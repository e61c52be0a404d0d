//! A call of an aggregate function: finding its signature, and checking its arguments.

use motesql_query::ast::{Expr, ExprKind, Number, Spanned, UnaryOp};
use motesql_query::{Diagnostic, Span, nearest};

use super::{Aggregate, Function, Properties, ResultType, SIGNATURES};
use crate::expr::{Operator, Scalar, Temporal, Type, literal};

/// How an aggregate is written, and what a call of it means.
pub(super) struct Signature {
    pub name: &'static str,
    /// The names of the numbers that follow its expression.
    pub parameters: &'static [&'static str],
    /// Makes the aggregate of a call, given its expression as a program.
    pub build: fn(&Call<'_>, Scalar) -> Result<Aggregate, Diagnostic>,
}

/// The parameter that is a second expression, and no plain number.
pub(super) const SECOND_EXPRESSION: &[&str] = &["expression"];

/// TinyDB's spellings, and ours.
const TINYDB_SYNONYMS: [(&str, &str); 4] =
    [("AVERAGE", "AVG"), ("CNT", "COUNT"), ("MINIMUM", "MIN"), ("MAXIMUM", "MAX")];

/// Those of other databases, and ours.
const SQL_SYNONYMS: [(&str, &str); 6] = [
    ("MIN_BY", "ARG_MIN"),
    ("MAX_BY", "ARG_MAX"),
    ("VAR_POP", "VARIANCE"),
    ("STDDEV_POP", "STDDEV"),
    ("QUANTILE_CONT", "QUANTILE"),
    ("PERCENTILE_CONT", "QUANTILE"),
];

/// The names of all functions.
pub fn functions<'a>() -> impl Iterator<Item = &'a str> + Clone {
    aggregates().chain(Temporal::names()).chain(Operator::names())
}

/// The names of the aggregate functions.
pub fn aggregates<'a>() -> impl Iterator<Item = &'a str> + Clone {
    SIGNATURES.iter().map(|signature| signature.name).chain(SQL_SYNONYMS.map(|(name, _)| name))
}

/// A call with the right number and kind of arguments.
pub(crate) struct Call<'a> {
    signature: &'static Signature,
    pub argument: &'a Expr,
    /// The second expression, of a function that has one.
    pub second: Option<&'a Expr>,
    /// The same as a program, once it is compiled.
    second_value: Option<Scalar>,
    pub(super) is_distinct: bool,
    /// One for each of the signature's parameters.
    pub(super) numbers: Vec<Spanned<Number>>,
    pub(super) span: Span,
}

/// Refuses a `name` that is no function's.
pub(crate) fn check_function(name: &Spanned<String>) -> Result<(), Diagnostic> {
    let is_known = functions().any(|known| known.eq_ignore_ascii_case(&name.value));
    if is_known { Ok(()) } else { signature(name).map(drop) }
}

/// The function that `name` stands for.
fn signature(name: &Spanned<String>) -> Result<&'static Signature, Diagnostic> {
    let mut synonyms = TINYDB_SYNONYMS.into_iter().chain(SQL_SYNONYMS);
    let synonym = synonyms.find(|(theirs, _)| theirs.eq_ignore_ascii_case(&name.value));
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
        let (second, rest) = match parameters == SECOND_EXPRESSION {
            true => (rest.first(), &[][..]),
            false => (None, rest),
        };
        let numbers = rest.iter().zip(parameters).map(number).collect::<Result<_, _>>()?;
        let (argument, is_distinct) = match &first.value {
            ExprKind::Unary(UnaryOp::Distinct, inner) => (&**inner, true),
            _ => (first, false),
        };
        Ok(Self { signature, argument, second, second_value: None, is_distinct, numbers, span })
    }

    /// Whether its argument can be `*`.
    pub fn takes_star(&self) -> bool {
        self.signature.name == "COUNT"
    }

    /// Whether its argument must be a condition.
    pub fn takes_condition(&self) -> bool {
        self.signature.name == "COUNT_IF"
    }

    /// Whether its answer is a [pair](Self::pair), of which only the argument's value is wanted.
    pub fn gives_pair(&self) -> bool {
        ["ARG_MIN", "ARG_MAX"].contains(&self.signature.name)
    }

    /// The aggregate of `value`, which is the argument compiled; and of `second`, likewise.
    pub fn of(mut self, value: Scalar, second: Option<Scalar>) -> Result<Aggregate, Diagnostic> {
        let has_text = second.iter().chain([&value]).any(|value| value.kind == Type::Text);
        self.second_value = second;
        let aggregate = (self.signature.build)(&self, value)?;
        let Properties { result, picks_values, .. } = aggregate.properties();
        let takes_text =
            ["COUNT", "MIN", "MAX", "MODE"].contains(&self.signature.name) || self.gives_pair();
        if has_text && !takes_text {
            let help = match picks_values && result == ResultType::List {
                true => "group by it, and count with COUNT(*)",
                false => "COUNT, MIN, MAX, MODE, ARG_MIN and ARG_MAX take text",
            };
            let message = format!("{} takes numbers, and not text", self.signature.name);
            return Err(Diagnostic::new(self.span, message).help(help));
        }
        Ok(if self.is_distinct { aggregate.of_distinct_values() } else { aggregate })
    }

    /// The program of the second expression, in a function that has one.
    pub(super) fn second_value(&self) -> Scalar {
        self.second_value.clone().unwrap_or_else(Scalar::null)
    }

    /// One number that holds `first` and `last`, as [`Scalar::followed_by`] makes it.
    pub(super) fn pair(&self, first: Scalar, last: &Scalar) -> Result<Scalar, Diagnostic> {
        first.followed_by(last).ok_or_else(|| {
            Diagnostic::new(self.span, "these two have too many digits together")
                .help("round them, or divide them by a power of ten")
        })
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
