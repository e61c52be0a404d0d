//! The presence sample: which of a few motes are heard. With one bit, it tells whether any has a row.

use motesql_synopsis::{AnySynopsis, PresenceSample, Priorities};

use super::{Purpose, Requirement, SynopsisChoice, SynopsisModel};
use crate::catalog::Motes;
use crate::expr::Scalar;

impl SynopsisModel for PresenceSample {
    fn smallest(requirement: &Requirement, motes: Motes) -> Option<SynopsisChoice> {
        let (priorities, size, value) = match requirement {
            Requirement::PresenceSample(size) => (motes.priorities(), *size, &Scalar::one()),
            Requirement::PresenceOf(ids) => {
                let (count, first_id) = (ids.last_offset() as u32 + 1, Some(ids.min as u32));
                (Priorities { count, first_id }, u8::MAX, &Scalar::one())
            }
            Requirement::AnyNonNull(value) => (Priorities { count: 1, first_id: None }, 1, value),
            _ => return None,
        };
        let size = priorities.count.min(size.into()) as u8;
        Some(requirement.by(AnySynopsis::PresenceSample(Self { priorities, size }), value))
    }

    fn is_exact(&self, _: Motes) -> bool {
        self.priorities.first_id.is_some() && u32::from(self.size) >= self.priorities.count
    }

    fn describe(&self, purpose: Purpose<'_>, _: Motes) -> String {
        match purpose.requirement {
            Requirement::PresenceOf(_) => format!("a bit for each of {} ids", self.size),
            _ => format!("presence sample of {} motes", self.size),
        }
    }
}
