//! The error to expect of a column, before any reading is known.

use motesql_runtime::baseline::Routing;
use motesql_synopsis::papers::Paper;
use motesql_synopsis::{AnySynopsis, Z_95};

use crate::aggregate::{Function, as_f64};
use crate::catalog::Motes;
use crate::formula::{Formula, SignedSum};
use crate::need::{Choice, Need};
use crate::packing::{Column, Layout};
use crate::{Decimal, QueryPlan};

impl Layout {
    /// Whether the answers for the aggregate at `index` are always exact.
    pub(crate) fn is_exact(&self, index: usize, motes: Motes) -> bool {
        let Some(column) = self.columns.get(index) else { return true };
        let mut choices = column.formula.needs().into_iter().map(|need| self.choice(column, need));
        match (column.aggregate.function, &column.formula) {
            (Function::Sample(_), _) => true,
            // Logarithms are rounded.
            (_, Formula::Product { .. }) => false,
            _ => choices.all(|choice| choice.is_exact(motes)),
        }
    }

    /// A measure of that aggregate's error, to compare layouts by. For a count it is its RMS share.
    pub(crate) fn roughness(&self, index: usize, motes: Motes) -> f64 {
        let Some(column) = self.columns.get(index) else { return 0.0 };
        column
            .formula
            .needs()
            .into_iter()
            .map(|need| self.error(column, need, motes))
            .fold(0.0, f64::max)
    }

    fn error(&self, column: &Column, need: &Need, motes: Motes) -> f64 {
        let of_one = match self.choice(column, need).synopsis {
            AnySynopsis::Pcsa(pcsa) => pcsa.standard_error(),
            AnySynopsis::Paper(paper) => paper.standard_error().unwrap_or(0.0),
            // That of the mean, in standard deviations.
            AnySynopsis::Sample(sample) => 2.0 * sample.rank_error(motes.count),
            AnySynopsis::QuantizedSample(panel)
                if matches!(column.aggregate.function, Function::Quantile(_)) =>
            {
                2.0 * panel.rank_error(motes.count)
            }
            AnySynopsis::QuantizedSample(panel) => panel.standard_error(motes.count),
            AnySynopsis::IdBitmap(_)
            | AnySynopsis::Extreme(_)
            | AnySynopsis::PresenceSample(_)
            | AnySynopsis::RowBlock(_) => 0.0,
        };
        if column.aggregate.gains_by_copies() {
            of_one / (self.copies as f64).sqrt()
        } else {
            of_one
        }
    }

    fn choice(&self, column: &Column, need: &Need) -> &Choice {
        let choice = self.pages[column.page].iter().find(|choice| choice.need == *need);
        choice.expect("a column's needs share its page")
    }
}

impl QueryPlan {
    /// For the aggregate at `index`.
    pub(super) fn expected_error(&self, index: usize) -> String {
        if self.layout.is_exact(index, self.motes) {
            let is_split = self.demand.settings.method.routing == Routing::Tag2;
            return if is_split {
                "none, but a mote can be in a sum by a fraction"
            } else {
                "none, exact"
            }
            .into();
        }
        let column = &self.layout.columns[index];
        let synopsis = |need: &Need| self.layout.choice(column, need).synopsis;
        let error = |need: &Need| self.layout.error(column, need, self.motes);
        let of_sum = |parts: &SignedSum| parts.needs().map(error).fold(0.0, f64::max);
        let (error, of) = match &column.formula {
            Formula::Direct(need)
            | Formula::Bracketed { sample: need, .. }
            | Formula::Polled { panel: need, .. } => match synopsis(need) {
                AnySynopsis::QuantizedSample(panel)
                    if column.aggregate.function == Function::Count =>
                {
                    return of_called(panel.usual_entries(self.motes.count));
                }
                AnySynopsis::Sample(_) | AnySynopsis::QuantizedSample(_) => {
                    let (factor, of) = of_sample(column.aggregate.function);
                    (factor * error(need), of.into())
                }
                AnySynopsis::Paper(Paper::QDigest(digest)) => {
                    return format!(
                        "at most {:.1}% of the motes, in any rank",
                        100.0 * digest.rank_error().min(1.0)
                    );
                }
                AnySynopsis::Paper(Paper::Popular(_)) => {
                    return "values of like frequency change places".into();
                }
                _ => (error(need), "the answer".into()),
            },
            Formula::Sum { parts, .. } => (of_sum(parts), "the sum of the magnitudes".into()),
            Formula::Product { logs, .. } => {
                (of_sum(logs), "the sum of the logarithms' magnitudes".into())
            }
            Formula::Mean { origin, parts, count } => {
                let origin = Decimal::new(*origin, column.aggregate.value.domain.decimals);
                (of_sum(parts).hypot(error(count)), format!("the mean distance from {origin}"))
            }
            Formula::Moments { parts, squares, count } => (
                (2.0 * of_sum(parts)).hypot(of_sum(squares)).hypot(error(count)),
                "the mean square, in the variance".into(),
            ),
        };
        if error == 0.0 {
            return "only rounding".into();
        }
        format!("{:.1}% of {of} (RMS); 95% within {:.0}%", 100.0 * error, 100.0 * Z_95 * error)
    }
}

/// The error of a count that scales up the answers to so many `calls`.
fn of_called(calls: u32) -> String {
    let error = |share: f64| 100.0 * ((1.0 - share) / share / f64::from(calls.max(1))).sqrt();
    format!(
        "{:.0}% of the answer (RMS) if nine in ten motes are in it, and more if fewer",
        error(0.9)
    )
}

/// A function's error from a sample, as a multiple of the mean's; and what it is a share of.
fn of_sample(function: Function) -> (f64, &'static str) {
    match function {
        Function::Quantile(q) => {
            let q = as_f64(q);
            ((q * (1.0 - q)).sqrt(), "the motes, in rank")
        }
        Function::Avg => (1.0, "the standard deviation"),
        Function::Count => (1.0, "the answer"),
        Function::Variance => (2f64.sqrt(), "the answer, for a bell curve"),
        Function::Deviation => (0.5f64.sqrt(), "the answer, for a bell curve"),
        Function::SecondMoment => (2.0, "the answer, where values repeat often"),
        _ => (0.1f64.sqrt(), "the motes, in a count of a tenth of them"),
    }
}
