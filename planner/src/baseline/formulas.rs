//! Which aggregates each of the papers' synopses answers, and by what formula.

use motesql_runtime::baseline::Routing;

use super::Baseline;
use crate::Family;
use crate::aggregate::{Aggregate, Function};
use crate::formula::{Adder, Formula};
use crate::need::Need;

/// The most values in one set of an iceberg query.
const WIDEST_ICEBERG: u64 = 64;

impl Baseline {
    /// `None` if the method's synopsis cannot answer the aggregate.
    pub(super) fn formula(self, aggregate: &Aggregate, query: &[Aggregate]) -> Option<Formula> {
        use Family::{Auto, Extrema, Fm, Kmv, Radix, TwoPhase};
        use Function::*;

        let (value, family) = (aggregate.value.clone(), self.method.synopsis);
        if self.method.routing == Routing::List {
            return Some(Formula::Direct(Need::Census(if aggregate.function == Count {
                value.tally()
            } else {
                value
            })));
        }
        let on_tree = matches!(family, Auto | Family::QDigest(_));
        let adds = on_tree || matches!(family, Fm(_) | Radix(..) | Extrema(_));
        let adder = if on_tree { Adder::Tree } else { Adder::Sketch };
        let usual = || Some(Formula::summarising(aggregate, query, adder));
        let direct = |need| Some(Formula::Direct(need));
        match (aggregate.function, family) {
            (Min | Max, _) => usual(),
            (Sum | Product | Distinct, Family::Sample(_)) => None,
            (Sample(size), Family::Sample(capacity)) if size > capacity => None,
            (Avg | Variance | Deviation, Family::Sample(_)) => {
                Some(Formula::bracketed(Need::Values(value.clone()), &value))
            }
            (_, Family::Sample(_)) => direct(Need::Values(value)),
            (Mode, Family::Popular(_)) => direct(Need::Popular { value, kept: 1, least_count: 1 }),
            (Top(kept), Family::Popular(_)) => {
                direct(Need::Popular { value, kept, least_count: 1 })
            }
            (Iceberg(threshold), Family::Popular(_)) => {
                // A set holds a value with a chance of about twice its count over the threshold.
                let least_count = threshold.among(self.motes.count.into()).max(1);
                let kept =
                    (4 * u64::from(self.motes.count) / least_count + 4).min(WIDEST_ICEBERG) as u8;
                direct(Need::Popular { value, kept, least_count })
            }
            (
                Quantile(_) | Within(_) | Histogram { .. } | Mode | Top(_) | Iceberg(_),
                Family::QDigest(_),
            ) => direct(Need::Digest(value)),
            (Count | Distinct | Within(_), Kmv(_) | TwoPhase { .. }) => usual(),
            (Variance | Deviation, _) if adds => {
                Formula::moments(&value, adder).or_else(|| usual().filter(|_| on_tree))
            }
            (SecondMoment, _) if adds => direct(Need::SignedSums(value)),
            (Count | Distinct | Within(_) | Sum | Avg | Product, _) if adds => usual(),
            _ => usual().filter(|_| on_tree),
        }
    }
}

impl Family {
    /// What the synopsis is good for, beside MIN and MAX.
    pub(crate) fn uses(self) -> String {
        match self {
            Self::Auto | Self::QDigest(_) => "any aggregate".into(),
            Self::Fm(_) | Self::Radix(..) | Self::Extrema(_) => {
                "COUNT, SUM, AVG, MOMENT, VARIANCE, STDDEV, PRODUCT, RANK, RANGE_COUNT and F2, where squares fit 64 bits".into()
            }
            Self::Kmv(_) | Self::TwoPhase { .. } => "COUNT, RANK and RANGE_COUNT".into(),
            Self::Sample(capacity) => format!("all but SUM, PRODUCT, COUNT(DISTINCT) and a SAMPLE of more than {capacity}"),
            Self::Popular(_) => "MODE, TOPK and ICEBERG".into(),
        }
    }
}
