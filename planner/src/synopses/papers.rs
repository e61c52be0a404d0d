//! The papers' synopses. The planner never chooses one: `--synopsis` names it.

use motesql_synopsis::Estimate;
use motesql_synopsis::papers::{Coding, Paper, Summing};

use super::{Frequencies, Purpose, Requirement, Statistic, SynopsisModel, ValueSummary};
use crate::catalog::Motes;

impl SynopsisModel for Paper {
    fn is_exact(&self, _: Motes) -> bool {
        matches!(self, Self::Total(_))
    }

    fn usual_bits(&self) -> u32 {
        Paper::usual_bits(self)
    }

    fn error(&self, _: Statistic, _: Motes) -> f64 {
        self.standard_error().unwrap_or(0.0)
    }

    fn error_in_words(&self, _: Statistic, _: Motes) -> Option<String> {
        match self {
            Self::QDigest(digest) => {
                let percent = 100.0 * digest.rank_error().min(1.0);
                Some(format!("at most {percent:.1}% of the motes, in any rank"))
            }
            Self::Popular(_) => Some("values of like frequency change places".into()),
            _ => None,
        }
    }

    fn describe(&self, Purpose { total, .. }: Purpose<'_>, _: Motes) -> String {
        match self {
            Self::Fm(fm) => {
                let coding = if fm.coding == Coding::RunLength {
                    "run-length coded"
                } else {
                    "less their common ends"
                };
                format!("Flajolet-Martin {total} in {} bitmaps, {coding}", fm.bitmaps)
            }
            Self::Radix(radix) => {
                format!(
                    "Flajolet-Martin {total} in {} bitmaps for each of {} digits of base {}",
                    radix.fm.bitmaps, radix.digits, radix.base
                )
            }
            Self::Extrema(extrema) => format!("{total} by {} exponential minima", extrema.minima),
            Self::Kmv(kmv) => format!("{total} by the {} least hashes", kmv.minima),
            Self::Bins(bins) => format!("{total} by balls in {} bins", bins.bins),
            Self::Popular(popular) => {
                format!("{} sets of the {} heaviest values", popular.sets, popular.capacity)
            }
            Self::Signed(signed) => {
                let how =
                    if matches!(signed.sum, Summing::Total(_)) { "exact" } else { "sketched" };
                format!("{} signed sums, {how}", signed.copies)
            }
            Self::Total(_) => format!("plain {total}"),
            Self::QDigest(digest) => {
                format!("q-digest of at most {} buckets", 3 * u32::from(digest.compression))
            }
        }
    }

    fn total(&self, state: &[u32], requirement: &Requirement, deployed: u32) -> Option<Estimate> {
        if let Self::Signed(signed) = self {
            return Some(signed.second_moment(state).clamp(0.0, f64::from(deployed).powi(2)));
        }
        let total = Paper::total(self, state)?;
        // A synopsis that is full only says that the total is large.
        let most = f64::from(deployed) * requirement.largest_value() as f64;
        Some(Estimate {
            high: if total.high.is_finite() { total.high } else { most.max(total.value) },
            ..total
        })
    }

    fn values<'a>(&self, state: &'a [u32], deployed: u32) -> Option<ValueSummary<'a>> {
        match self {
            Self::QDigest(digest) => Some(ValueSummary::Digest(*digest, state)),
            Self::Popular(popular) => Some(ValueSummary::Frequencies(Frequencies::popular(
                popular.ranking(state),
                deployed,
            ))),
            _ => None,
        }
    }
}
