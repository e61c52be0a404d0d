//! What an answer needs to know from the motes, and the best synopsis for it in so many bits.

use motesql_runtime::Op;
use motesql_synopsis::papers::Paper;
use motesql_synopsis::{
    AnySynopsis, End, Extreme, IdBitmap, Pcsa, PresenceSample, Priorities, Sample, Span, Synopsis,
};

use crate::catalog::Motes;
use crate::panel;
use crate::scalar::Scalar;

/// A sketch is worth another frame rather than being cut below this: an error of about 15%.
const DECENT_SKETCH_BITS: u32 = 128;
const LEAST_SKETCH_BITS: u32 = 48;
const BITS_FOR_FEW: u16 = 52;

/// Likewise for a sample: a rank error of about 0.14.
const DECENT_SAMPLE: u8 = 12;
const LEAST_SAMPLE: u8 = 3;

/// Likewise for a panel: an error of about a fifth of a standard deviation.
const DECENT_PANEL_BITS: u32 = 136;
const LEAST_PANEL_BITS: u32 = 96;

/// A larger sample would take more than 60% of a mote's memory for synopses.
pub(crate) const LARGEST_SAMPLE: u8 = 128;

/// One thing to learn about an expression. Aggregates with equal needs share a synopsis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    /// The number of motes where it is 1.
    Count(Scalar),
    /// The same in a few bits, for a count that is usually 0 or a small part of a greater one.
    Few(Scalar),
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
    Draw(Scalar, u8),
    /// All of its values.
    Census(Scalar),
    /// Which of so many motes are heard.
    PresenceSample(u8),
    /// Whether it is not NULL on any mote, whatever the filter.
    Pulse(Scalar),
    /// Some fields of the motes' rows.
    Cell,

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
    /// Whether it loses nothing, whatever the readings.
    pub fn is_exact(&self, motes: Motes) -> bool {
        match self.synopsis {
            AnySynopsis::IdBitmap(_)
            | AnySynopsis::Extreme(_)
            | AnySynopsis::RowBlock(_)
            | AnySynopsis::Paper(Paper::Total(_)) => true,
            AnySynopsis::Sample(sample) => u32::from(sample.capacity) >= motes.count,
            AnySynopsis::PresenceSample(PresenceSample { tickets, calls }) => {
                tickets.first_id.is_some() && u32::from(calls) >= tickets.count
            }
            AnySynopsis::Pcsa(_) | AnySynopsis::QuantizedSample(_) | AnySynopsis::Paper(_) => false,
        }
    }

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
            Self::QuantizedSample(..) => (LEAST_PANEL_BITS, DECENT_PANEL_BITS),
            Self::Values(value) => {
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
            Self::QuantizedSample(value, root) => {
                let panel = panel::within(bits, value.domain.span(), *root, motes)?;
                Some(self.by(AnySynopsis::QuantizedSample(panel), value)).filter(fits)
            }
            Self::Values(value) => (1..=LARGEST_SAMPLE)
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

    /// The smallest synopsis that loses nothing, or the only one for a need of fixed size.
    fn exactly(&self, motes: Motes) -> Option<Choice> {
        let census = |value| {
            (motes.count <= LARGEST_SAMPLE.into())
                .then(|| self.sample(value, LARGEST_SAMPLE, motes))
        };
        let roster = |ids| AnySynopsis::IdBitmap(IdBitmap { ids });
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
            Self::QuantizedSample(value, _) | Self::Values(value) | Self::Census(value) => {
                [census(value), None]
            }
            Self::Few(value) => {
                [Some(self.by(AnySynopsis::Pcsa(Pcsa::within(BITS_FOR_FEW)), value)), None]
            }
            Self::Draw(value, size) => [Some(self.sample(value, *size, motes)), None],
            Self::PresenceSample(calls) => {
                let tickets = motes.tickets();
                let calls = tickets.count.min((*calls).into()) as u8;
                [
                    Some(self.by(
                        AnySynopsis::PresenceSample(PresenceSample { tickets, calls }),
                        &Scalar::one(),
                    )),
                    None,
                ]
            }
            Self::Pulse(value) => {
                let tickets = Priorities { count: 1, first_id: None };
                [
                    Some(self.by(
                        AnySynopsis::PresenceSample(PresenceSample { tickets, calls: 1 }),
                        value,
                    )),
                    None,
                ]
            }
            _ => return None,
        };
        let valid = candidates.into_iter().flatten().filter(|choice| choice.synopsis.is_valid());
        valid.min_by_key(|choice| choice.synopsis.max_bits())
    }

    pub fn sample(&self, value: &Scalar, capacity: u8, motes: Motes) -> Choice {
        let capacity = motes.count.min(capacity.into()) as u8;
        let sample = Sample { capacity, ids: motes.ids, values: value.domain.span() };
        self.by(AnySynopsis::Sample(sample), value)
    }

    /// A count in which motes with one value are one item.
    pub fn by_key(&self, synopsis: AnySynopsis, value: &Scalar) -> Choice {
        Choice { input: [&value.ops[..], &[Op::Key]].concat(), ..self.by(synopsis, value) }
    }

    pub fn by(&self, synopsis: AnySynopsis, value: &Scalar) -> Choice {
        Choice { need: self.clone(), synopsis, input: value.ops.clone() }
    }
}
