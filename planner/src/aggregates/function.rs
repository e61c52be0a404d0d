//! The trait that every aggregate function implements.

use std::any::Any;
use std::fmt::Debug;

use motesql_synopsis::SampleEstimator;
use motesql_synopsis::papers::QDigest;

use super::{AnyFormula, FormulaContext};
use crate::expr::Scalar;
use crate::synopses::{Frequencies, PartialSample};
use crate::{Answer, Value};

/// An aggregate function, with any numbers that follow its argument. `value` is that argument.
///
/// The `read_*` methods estimate the answer from a synopsis that left values out. A function
/// implements those that its formula can lead to.
pub(crate) trait Function: Any + Debug + DynEq + Send + Sync {
    fn properties(&self, value: &Scalar) -> Properties;

    /// The answer for all values, of which there is at least one and none is NULL.
    fn exact(&self, sorted: &[i64], value: &Scalar) -> Value;

    /// Whether there is an answer for these values, of which there is at least one.
    fn has_answer(&self, _sorted: &[i64]) -> bool {
        true
    }

    /// The least and the greatest answer for so many `motes`, whose values lie in a range. A count
    /// need not say.
    fn range(&self, values: [f64; 2], _motes: f64) -> [f64; 2] {
        values
    }

    /// How to work it out in a network of any size.
    fn formula(&self, value: &Scalar, cx: FormulaContext<'_>) -> AnyFormula;

    /// The answer from a uniform sample, whose values are sorted. No mote's value lies outside
    /// `extremes`.
    fn read_sample(
        &self,
        sample: &PartialSample,
        _extremes: [i64; 2],
        value: &Scalar,
    ) -> Option<Answer> {
        self.read_frequencies(Frequencies::sampled(sample), value)
    }

    fn read_quantized(&self, _sample: &SampleEstimator, _value: &Scalar) -> Option<Answer> {
        None
    }

    fn read_frequencies(&self, _frequencies: Frequencies, _value: &Scalar) -> Option<Answer> {
        None
    }

    /// The answer from a q-digest, whose intervals always hold, and not only 95% of the time.
    fn read_digest(&self, _digest: &QDigest, _state: &[u32], _value: &Scalar) -> Option<Answer> {
        None
    }
}

/// What the planner needs to know of a function. Begin with [`Properties::new`].
#[derive(Clone, Copy)]
pub(crate) struct Properties {
    pub result: ResultType,
    /// Whether the values matter, and not only whether they are NULL.
    pub reads_values: bool,
    /// Whether its answers are some of the values themselves, so that those of `nodeid` are motes.
    pub picks_values: bool,
    /// Whether no synopsis can answer it, so that the station needs every mote's row.
    pub needs_rows: bool,
    /// Whether its formula is exact wherever a list of all values would fit, and no larger.
    pub beats_a_list: bool,
    /// Whether the mean of independent answers is finer than one.
    pub gains_by_copies: bool,
    /// Whether that goes on without end, because its estimates lean to neither side.
    pub is_unbiased: bool,
    /// Whether its error is a share of the answer that is known before any reading is.
    pub has_known_error: bool,
    pub sample_use: SampleUse,
    /// Its error from a sample, as a multiple of the mean's; and what that is a share of.
    pub sample_error: (f64, &'static str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ResultType {
    /// A whole number, which is 0 and not NULL if there are no values.
    Count,
    LikeArgument,
    Decimal,
    List,
}

/// What a function asks of a sample of its argument, which others in the query may share.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SampleUse {
    None,
    /// Rounded values do, on an even scale. They are worth a sample of their own.
    Mean,
    /// Rounded values do, on an even scale.
    Spread,
    /// Rounded values do, with the finest steps where the values are densest.
    Quantile,
    /// Only the values as they are do.
    Unrounded,
    /// The answer is a sample of this size.
    Itself(u8),
}

impl Properties {
    pub fn new(result: ResultType) -> Self {
        Self {
            result,
            reads_values: true,
            picks_values: false,
            needs_rows: false,
            beats_a_list: false,
            gains_by_copies: false,
            is_unbiased: false,
            has_known_error: false,
            sample_use: SampleUse::None,
            sample_error: (0.1f64.sqrt(), "the motes, in a count of a tenth of them"),
        }
    }

    /// The properties of a count that has a synopsis of its own.
    pub fn of_count() -> Self {
        Self {
            beats_a_list: true,
            gains_by_copies: true,
            is_unbiased: true,
            has_known_error: true,
            ..Self::new(ResultType::Count)
        }
    }

    /// The properties of a function that names values by how often they occur.
    pub fn of_frequent_values(result: ResultType) -> Self {
        Self { picks_values: true, sample_use: SampleUse::Unrounded, ..Self::new(result) }
    }
}

/// Equality between trait objects, which any type with `PartialEq` has.
pub(crate) trait DynEq {
    fn equals(&self, other: &dyn Any) -> bool;
}

impl<T: Any + PartialEq> DynEq for T {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}
