//! The PCSA sketch: an estimated count or sum, in any number of bits.

use motesql_synopsis::{AnySynopsis, Estimate, Pcsa, Synopsis};

use super::model::INSTRUCTIONS_TO_LOAD;
use super::{Purpose, Requirement, Statistic, SynopsisChoice, SynopsisModel};
use crate::catalog::Motes;

/// A sketch is worth another frame rather than being cut below this: an error of about 15%.
const DECENT_BITS: u32 = 128;
const LEAST_BITS: u32 = 48;
const SMALL_COUNT_BITS: u16 = 52;

const INSTRUCTIONS_PER_BIT: u32 = 50;

impl SynopsisModel for Pcsa {
    fn smallest(requirement: &Requirement, _: Motes) -> Option<SynopsisChoice> {
        let Requirement::SmallCount(value) = requirement else { return None };
        Some(requirement.by(AnySynopsis::Pcsa(Pcsa::within(SMALL_COUNT_BITS)), value))
    }

    fn approximate(requirement: &Requirement, bits: u32, _: Motes) -> Option<SynopsisChoice> {
        let sketch = || Some(AnySynopsis::Pcsa(Pcsa::within(bits.try_into().ok()?)));
        match requirement {
            Requirement::Count(value) | Requirement::Sum(value) => {
                Some(requirement.by(sketch()?, value))
            }
            Requirement::Distinct(value) => Some(requirement.by_key(sketch()?, value)),
            _ => None,
        }
    }

    fn useful_bits(requirement: &Requirement, _: Motes) -> Option<(u32, u32)> {
        let is_total = matches!(
            requirement,
            Requirement::Count(_) | Requirement::Distinct(_) | Requirement::Sum(_)
        );
        is_total.then_some((LEAST_BITS, DECENT_BITS))
    }

    fn is_exact(&self, _: Motes) -> bool {
        false
    }

    fn instructions(&self) -> u32 {
        INSTRUCTIONS_TO_LOAD + INSTRUCTIONS_PER_BIT * self.max_bits()
    }

    fn error(&self, _: Statistic, _: Motes) -> f64 {
        self.standard_error()
    }

    fn describe(&self, purpose: Purpose<'_>, _: Motes) -> String {
        format!("PCSA {} in {} bitmaps", purpose.total, self.bitmaps)
    }

    fn total(&self, state: &[u32], _: &Requirement, _: u32) -> Option<Estimate> {
        Some(Pcsa::total(self, state))
    }
}
