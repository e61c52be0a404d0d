//! Sums of values of either sign, and arithmetic on estimated totals.

use motesql_synopsis::Estimate;

use super::PageErrors;
use crate::expr::Scalar;
use crate::synopses::{DecodedPage, Requirement};

/// What adds up values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Adder {
    /// It only takes positive values, so those on each side of an origin get their own.
    Sketch,
    /// A tree, which adds any values exactly.
    Tree,
}

/// `above - below`
#[derive(Debug)]
pub(super) struct SignedSum {
    above: Option<Requirement>,
    below: Option<Requirement>,
    /// Of the values.
    pub decimals: u8,
}

impl SignedSum {
    pub fn new(value: Scalar, adder: Adder) -> Self {
        let (domain, decimals) = (value.domain, value.domain.decimals);
        match adder {
            Adder::Tree => Self { above: Some(Requirement::Total(value)), below: None, decimals },
            Adder::Sketch => Self {
                above: (domain.max > 0).then(|| Requirement::Sum(value.clone())),
                below: (domain.min < 0).then(|| Requirement::Sum(value.negated())),
                decimals,
            },
        }
    }

    pub fn requirements(&self) -> impl Iterator<Item = &Requirement> {
        self.above.iter().chain(&self.below)
    }

    pub fn subtracts(&self, requirement: &Requirement) -> bool {
        self.below.as_ref() == Some(requirement)
    }

    pub fn estimate(&self, page: &DecodedPage<'_>) -> Estimate {
        let side = |side: &Option<Requirement>| {
            side.as_ref().map_or(Estimate::exact(0.0), |side| page.total(side))
        };
        difference(side(&self.above), side(&self.below))
    }

    /// See [`DecodedPage::exact_total`].
    pub fn exact(&self, page: &DecodedPage<'_>) -> Option<(i128, i128)> {
        page.exact_total(self.above.as_ref()?)
    }

    /// The RMS error, as a share of the sum of the magnitudes.
    pub fn error(&self, errors: &PageErrors<'_>) -> f64 {
        self.requirements().map(|side| errors.of(side)).fold(0.0, f64::max)
    }
}

/// `total / count`, where at least one mote is known to be in the count.
pub(super) fn ratio(total: Estimate, count: Estimate) -> Estimate {
    if total.low == total.high && count.low == count.high {
        return Estimate::exact(total.value / count.value);
    }
    let count = Estimate { low: count.low.max(count.value.min(1.0)), ..count };
    if !reads_high(total) && !reads_high(count) {
        return total.over(count);
    }
    Estimate {
        value: total.value / count.value,
        low: (total.low / count.low).min(total.low / count.high),
        high: (total.high / count.low).max(total.high / count.high),
    }
}

pub(super) fn difference(whole: Estimate, part: Estimate) -> Estimate {
    if !reads_high(whole) && !reads_high(part) {
        return whole.plus(-1.0, part);
    }
    Estimate {
        value: whole.value - part.value,
        low: whole.low - part.high,
        high: whole.high - part.low,
    }
}

/// Whether most of a total's interval lies below it, as where a published estimator is biased. Such
/// margins are not chance, and add in full where others would add in quadrature.
fn reads_high(total: Estimate) -> bool {
    total.low >= 0.0 && total.value - total.low > 1.5 * (total.high - total.value)
}
