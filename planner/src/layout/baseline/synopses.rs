//! The papers' synopsis for each requirement.

use motesql_runtime::baseline::Routing;
use motesql_synopsis::papers::{
    Bins, Extrema, Kmv, Paper, Popular, QDigest, Radix, Signed, Summing, Total,
};
use motesql_synopsis::{AnySynopsis, End, Extreme};

use super::Baseline;
use crate::expr::Scalar;
use crate::synopses::{Requirement, SynopsisChoice, sample_of};
use crate::{Family, Method};

/// Between two parents a sum is split to this many binary places.
const SPLIT_BITS: u8 = 8;

/// The signed sums for F2. An exact sum takes a byte or two, and a sketched one two sketches.
const EXACT_SIGNED_SUMS: u8 = 64;
const SKETCHED_SIGNED_SUMS: u8 = 16;

/// A chance of one, as [`Bins`] take it.
const CERTAIN: u32 = 1 << 16;

impl Baseline {
    /// The synopsis for `requirement`, if the method names one.
    pub(super) fn meet(self, requirement: &Requirement) -> Option<SynopsisChoice> {
        let Method { routing, synopsis: family, .. } = self.method;
        let total = Total { fraction_bits: if routing == Routing::Tag2 { SPLIT_BITS } else { 0 } };
        let extrema = |minima, value: &Scalar| {
            Extrema::for_totals_up_to(
                minima,
                u128::from(self.motes.count) * value.domain.max.max(1) as u128,
            )
        };
        let adder = |value: &Scalar| match family {
            Family::Fm(fm) => Some(Paper::Fm(fm)),
            Family::Radix(fm, base) => Some(Paper::Radix(Radix {
                fm,
                base,
                digits: value.domain.max.max(1).ilog(base.into()) as u8 + 1,
            })),
            Family::Extrema(minima) => Some(Paper::Extrema(extrema(minima, value))),
            Family::Kmv(minima) => Some(Paper::Kmv(Kmv { minima })),
            Family::TwoPhase { bins, .. } => Some(Paper::Bins(Bins { bins, chance: CERTAIN })),
            _ => None,
        };
        let (paper, value) = match (requirement, family) {
            // A row of a list is each value in as many bits as it takes, which is how an extreme goes.
            (Requirement::AllValues(value), _) => {
                return Some(requirement.by(
                    AnySynopsis::Extreme(Extreme { end: End::Max, values: value.domain.span() }),
                    value,
                ));
            }
            (Requirement::Values(value), Family::Sample(capacity)) => {
                return Some(sample_of(requirement, value, capacity, self.motes));
            }
            (Requirement::Distinct(value), _) => {
                return Some(requirement.by_key(AnySynopsis::Paper(adder(&Scalar::one())?), value));
            }
            (
                Requirement::Count(value) | Requirement::Sum(value) | Requirement::Total(value),
                _,
            ) => (adder(value).unwrap_or(Paper::Total(total)), value),
            (Requirement::SignedSums(value), _) => {
                let (copies, sum) = match family {
                    Family::Fm(fm) | Family::Radix(fm, _) => {
                        (SKETCHED_SIGNED_SUMS, Summing::Fm(fm))
                    }
                    Family::Extrema(minima) => {
                        (SKETCHED_SIGNED_SUMS, Summing::Extrema(extrema(minima, &Scalar::one())))
                    }
                    _ => (EXACT_SIGNED_SUMS, Summing::Total(total)),
                };
                (Paper::Signed(Signed { copies, sum }), value)
            }
            (Requirement::Digest(value), Family::QDigest(compression)) => {
                (Paper::QDigest(QDigest { compression, values: value.domain.span() }), value)
            }
            (&Requirement::Popular { ref value, kept, least_count }, Family::Popular(sets)) => {
                let (least_weight, values) = (least_count.ilog2() as u8, value.domain.span());
                (Paper::Popular(Popular { sets, capacity: kept, least_weight, values }), value)
            }
            _ => return None,
        };
        Some(requirement.by(AnySynopsis::Paper(paper), value))
    }

    /// Where motes work out the chance of their balls themselves: the minima to do that by.
    pub(super) fn first_phase_of(self, choice: &SynopsisChoice) -> Option<SynopsisChoice> {
        let (
            Routing::ForwardNew,
            Family::TwoPhase { minima, .. },
            AnySynopsis::Paper(Paper::Bins(_)),
        ) = (self.method.routing, self.method.synopsis, choice.synopsis)
        else {
            return None;
        };
        let requirement = Requirement::FirstPhase(Box::new(choice.requirement.clone()));
        Some(SynopsisChoice {
            requirement,
            synopsis: AnySynopsis::Paper(Paper::Kmv(Kmv { minima })),
            ..choice.clone()
        })
    }
}
