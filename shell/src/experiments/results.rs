//! What a sweep measured, and what the paper published for the same cases.

use super::line::{DEFAULT_ENGINE, Line};
use super::measure::{FRAMES, Measure, Pooled};

pub(super) struct Results {
    /// See [`Sweep::variant`](super::lab::Sweep::variant).
    pub variant: &'static str,
    /// The setting that was swept.
    pub axis: Option<Measure>,
    /// In the order of the sweep.
    cells: Vec<(Key, Vec<f64>)>,
    /// The rows of the summary's table.
    pub claims: Vec<Claim>,
}

/// What the paper says of a case, and how the default engine does in it.
pub(super) struct Claim {
    pub key: Key,
    pub figure: Published,
    pub default: Option<Pooled>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Key {
    pub line: Line,
    pub measure: Measure,
    pub x: f64,
}

/// A figure from the text of a paper.
#[derive(Clone, Copy)]
pub(super) enum Published {
    About(f64),
    Under(f64),
    Over(f64),
    Words(&'static str),
    NotGiven,
}

impl Results {
    pub fn new(variant: &'static str, axis: Option<Measure>) -> Self {
        Self { variant, axis, cells: Vec::new(), claims: Vec::new() }
    }

    /// Adds one seed's value, or one that theory gives.
    pub fn add(&mut self, line: Line, measure: Measure, x: f64, value: f64) {
        let key = Key { line, measure, x };
        match self.cells.iter_mut().rfind(|(known, _)| *known == key) {
            Some((_, by_seed)) => by_seed.push(value),
            None => self.cells.push((key, vec![value])),
        }
    }

    /// Takes in the lines of another sweep over the same setting.
    pub fn joined(mut self, other: Self) -> Self {
        self.cells.extend(other.cells);
        self
    }

    /// Takes out a `measure` that the trials scored along an `axis` of their own.
    pub fn split_off(&mut self, measure: Measure, axis: Measure) -> Self {
        let cells = self.cells.extract_if(.., |(key, _)| key.measure == measure).collect();
        Self { cells, ..Self::new(self.variant, Some(axis)) }
    }

    /// Where the default engine is sized by another setting: sets its case at `own_x` in the sweep
    /// `own` beside the claims that have been made so far.
    pub fn compare_with(&mut self, own: &Self, own_x: f64) {
        for claim in &mut self.claims {
            claim.default = own.get(Key { line: DEFAULT_ENGINE, x: own_x, ..claim.key });
        }
    }

    /// Notes what the paper says of one case. It gets a row in the table and a mark in the plots.
    pub fn claim(&mut self, line: impl Into<Line>, measure: Measure, x: f64, figure: Published) {
        let default = self.get(Key { line: DEFAULT_ENGINE, measure, x });
        self.claims.push(Claim { key: Key { line: line.into(), measure, x }, figure, default });
    }

    pub fn cells(&self) -> impl Iterator<Item = (Key, Pooled)> {
        self.cells.iter().map(|(key, by_seed)| (*key, key.measure.pool(by_seed)))
    }

    pub fn get(&self, key: Key) -> Option<Pooled> {
        let (_, by_seed) = self.cells.iter().find(|(known, _)| *known == key)?;
        Some(key.measure.pool(by_seed))
    }

    /// A case that the experiment has run.
    pub fn at(&self, line: impl Into<Line>, measure: Measure, x: f64) -> Pooled {
        let key = Key { line: line.into(), measure, x };
        self.get(key).unwrap_or_else(|| panic!("{key:?} is not a part of the sweep"))
    }

    /// The same, as it reads in a sentence.
    pub fn show(&self, line: impl Into<Line>, measure: Measure, x: f64) -> String {
        measure.show(self.at(line, measure, x).value)
    }

    /// Which case this is, in words that follow a measure's title.
    pub fn describe(&self, x: f64) -> String {
        let setting = self.axis.map(|axis| format!("{} = {}", axis.title, axis.show_exact(x)));
        let parts = [Some(self.variant).filter(|text| !text.is_empty()), setting.as_deref()];
        parts.into_iter().flatten().map(|part| format!(", {part}")).collect()
    }

    /// A sentence on the methods whose `error` is below the default engine's, and what they send.
    pub fn who_beats_default(&self, error: Measure, x: f64) -> String {
        let own = self.at(DEFAULT_ENGINE, error, x).value;
        let with_cost = |line| {
            format!(
                "{} with {} frames a mote",
                self.show(line, error, x),
                self.show(line, FRAMES, x)
            )
        };
        let winners: Vec<_> = self
            .cells()
            .filter(|(key, pooled)| key.measure == error && key.x == x && pooled.value < own)
            .map(|(key, _)| format!("**{}** ({})", key.line.name, with_cost(key.line)))
            .collect();
        format!(
            "In {}{}, the default engine ({}) is beaten by {}.",
            error.title,
            self.describe(x).replacen(", ", " with ", 1).replace(", ", " and "),
            with_cost(DEFAULT_ENGINE),
            if winners.is_empty() { "no baseline".into() } else { winners.join(" and ") }
        )
    }
}

impl Published {
    pub fn show(self, measure: Measure) -> String {
        match self {
            Self::About(value) => measure.show_exact(value),
            Self::Under(value) => format!("under {}", measure.show_exact(value)),
            Self::Over(value) => format!("over {}", measure.show_exact(value)),
            Self::Words(words) => words.into(),
            Self::NotGiven => "not given".into(),
        }
    }

    pub fn value(self) -> Option<f64> {
        match self {
            Self::About(value) | Self::Under(value) | Self::Over(value) => Some(value),
            Self::Words(_) | Self::NotGiven => None,
        }
    }
}
