//! The aggregate functions: their names, and their arguments after the first.

use motesql_query::ast::{Expr, ExprKind, Number, Spanned, UnaryOp};
use motesql_query::{Diagnostic, Span, nearest};
use motesql_synopsis::Span as Values;

use crate::aggregate::{Aggregate, Function, Threshold};
use crate::need::LARGEST_SAMPLE;
use crate::operator::Operator;
use crate::scalar::{Scalar, TOO_WIDE};
use crate::temporal::Temporal;

/// A higher power leaves a reading of 16 bits too few digits.
const HIGHEST_MOMENT: u8 = 8;

const QUANTILE_DECIMALS: u8 = 9;

/// Each function's name, and the names of the numbers that follow its expression.
const SIGNATURES: [(&str, &[&str]); 19] = [
    ("COUNT", &[]),
    ("SUM", &[]),
    ("AVG", &[]),
    ("MIN", &[]),
    ("MAX", &[]),
    ("MEDIAN", &[]),
    ("VARIANCE", &[]),
    ("STDDEV", &[]),
    ("MOMENT", &["k"]),
    ("PRODUCT", &[]),
    ("QUANTILE", &["q"]),
    ("RANK", &["value"]),
    ("RANGE_COUNT", &["low", "high"]),
    ("HISTOGRAM", &["width"]),
    ("SAMPLE", &["k"]),
    ("MODE", &[]),
    ("TOPK", &["k"]),
    ("ICEBERG", &["threshold"]),
    ("F2", &[]),
];

/// TinyDB's spellings, and ours.
const SYNONYMS: [(&str, &str); 4] =
    [("AVERAGE", "AVG"), ("CNT", "COUNT"), ("MINIMUM", "MIN"), ("MAXIMUM", "MAX")];

/// The names of all functions.
pub fn functions<'a>() -> impl Iterator<Item = &'a str> + Clone {
    aggregates().chain(Temporal::names()).chain(Operator::names())
}

/// The names of the aggregate functions.
pub fn aggregates<'a>() -> impl Iterator<Item = &'a str> + Clone {
    SIGNATURES.into_iter().map(|(name, _)| name)
}

/// A call with the right number and kind of arguments.
pub(crate) struct Call<'a> {
    pub name: &'static str,
    pub argument: &'a Expr,
    is_distinct: bool,
    numbers: Vec<Spanned<Number>>,
    span: Span,
}

