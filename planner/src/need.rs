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
const LARGEST_SAMPLE: u8 = 128;

/// One thing to learn about an expression. Aggregates with equal needs share a synopsis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    /// The number of motes where it is 1.
    Count(Scalar),
    /// The sum of its positive values.
    Sum(Scalar),
    /// Its least or greatest value.
    Extreme(End, Scalar),
    /// Some of its values, chosen uniformly.
    Sample(Scalar),
    /// All of its values.
    Census(Scalar),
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

impl Need {
    pub fn appetite(&self, motes: Motes) -> Appetite {
        let exact = self.exactly(motes).map_or(u32::MAX, |choice| choice.synopsis.max_bits());
        let (least, decent) = match self {
            Self::Count(_) | Self::Sum(_) => (LEAST_SKETCH_BITS, DECENT_SKETCH_BITS),
            Self::Extreme(..) | Self::Census(_) => (exact, exact),
            Self::Sample(value) => {
                let bits = |capacity| self.sample(value, capacity, motes).synopsis.max_bits();
                (bits(LEAST_SAMPLE), bits(DECENT_SAMPLE))
            }
        };
        Appetite { least: least.min(exact), decent: decent.min(exact), exact }
    }

    /// The best synopsis within `bits`, if any fits.
    pub fn meet(&self, bits: u32, motes: Motes) -> Option<Choice> {
        let fits =
            |choice: &Choice| choice.synopsis.is_valid() && choice.synopsis.max_bits() <= bits;
        self.exactly(motes).filter(fits).or_else(|| match self {
            Self::Count(value) | Self::Sum(value) => {
                Some(self.by(AnySynopsis::Pcsa(Pcsa::within(bits.try_into().ok()?)), value))
                    .filter(fits)
            }
            Self::Extreme(..) | Self::Census(_) => None,
            Self::Sample(value) => (1..=LARGEST_SAMPLE)
                .rev()
                .map(|capacity| self.sample(value, capacity, motes))
                .find(fits),
        })
    }

    /// The smallest synopsis that loses nothing.
    fn exactly(&self, motes: Motes) -> Option<Choice> {
        let census = |value: &Scalar| {
            let capacity =
                u8::try_from(motes.count).ok().filter(|&count| count <= LARGEST_SAMPLE)?;
            Some(AnySynopsis::Sample(Sample {
                capacity,
                ids: motes.ids,
                values: value.domain.span(),
            }))
        };
        let (value, candidates) = match self {
            Self::Count(value) => {
                (value, [Some(AnySynopsis::Roster(Roster { ids: motes.ids })), census(value)])
            }
            Self::Sum(_) => return None,
            Self::Extreme(end, value) => (
                value,
                [
                    Some(AnySynopsis::Extreme(Extreme { end: *end, values: value.domain.span() })),
                    None,
                ],
            ),
            Self::Sample(value) | Self::Census(value) => (value, [census(value), None]),
        };
        let smallest = candidates
            .into_iter()
            .flatten()
            .filter(Synopsis::is_valid)
            .min_by_key(Synopsis::max_bits)?;
        Some(self.by(smallest, value))
    }

    /// A sample whose values are rounded, if that saves more than a bit on each.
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
        if codes.offset_bits() + 1 >= span.offset_bits() {
            return self.by(of(span), value);
        }
        shifted.ops.push(Op::Coarsen);
        Choice { coarse_from: Some(origin), ..self.by(of(codes), &shifted) }
    }

    fn by(&self, synopsis: AnySynopsis, value: &Scalar) -> Choice {
        Choice { need: self.clone(), synopsis, input: value.ops.clone(), coarse_from: None }
    }
}
