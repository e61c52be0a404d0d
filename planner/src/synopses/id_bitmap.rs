//! The id bitmap: an exact count, at one bit for each id or for each possible value.

use motesql_synopsis::{AnySynopsis, Estimate, IdBitmap, Span};

use super::{Purpose, Requirement, SynopsisChoice, SynopsisModel};
use crate::catalog::Motes;

impl SynopsisModel for IdBitmap {
    fn smallest(requirement: &Requirement, motes: Motes) -> Option<SynopsisChoice> {
        let bitmap = |ids| AnySynopsis::IdBitmap(Self { ids });
        match requirement {
            Requirement::Count(value) => Some(requirement.by(bitmap(motes.ids), value)),
            Requirement::Distinct(value) => {
                let max = i64::try_from(value.domain.span().last_offset()).ok()?;
                let offset = value.clone().above(value.domain.min);
                Some(requirement.by_key(bitmap(Span { min: 0, max }), &offset))
            }
            _ => None,
        }
    }

    fn is_exact(&self, _: Motes) -> bool {
        true
    }

    fn gains_by_dense_ids(&self) -> bool {
        true
    }

    fn describe(&self, purpose: Purpose<'_>, _: Motes) -> String {
        let is_by_value = matches!(purpose.requirement, Requirement::Distinct(_));
        format!("count by one bit {}", if is_by_value { "a value" } else { "an id" })
    }

    fn total(&self, state: &[u32], _: &Requirement, _: u32) -> Option<Estimate> {
        Some(Estimate::exact(self.count(state).into()))
    }
}
