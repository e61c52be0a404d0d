//! What an answer needs to know from the motes, and the best synopsis for it in so many bits.

use motesql_runtime::{Op, coarse};
use motesql_synopsis::{AnySynopsis, End, Extreme, Pcsa, Roster, Sample, Span, Synopsis};

use crate::catalog::Motes;
use crate::scalar::Scalar;

/// A sketch is worth another frame rather than being cut below this: an error of about 15%.
const DECENT_SKETCH_BITS: u32 = 128;
const LEAST_SKETCH_BITS: u32 = 48;

/// Likewise for a sample: a rank error of about 0.14.
const DECENT_SAMPLE: u8 = 12;
const LEAST_SAMPLE: u8 = 3;

/// A larger sample would take more than 60% of a mote's memory for synopses.
pub(crate) const LARGEST_SAMPLE: u8 = 128;

/// One thing to learn about an expression. Aggregates with equal needs share a synopsis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    /// The number of motes where it is 1.
    Count(Scalar),
    /// The number of its different values.
    Distinct(Scalar),
    /// The sum of its positive values.
    Sum(Scalar),
    /// Its least or greatest value.
    Extreme(End, Scalar),
    /// Some of its values, chosen uniformly. They may be rounded.
    Sample(Scalar),
    /// The same, as they are.
    Values(Scalar),
    /// The same, and just so many.
    Draw(Scalar, u8),
    /// All of its values.
    Census(Scalar),

    // Only the papers' methods meet the rest.
    /// The sum of its values of either sign.
    Total(Scalar),
    /// The ranks of its values.
    Digest(Scalar),
    /// Up to `kept` of its commonest values, among those that may occur `least_count` times.
    Popular { value: Scalar, kept: u8, least_count: u64 },
    /// Sums in which each of its values has a random sign.
    SignedSums(Scalar),
    /// A rough answer to another need, to tune that one's synopsis by.
    FirstPhase(Box<Need>),
}

/// A need, and how it is met.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub need: Need,
    pub synopsis: AnySynopsis,
    pub input: Vec<Op>,
    /// If the values are sent as [`coarse`] codes: the origin that they are measured from.
    pub coarse_from: Option<i64>,
}

/// The sizes that matter for a need, in bits.
#[derive(Clone, Copy)]
pub(crate) struct Appetite {
    /// Below this there is no useful answer.
    pub least: u32,
    /// Below this, another frame is the better buy.
    pub decent: u32,
    /// This gives the exact answer; `u32::MAX` if nothing does.
    pub exact: u32,
}

impl Choice {
    /// What the synopsis takes on the air when it is full, as a rule.
    pub fn usual_bits(&self) -> u32 {
        match self.synopsis {
            AnySynopsis::Paper(paper) => paper.usual_bits(),
            synopsis => synopsis.max_bits(),
        }
    }
}

impl Need {
    pub fn appetite(&self, motes: Motes) -> Appetite {
        let exact = self.exactly(motes).map_or(u32::MAX, |choice| choice.synopsis.max_bits());
        let (least, decent) = match self {
            Self::Count(_) | Self::Distinct(_) | Self::Sum(_) => {
                (LEAST_SKETCH_BITS, DECENT_SKETCH_BITS)
            }
            Self::Sample(value) | Self::Values(value) => {
                let bits = |capacity| {
                    let sample = self.sample(value, capacity, motes).synopsis;
                    if sample.is_valid() { sample.max_bits() } else { u32::MAX }
                };
                (bits(LEAST_SAMPLE), bits(DECENT_SAMPLE))
            }
            _ => (exact, exact),
        };
        Appetite { least: least.min(exact), decent: decent.min(exact), exact }
    }

