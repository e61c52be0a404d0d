//! What an answer requires of the motes, and the best synopsis for that in so many bits.

use motesql_runtime::Op;
use motesql_synopsis::{AnySynopsis, End, Span, Synopsis};

use super::{PROVIDERS, SynopsisModel, model_of};
use crate::catalog::Motes;
use crate::expr::Scalar;

/// One thing to learn about an expression. Aggregates with equal requirements share a synopsis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Requirement {
    /// The number of motes where it is 1.
    Count(Scalar),
    /// The same in a few bits, for a count that is usually 0 or a small part of a greater one.
    SmallCount(Scalar),
    /// The number of its different values.
    Distinct(Scalar),
    /// The sum of its positive values.
    Sum(Scalar),
    /// Its least or greatest value.
    Extreme(End, Scalar),
    /// Many of its values, chosen uniformly, and rounded on a scale that is bent by this root.
    QuantizedSample(Scalar, u8),
    /// Some of its values, chosen uniformly.
    Values(Scalar),
    /// The same, and just so many.
    FixedSample(Scalar, u8),
    /// All of its values.
    AllValues(Scalar),
    /// Which of so many motes are heard.
    PresenceSample(u8),
    /// Which of the motes with these few ids are heard.
    PresenceOf(Span),
    /// Whether it is not NULL on any mote, whatever the filter.
    AnyNonNull(Scalar),
    /// Some fields of the motes' rows.
    RowFields,

    // Only the papers' methods meet the rest.
    /// The sum of its values of either sign.
    Total(Scalar),
    /// The ranks of its values.
    Digest(Scalar),
    /// Up to `kept` of its commonest values, among those that may occur `least_count` times.
    Popular { value: Scalar, kept: u8, least_count: u64 },
    /// Sums in which each of its values has a random sign.
    SignedSums(Scalar),
    /// A rough answer to another requirement, to tune that one's synopsis by.
    FirstPhase(Box<Requirement>),
}

/// A requirement, and how it is met.
#[derive(Clone, Debug)]
pub(crate) struct SynopsisChoice {
    pub requirement: Requirement,
    pub synopsis: AnySynopsis,
    pub input: Vec<Op>,
}

/// The sizes that matter for a requirement, in bits.
#[derive(Clone, Copy)]
pub(crate) struct BitBudget {
    /// Below this there is no useful answer.
    pub least: u32,
    /// Below this, another frame is the better buy.
    pub decent: u32,
    /// This gives the exact answer; `u32::MAX` if nothing does.
    pub exact: u32,
}

impl SynopsisChoice {
    pub fn model(&self) -> &dyn SynopsisModel {
        model_of(&self.synopsis)
    }

    /// Whether its parameters make sense, and it takes no more than `bits`.
    pub(super) fn fits(&self, bits: u32) -> bool {
        self.synopsis.is_valid() && self.synopsis.max_bits() <= bits
    }
}

impl Requirement {
    /// That of `COUNT(*)`.
    pub fn count_of_rows() -> Self {
        Self::Count(Scalar::one())
    }

    pub fn budget(&self, motes: Motes) -> BitBudget {
        let exact = self.smallest(motes).map_or(u32::MAX, |choice| choice.synopsis.max_bits());
        let useful = PROVIDERS.iter().find_map(|provider| (provider.useful_bits)(self, motes));
        let (least, decent) = useful.unwrap_or((exact, exact));
        BitBudget { least: least.min(exact), decent: decent.min(exact), exact }
    }

    /// The best synopsis within `bits`, if any fits.
    pub fn meet(&self, bits: u32, motes: Motes) -> Option<SynopsisChoice> {
        let approximate =
            PROVIDERS.iter().filter_map(|provider| (provider.approximate)(self, bits, motes));
        self.smallest(motes).into_iter().chain(approximate).find(|choice| choice.fits(bits))
    }

    /// Whether it tells which motes are heard.
    pub fn is_presence(&self) -> bool {
        matches!(self, Self::PresenceSample(_) | Self::PresenceOf(_))
    }

    /// The most that one mote adds to a count or sum.
    pub fn largest_value(&self) -> i64 {
        if let Self::Sum(value) = self { value.domain.max } else { 1 }
    }

    /// Meets it by a `synopsis` that each mote adds its `value` to.
    pub fn by(&self, synopsis: AnySynopsis, value: &Scalar) -> SynopsisChoice {
        SynopsisChoice { requirement: self.clone(), synopsis, input: value.ops.clone() }
    }

    /// The same for a count in which motes with one value are one item.
    pub fn by_key(&self, synopsis: AnySynopsis, value: &Scalar) -> SynopsisChoice {
        SynopsisChoice { input: [&value.ops[..], &[Op::Key]].concat(), ..self.by(synopsis, value) }
    }

    /// The smallest synopsis that loses nothing, or the only one for a requirement of fixed size.
    fn smallest(&self, motes: Motes) -> Option<SynopsisChoice> {
        let offers = PROVIDERS.iter().filter_map(|provider| (provider.smallest)(self, motes));
        offers
            .filter(|choice| choice.synopsis.is_valid())
            .min_by_key(|choice| choice.synopsis.max_bits())
    }
}
