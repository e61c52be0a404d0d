//! The functions over time: their names, and the numbers that come before their expression.

use motesql_query::Diagnostic;
use motesql_query::ast::{Expr, ExprKind, Number};

use crate::expr::literal;

/// The station keeps each epoch of a window, for each group.
const LONGEST_WINDOW: u32 = 10_000;

/// An EXPAVG without a weight gives each new value one part in two to this power.
const USUAL_HALVINGS: u32 = 3;

const WINDOWS: [(&str, Summary); 7] = [
    ("WINAVG", Summary::Avg),
    ("WINSUM", Summary::Sum),
    ("WINMIN", Summary::Min),
    ("WINMAX", Summary::Max),
    ("WINCNT", Summary::Count),
    ("WINRAND", Summary::Random),
    ("TREND", Summary::Slope),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Temporal {
    /// A summary of the latest `width` epochs, once in every `slide`.
    Window { summary: Summary, width: u32, slide: u32 },
    /// A mean in which each new value has the weight `parts / whole`.
    Smoothed { parts: i64, whole: i64 },
    /// The value, when that is more than this far from the one that was last given.
    Change(Number),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Summary {
    Avg,
    Sum,
    Min,
    Max,
    Count,
    Random,
    Slope,
}

impl Temporal {
    pub fn names<'a>() -> impl Iterator<Item = &'a str> + Clone {
        WINDOWS.into_iter().map(|(name, _)| name).chain(["EXPAVG", "DELTA"])
    }

    /// The function at the top of `expr` and its expression, if it is one of these.
    pub fn of(expr: &Expr) -> Result<Option<(Self, &Expr)>, Diagnostic> {
        let ExprKind::Call(name, arguments) = &expr.value else { return Ok(None) };
        let name = name.value.to_uppercase();
        let Some((value, numbers)) = arguments.split_last() else { return Ok(None) };
        let numbers: Option<Vec<_>> = numbers.iter().map(literal).collect();
        let (function, usage) = match WINDOWS.iter().find(|(known, _)| *known == name) {
            Some(&(_, summary)) => (
                numbers.and_then(|numbers| Self::window(summary, &numbers)),
                format!(
                    "window, slide, expression), each of the two a number of epochs from 1 to {LONGEST_WINDOW}"
                ),
            ),
            None if name == "EXPAVG" => (
                numbers.and_then(|numbers| Self::smoothed(&numbers)),
                "weight, expression), with a weight such as 0.25, or a whole k up to 16 for 1/2^k"
                    .into(),
            ),
            None if name == "DELTA" => (
                numbers.and_then(|numbers| Self::change(&numbers)),
                "expression), or DELTA(threshold, expression) with a threshold of 0 or more".into(),
            ),
            None => return Ok(None),
        };
        let wrong = || {
            Diagnostic::new(expr.span, format!("{name} cannot take these arguments"))
                .help(format!("write {name}({usage}"))
        };
        Ok(Some((function.ok_or_else(wrong)?, value)))
    }

    /// The same with a slide of one epoch.
    pub fn in_every_epoch(self) -> Self {
        match self {
            Self::Window { summary, width, .. } => Self::Window { summary, width, slide: 1 },
            other => other,
        }
    }

    fn window(summary: Summary, numbers: &[Number]) -> Option<Self> {
        let epochs = |number: Number| {
            u32::try_from(number.units)
                .ok()
                .filter(|epochs| number.decimals == 0 && (1..=LONGEST_WINDOW).contains(epochs))
        };
        let (width, slide) = match *numbers {
            [width, slide] => (epochs(width)?, epochs(slide)?),
            [width] => (epochs(width)?, 1),
            [] if summary == Summary::Slope => (2, 1),
            _ => return None,
        };
        Some(Self::Window { summary, width, slide })
    }

    fn smoothed(numbers: &[Number]) -> Option<Self> {
        let (parts, whole) = match *numbers {
            [] => (1, 1 << USUAL_HALVINGS),
            [Number { units: halvings @ 0..=16, decimals: 0 }] => (1, 1 << halvings),
            [Number { units, decimals: decimals @ 1..=6 }] => (units, 10i64.pow(decimals.into())),
            _ => return None,
        };
        (1..=whole).contains(&parts).then_some(Self::Smoothed { parts, whole })
    }

    fn change(numbers: &[Number]) -> Option<Self> {
        match *numbers {
            [] => Some(Self::Change(Number { units: 0, decimals: 0 })),
            [threshold] if threshold.units >= 0 => Some(Self::Change(threshold)),
            _ => None,
        }
    }
}