    /// The best synopsis within `bits`, if any fits.
    pub fn meet(&self, bits: u32, motes: Motes) -> Option<Choice> {
        let fits =
            |choice: &Choice| choice.synopsis.is_valid() && choice.synopsis.max_bits() <= bits;
        let sketch = || Some(AnySynopsis::Pcsa(Pcsa::within(bits.try_into().ok()?)));
        self.exactly(motes).filter(fits).or_else(|| match self {
            Self::Count(value) | Self::Sum(value) => Some(self.by(sketch()?, value)).filter(fits),
            Self::Distinct(value) => Some(self.by_key(sketch()?, value)).filter(fits),
            Self::Sample(value) | Self::Values(value) => (1..=LARGEST_SAMPLE)
                .rev()
                .map(|capacity| self.sample(value, capacity, motes))
                .find(fits),
            _ => None,
        })
    }

    /// The most that one mote adds to a count or sum.
    pub fn largest_value(&self) -> i64 {
        if let Self::Sum(value) = self { value.domain.max } else { 1 }
    }

    /// The smallest synopsis that loses nothing.
    fn exactly(&self, motes: Motes) -> Option<Choice> {
        let sample = |value: &Scalar, capacity| {
            self.by(
                AnySynopsis::Sample(Sample {
                    capacity,
                    ids: motes.ids,
                    values: value.domain.span(),
                }),
                value,
            )
        };
        let census = |value| {
            Some(sample(
                value,
                u8::try_from(motes.count).ok().filter(|&count| count <= LARGEST_SAMPLE)?,
            ))
        };
        let roster = |ids| AnySynopsis::Roster(Roster { ids });
        let candidates = match self {
            Self::Count(value) => [Some(self.by(roster(motes.ids), value)), census(value)],
            Self::Distinct(value) => {
                let by_value = i64::try_from(value.domain.span().last_offset()).ok().map(|max| {
                    self.by_key(
                        roster(Span { min: 0, max }),
                        &value.clone().above(value.domain.min),
                    )
                });
                [by_value, census(value)]
            }
            Self::Extreme(end, value) => [
                Some(self.by(
                    AnySynopsis::Extreme(Extreme { end: *end, values: value.domain.span() }),
                    value,
                )),
                None,
            ],
            Self::Sample(value) | Self::Values(value) | Self::Census(value) => {
                [census(value), None]
            }
            Self::Draw(value, size) => {
                [Some(sample(value, motes.count.min((*size).into()) as u8)), None]
            }
            _ => return None,
        };
        let valid = candidates.into_iter().flatten().filter(|choice| choice.synopsis.is_valid());
        valid.min_by_key(|choice| choice.synopsis.max_bits())
    }

    /// A sample whose values are rounded, if they may be and that saves more than a bit on each.
    fn sample(&self, value: &Scalar, capacity: u8, motes: Motes) -> Choice {
        let capacity = motes.count.min(capacity.into()) as u8;
        let of = |values| AnySynopsis::Sample(Sample { capacity, ids: motes.ids, values });
        let span = value.domain.span();
        // A round origin keeps the rounded values round.
        let step = 10i64.pow(span.last_offset().checked_ilog10().unwrap_or(0).min(18));
        let origin = value.domain.nearest_zero() / step * step;
        let mut shifted = value.clone().above(origin);
        let codes = Span {
            min: coarse::encode(shifted.domain.min),
            max: coarse::encode(shifted.domain.max),
        };
        if !matches!(self, Self::Sample(_)) || codes.offset_bits() + 1 >= span.offset_bits() {
            return self.by(of(span), value);
        }
        shifted.ops.push(Op::Coarsen);
        Choice { coarse_from: Some(origin), ..self.by(of(codes), &shifted) }
    }

    /// A count in which motes with one value are one item.
    pub fn by_key(&self, synopsis: AnySynopsis, value: &Scalar) -> Choice {
        Choice { input: [&value.ops[..], &[Op::Key]].concat(), ..self.by(synopsis, value) }
    }

    pub fn by(&self, synopsis: AnySynopsis, value: &Scalar) -> Choice {
        Choice { need: self.clone(), synopsis, input: value.ops.clone(), coarse_from: None }
    }
}
