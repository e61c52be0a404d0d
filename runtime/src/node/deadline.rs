//! Finding the earliest of the deadlines that still lie ahead.

use crate::Micros;

pub struct NextDeadline {
    now: Micros,
    pub earliest: Option<Micros>,
}

impl NextDeadline {
    pub fn after(now: Micros) -> Self {
        Self { now, earliest: None }
    }

    pub fn consider(&mut self, deadline: Micros) {
        if self.now < deadline && self.earliest.is_none_or(|earliest| deadline < earliest) {
            self.earliest = Some(deadline);
        }
    }
}