/// The name of the function that `name` stands for, and those of its numbers.
fn signature(
    name: &Spanned<String>,
) -> Result<(&'static str, &'static [&'static str]), Diagnostic> {
    let synonym = SYNONYMS.into_iter().find(|(theirs, _)| theirs.eq_ignore_ascii_case(&name.value));
    let wanted = synonym.map_or(name.value.as_str(), |(_, ours)| ours);
    SIGNATURES.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(wanted)).ok_or_else(|| {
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
        let (name, parameters) = signature(written)?;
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
            let mistake = || {
                Diagnostic::new(expr.span, format!("{name}'s {parameter} must be a plain number"))
                    .help(&usage)
            };
            literal(expr).map(|value| Spanned { value, span: expr.span }).ok_or_else(mistake)
        };
        let numbers = rest.iter().zip(parameters).map(number).collect::<Result<_, _>>()?;
        let (argument, is_distinct) = match &first.value {
            ExprKind::Unary(UnaryOp::Distinct, inner) if name == "COUNT" => (&**inner, true),
            _ => (first, false),
        };
        Ok(Self { name, argument, is_distinct, numbers, span })
    }

    /// The aggregate of `value`, which is the argument compiled.
    pub fn of(&self, mut value: Scalar) -> Result<Aggregate, Diagnostic> {
        let too_wide = || Diagnostic::new(self.span, TOO_WIDE);
        let decimals = value.domain.decimals;
        let function = match (self.name, &self.numbers[..]) {
            ("COUNT", _) if self.is_distinct => Function::Distinct,
            ("COUNT", _) => Function::Count,
            ("SUM", _) => Function::Sum,
            ("AVG", _) => Function::Avg,
            ("MIN", _) => Function::Min,
            ("MAX", _) => Function::Max,
            ("MEDIAN", _) => Function::Quantile(Number { units: 5, decimals: 1 }),
            ("VARIANCE", _) => Function::Variance,
            ("STDDEV", _) => Function::Deviation,
            ("PRODUCT", _) => Function::Product,
            ("MODE", _) => Function::Mode,
            ("F2", _) => Function::SecondMoment,
            ("MOMENT", [k]) => {
                value = self.power(&value, whole_up_to(HIGHEST_MOMENT, k)?)?;
                Function::Avg
            }
            ("QUANTILE", [q]) => quantile(q)?,
            ("RANK", [bound]) => Function::Within(Values {
                min: i64::MIN,
                max: ceiling(bound.value, decimals).saturating_sub(1),
            }),
            ("RANGE_COUNT", [low, high]) => {
                let negated = Number { units: -high.value.units, ..high.value };
                Function::Within(Values {
                    min: ceiling(low.value, decimals),
                    max: ceiling(negated, decimals).saturating_neg(),
                })
            }
            ("HISTOGRAM", [width]) if width.value.units > 0 => {
                let first;
                (value, first) = value.bucket(width.value).ok_or_else(too_wide)?;
                Function::Histogram { first, width: width.value }
            }
            ("HISTOGRAM", [width]) => {
                return Err(Diagnostic::new(width.span, "the width must be above 0"));
            }
            ("SAMPLE", [k]) => Function::Sample(whole_up_to(LARGEST_SAMPLE, k)?),
            ("TOPK", [k]) => Function::Top(whole_up_to(LARGEST_SAMPLE, k)?),
            ("ICEBERG", [least]) => Function::Iceberg(threshold(least)?),
            _ => unreachable!("{} has a signature", self.name),
        };
        Ok(Aggregate { name: self.name, function, value })
    }

    fn power(&self, value: &Scalar, exponent: u8) -> Result<Scalar, Diagnostic> {
        const FEWEST_DIGITS: u32 = 6;
        let power = value.power(exponent).ok_or_else(|| {
            Diagnostic::new(self.span, TOO_WIDE).help("divide the expression, as by 100.0")
        })?;
        let is_cut = power.domain.decimals < exponent * value.domain.decimals;
        if is_cut
            && (1..10i64.pow(FEWEST_DIGITS))
                .contains(&power.domain.magnitude().max(value.domain.magnitude().signum()))
        {
            return Err(Diagnostic::new(
                self.span,
                "this is too small for the 18 decimals that motes compute with",
            )
            .help("multiply the expression, as by 1000"));
        }
        Ok(power)
    }
}

/// The number that `expr` is, if it is a plain one.
pub(crate) fn literal(expr: &Expr) -> Option<Number> {
    match &expr.value {
        ExprKind::Number(number) => Some(*number),
        ExprKind::Unary(UnaryOp::Negate, operand) => {
            literal(operand).map(|number| Number { units: -number.units, ..number })
        }
        _ => None,
    }
}

/// What 1 is in the units of `number`.
fn one(number: Number) -> i64 {
    10i64.pow(number.decimals.into())
}

/// The least multiple of `10^-decimals` that is no less than `number`, in those units.
fn ceiling(number: Number, decimals: u8) -> i64 {
    let scaled = i128::from(number.units) * 10i128.pow(decimals.into());
    (-(-scaled).div_euclid(one(number).into())).clamp(i64::MIN.into(), i64::MAX.into()) as i64
}

fn whole_up_to(most: u8, &Spanned { value, span }: &Spanned<Number>) -> Result<u8, Diagnostic> {
    let whole =
        u8::try_from(value.units / one(value)).ok().filter(|_| value.units % one(value) == 0);
    whole
        .filter(|whole| (1..=most).contains(whole))
        .ok_or_else(|| Diagnostic::new(span, format!("k must be a whole number from 1 to {most}")))
}

fn quantile(&Spanned { value: q, span }: &Spanned<Number>) -> Result<Function, Diagnostic> {
    match q.units {
        0 => Ok(Function::Min),
        units if units == one(q) => Ok(Function::Max),
        _ if q.decimals > QUANTILE_DECIMALS => {
            Err(Diagnostic::new(span, format!("q has more than {QUANTILE_DECIMALS} decimals")))
        }
        units if (0..one(q)).contains(&units) => Ok(Function::Quantile(q)),
        _ => {
            Err(Diagnostic::new(span, "q must be from 0 to 1")
                .help("the 90th percentile is at 0.9"))
        }
    }
}

fn threshold(&Spanned { value, span }: &Spanned<Number>) -> Result<Threshold, Diagnostic> {
    match value.units {
        ..=0 => Err(Diagnostic::new(span, "the threshold must be above 0")
            .help("give a number of motes, or a share of them such as 0.1")),
        units if units < one(value) => Ok(Threshold::Share(value)),
        _ => Ok(Threshold::Motes(ceiling(value, 0).unsigned_abs())),
    }
}
