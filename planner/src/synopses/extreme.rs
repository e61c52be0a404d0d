//! The extreme: the least or the greatest value, exactly.

use motesql_synopsis::{AnySynopsis, End, Estimate, Extreme};

use super::{Purpose, Requirement, SynopsisChoice, SynopsisModel, ValueSummary};
use crate::catalog::Motes;

impl SynopsisModel for Extreme {
    fn smallest(requirement: &Requirement, _: Motes) -> Option<SynopsisChoice> {
        let Requirement::Extreme(end, value) = requirement else { return None };
        Some(
            requirement
                .by(AnySynopsis::Extreme(Self { end: *end, values: value.domain.span() }), value),
        )
    }

    fn is_exact(&self, _: Motes) -> bool {
        true
    }

    fn describe(&self, _: Purpose<'_>, _: Motes) -> String {
        match self.end {
            _ if self.values.last_offset() == 0 => "whether there is any value",
            End::Min => "minimum",
            End::Max => "maximum",
        }
        .into()
    }

    fn total(&self, state: &[u32], _: &Requirement, _: u32) -> Option<Estimate> {
        Some(Estimate::exact(self.value(state).unwrap_or(0) as f64))
    }

    fn values<'a>(&self, state: &'a [u32], _: u32) -> Option<ValueSummary<'a>> {
        Some(ValueSummary::Exact(self.value(state).into_iter().collect()))
    }
}
