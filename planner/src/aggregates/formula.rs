//! Formulas: how an aggregate is worked out from things that a network can deliver.

use std::fmt::Debug;
use std::sync::Arc;

use motesql_synopsis::End;

use super::{Adder, Aggregate, SampleUse};
use crate::Answer;
use crate::catalog::Motes;
use crate::expr::Scalar;
use crate::synopses::{DecodedPage, DecodedSynopsis, Requirement, SynopsisChoice};

pub(crate) type AnyFormula = Arc<dyn Formula>;

/// What one aggregate requires of the motes, and how its answer follows from that.
pub(crate) trait Formula: Debug + Send + Sync {
    fn requirements(&self) -> Vec<&Requirement>;

    /// The answer from the `page` that meets them, or `None` for NULL.
    fn answer(&self, page: &DecodedPage<'_>, aggregate: &Aggregate) -> Option<Answer>;

    /// The error to expect, if some synopsis is not exact.
    fn expected_error(&self, errors: &PageErrors<'_>) -> ExpectedError;

    /// Whether the answer is exact if all its synopses are.
    fn can_be_exact(&self) -> bool {
        true
    }

    /// Whether `requirement` sums the values below an origin.
    fn subtracts(&self, _requirement: &Requirement) -> bool {
        false
    }

    /// What EXPLAIN calls the synopsis for `requirement`, if its usual name would mislead.
    fn name_of(&self, _requirement: &Requirement) -> Option<&'static str> {
        None
    }
}

/// What the choice of a formula depends on.
#[derive(Clone, Copy)]
pub(crate) struct FormulaContext<'a> {
    /// All of the query's aggregates, which can share synopses.
    pub(super) query: &'a [Aggregate],
    /// Set under the papers' methods, which build on sums and counts wherever they can.
    pub(super) paper_adder: Option<Adder>,
    /// Whether a count should be read off another aggregate's quantized sample, if there is one.
    pub(super) counts_by_sample: bool,
    /// Whether a sum may be read off a quantized sample, where that is finer than a sketch.
    pub sums_by_sample: bool,
}

impl<'a> FormulaContext<'a> {
    /// The context for motesql's own method.
    pub fn own(query: &'a [Aggregate], counts_by_sample: bool) -> Self {
        Self { query, paper_adder: None, counts_by_sample, sums_by_sample: false }
    }

    pub(super) fn adder(self) -> Adder {
        self.paper_adder.unwrap_or(Adder::Sketch)
    }

    /// The query's aggregates of `value`.
    pub(super) fn others_of(self, value: &Scalar) -> impl Iterator<Item = &'a Aggregate> {
        self.query.iter().filter(move |other| other.value == *value)
    }

    /// The quantized sample of `value` for a function with this use of it. Where the query samples the
    /// values unrounded anyway, only a mean is worth one.
    pub(super) fn quantized_sample(
        self,
        value: &Scalar,
        sample_use: SampleUse,
    ) -> Option<Requirement> {
        let has =
            |wanted| self.others_of(value).any(|other| other.properties().sample_use == wanted);
        let is_wanted = match sample_use {
            SampleUse::Mean => true,
            SampleUse::Spread | SampleUse::Quantile => !has(SampleUse::Unrounded),
            SampleUse::None | SampleUse::Unrounded | SampleUse::Itself(_) => false,
        };
        // A moment is best on an even scale, and a quantile on one that is bent by a cube root.
        let root = match (has(SampleUse::Mean) || has(SampleUse::Spread), has(SampleUse::Quantile))
        {
            (true, false) => 1,
            (true, true) => 2,
            (false, _) => 3,
        };
        is_wanted.then(|| Requirement::QuantizedSample(value.clone(), root))
    }
}

/// The error of an answer, before any reading is known.
pub(crate) enum ExpectedError {
    /// An RMS error, and what it is a share of.
    Share(f64, String),
    /// A sentence that says it all.
    Stated(String),
}

/// The errors of the synopses that serve one aggregate.
pub(crate) struct PageErrors<'a> {
    pub page: &'a [SynopsisChoice],
    pub aggregate: &'a Aggregate,
    pub motes: Motes,
    /// How many independent copies of the page there are.
    pub copies: usize,
}

impl PageErrors<'_> {
    pub fn choice(&self, requirement: &Requirement) -> &SynopsisChoice {
        let choice = self.page.iter().find(|choice| choice.requirement == *requirement);
        choice.expect("a column's requirements share its page")
    }

    /// See [`SynopsisModel::error`](crate::synopses::SynopsisModel::error).
    pub fn of(&self, requirement: &Requirement) -> f64 {
        let of_one = self.choice(requirement).model().error(self.aggregate.statistic(), self.motes);
        let copies = if self.aggregate.properties().gains_by_copies { self.copies } else { 1 };
        of_one / (copies as f64).sqrt()
    }

    /// The error of an answer that is read straight from the synopsis of `requirement`.
    pub(super) fn of_direct(&self, requirement: &Requirement) -> ExpectedError {
        let model = self.choice(requirement).model();
        if let Some(text) = model.error_in_words(self.aggregate.statistic(), self.motes) {
            return ExpectedError::Stated(text);
        }
        let (factor, of) = if model.is_sample() {
            self.aggregate.properties().sample_error
        } else {
            (1.0, "the answer")
        };
        ExpectedError::Share(factor * self.of(requirement), of.into())
    }
}

/// An answer that is read straight from one synopsis.
#[derive(Debug)]
pub(super) struct Direct(Requirement);

impl Direct {
    pub fn of(requirement: Requirement) -> AnyFormula {
        Arc::new(Self(requirement))
    }
}

impl Formula for Direct {
    fn requirements(&self) -> Vec<&Requirement> {
        vec![&self.0]
    }

    fn answer(&self, page: &DecodedPage<'_>, aggregate: &Aggregate) -> Option<Answer> {
        let domain = aggregate.value.domain;
        match (&self.0, page.part(&self.0)) {
            (_, (_, DecodedSynopsis::Values(values))) => {
                aggregate.of_all(values.clone(), page.epoch)
            }
            (Requirement::Count(_) | Requirement::Distinct(_) | Requirement::SignedSums(_), _) => {
                Some(Answer::total(page.total(&self.0), 0))
            }
            _ => aggregate.read(page.values(&self.0)?, [domain.min, domain.max]),
        }
    }

    fn expected_error(&self, errors: &PageErrors<'_>) -> ExpectedError {
        errors.of_direct(&self.0)
    }
}

/// An answer from a uniform sample, whose interval allows for extremes that the sample may have missed.
#[derive(Debug)]
pub(super) struct Bracketed {
    sample: Requirement,
    extremes: [Requirement; 2],
}

impl Bracketed {
    pub fn of(value: &Scalar) -> AnyFormula {
        let extremes = [End::Min, End::Max].map(|end| Requirement::Extreme(end, value.clone()));
        Arc::new(Self { sample: Requirement::Values(value.clone()), extremes })
    }
}

impl Formula for Bracketed {
    fn requirements(&self) -> Vec<&Requirement> {
        [&self.sample].into_iter().chain(&self.extremes).collect()
    }

    fn answer(&self, page: &DecodedPage<'_>, aggregate: &Aggregate) -> Option<Answer> {
        let [least, greatest] = &self.extremes;
        aggregate.read(page.values(&self.sample)?, [page.extreme(least)?, page.extreme(greatest)?])
    }

    fn expected_error(&self, errors: &PageErrors<'_>) -> ExpectedError {
        errors.of_direct(&self.sample)
    }
}
