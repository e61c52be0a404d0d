//! The presence sample: which of a few motes are heard. With one bit, it tells whether any has a row.

use motesql_synopsis::{AnySynopsis, PresenceSample, Priorities};

use super::{Purpose, Requirement, SynopsisChoice, SynopsisModel};
use crate::catalog::Motes;
use crate::expr::Scalar;

impl SynopsisModel for PresenceSample {
    fn smallest(requirement: &Requirement, motes: Motes) -> Option<SynopsisChoice> {
        let (priorities, size, value) = match requirement {
            Requirement::PresenceSample(size) => (motes.priorities(), *size, &Scalar::one()),
            Requirement::AnyNonNull(value) => (Priorities { count: 1, first_id: None }, 1, value),
            _ => return None,
        };
        let size = priorities.count.min(size.into()) as u8;
        Some(requirement.by(AnySynopsis::PresenceSample(Self { priorities, size }), value))
    }

    fn is_exact(&self, _: Motes) -> bool {
        self.priorities.first_id.is_some() && u32::from(self.size) >= self.priorities.count
    }

    fn describe(&self, _: Purpose<'_>, _: Motes) -> String {
        format!("presence sample of {} motes", self.size)
    }
}
