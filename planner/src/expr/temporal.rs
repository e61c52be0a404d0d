//! The functions over time: their names, and the numbers that come before their expression.

use std::time::Duration;

use motesql_query::ast::{Expr, ExprKind, Number};
use motesql_query::{Diagnostic, format_duration};

use crate::catalog::Dialect;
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
    /// The value so many rows earlier.
    Lag(u32),
    /// TinyDB's DELTA: a value that is at least `threshold` from the one last given; or else, after
    /// `window` epochs, the farthest from that since. Either counts for nothing if it is 0.
    Deviation { window: u32, threshold: Number },
    /// TinyDB's TREND: the peak or trough of a run of at least `run` epochs, once the value is more
    /// than `threshold` back from it; or else, after `window` epochs, the value.
    TurningPoint { window: u32, run: u32, threshold: Number },
}

/// What the meaning of such a function depends on, beside its arguments.
#[derive(Clone, Copy)]
pub(crate) struct TemporalContext {
    /// The length of an epoch, if the query states it.
    pub period: Option<Duration>,
    pub dialect: Dialect,
}

impl TemporalContext {
    /// The `arguments` with each time as a number of epochs, or `None` if one is not plain.
    fn epochs(self, arguments: &[Expr]) -> Result<Option<Vec<Number>>, Diagnostic> {
        let in_epochs = |argument: &Expr| {
            let ExprKind::Duration(time) = argument.value else { return Ok(literal(argument)) };
            let refusal = |message: String| Diagnostic::new(argument.span, message);
            let period = self.period.ok_or_else(|| {
                refusal("a window in time needs the length of an epoch".into())
                    .help("add one, as in EPOCH DURATION 30s")
            })?;
            let (epochs, rest) =
                (time.as_millis() / period.as_millis(), time.as_millis() % period.as_millis());
            if rest > 0 || epochs > LONGEST_WINDOW.into() {
                let period = format_duration(period);
                return Err(refusal(format!(
                    "{argument} is not a whole number of epochs of {period}, up to {LONGEST_WINDOW}"
                )));
            }
            Ok(Some(Number { units: epochs as i64, decimals: 0 }))
        };
        arguments.iter().map(in_epochs).collect()
    }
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
        WINDOWS.into_iter().map(|(name, _)| name).chain(["EXPAVG", "DELTA", "ADPDELTA", "LAG"])
    }

    /// The function at the top of `expr` and its expression, if it is one of these.
    pub fn of(expr: &Expr, context: TemporalContext) -> Result<Option<(Self, &Expr)>, Diagnostic> {
        let ExprKind::Call(name, arguments) = &expr.value else { return Ok(None) };
        let name = name.value.to_uppercase();
        // As in SQL, LAG has its expression first.
        let parts = if name == "LAG" { arguments.split_first() } else { arguments.split_last() };
        let Some((value, numbers)) = parts.filter(|_| Self::names().any(|known| known == name))
        else {
            return Ok(None);
        };
        let plain: Option<Vec<_>> = numbers.iter().map(literal).collect();
        let (function, usage) = match (&*name, context.dialect) {
            ("LAG", _) => (
                context.epochs(numbers)?.and_then(|numbers| Self::lag(&numbers)),
                format!("expression), or LAG(expression, n) with n from 1 to {LONGEST_WINDOW}"),
            ),
            ("EXPAVG", Dialect::Motesql) => (
                plain.and_then(|numbers| Self::smoothed(&numbers)),
                "weight, expression), with a weight such as 0.25, or a whole k up to 16 for 1/2^k"
                    .into(),
            ),
            ("DELTA", Dialect::Motesql) => (
                plain.and_then(|numbers| Self::change(&numbers)),
                "expression), or DELTA(threshold, expression) with a threshold of 0 or more".into(),
            ),
            ("ADPDELTA", Dialect::Motesql) => {
                return Err(Diagnostic::new(expr.span, "ADPDELTA is TinyDB's own")
                    .help("write DELTA(threshold, expression), or use --dialect tinydb"));
            }
            ("EXPAVG" | "DELTA" | "ADPDELTA" | "TREND", Dialect::TinyDb) => {
                let (function, numbers) = Self::of_tinydb(&name, &plain.unwrap_or_default());
                (function, format!("{numbers}, expression) under --dialect tinydb"))
            }
            _ => (
                context.epochs(numbers)?.and_then(|numbers| Self::window(&name, &numbers)),
                format!(
                    "window, slide, expression), each of the two a time or a number of epochs from 1 to {LONGEST_WINDOW}"
                ),
            ),
        };
        let wrong = || {
            Diagnostic::new(expr.span, format!("{name} cannot take these arguments"))
                .help(format!("write {name}({usage}"))
        };
        Ok(Some((function.ok_or_else(wrong)?, value)))
    }

    /// Whether a row is only given in the epochs in which it has a value.
    pub fn gives_news(self) -> bool {
        matches!(self, Self::Change(_) | Self::Deviation { .. } | Self::TurningPoint { .. })
    }

    /// The same with a slide of one epoch.
    pub fn in_every_epoch(self) -> Self {
        match self {
            Self::Window { summary, width, .. } => Self::Window { summary, width, slide: 1 },
            other => other,
        }
    }

    /// TinyDB's function of `name`, if it takes these `numbers`; and those that it takes.
    fn of_tinydb(name: &str, numbers: &[Number]) -> (Option<Self>, &'static str) {
        const NEVER: Number = Number { units: 0, decimals: 0 };
        let deviation =
            |window, threshold| Some(Self::Deviation { window: whole(window)?, threshold });
        let function = match (name, numbers) {
            _ if numbers.iter().any(|number| number.units < 0) => None,
            ("EXPAVG", &[bits]) => Self::smoothed(&[Number { units: 16 - bits.units, ..bits }])
                .filter(|_| bits.decimals == 0),
            ("DELTA", &[window, threshold]) => deviation(window, threshold),
            // It reports while the channel's contention is below a threshold. Slots leave none.
            ("ADPDELTA", &[window, NEVER]) => deviation(window, NEVER),
            ("ADPDELTA", &[_, _]) => Some(Self::Deviation { window: 1, threshold: NEVER }),
            ("TREND", &[window, run, threshold]) => whole(window)
                .zip(whole(run))
                .map(|(window, run)| Self::TurningPoint { window, run, threshold }),
            _ => None,
        };
        let usage = match name {
            "EXPAVG" => "n from 0 to 16",
            "DELTA" => "window, threshold",
            "ADPDELTA" => "window, contention",
            _ => "window, run, threshold",
        };
        (function, usage)
    }

    fn lag(numbers: &[Number]) -> Option<Self> {
        match *numbers {
            [] => Some(Self::Lag(1)),
            [rows] => epochs(rows).map(Self::Lag),
            _ => None,
        }
    }

    fn window(name: &str, numbers: &[Number]) -> Option<Self> {
        let &(_, summary) = WINDOWS.iter().find(|(known, _)| *known == name)?;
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

fn whole(number: Number) -> Option<u32> {
    u32::try_from(number.units)
        .ok()
        .filter(|&whole| number.decimals == 0 && whole <= LONGEST_WINDOW)
}

fn epochs(number: Number) -> Option<u32> {
    whole(number).filter(|&epochs| epochs > 0)
}
