//! Finding the earliest of the deadlines that still lie ahead.

use crate::Micros;

pub(super) struct Alarm {
    now: Micros,
    /// The earliest so far.
    pub next: Micros,
}

impl Alarm {
    /// Later than any deadline.
    pub const NEVER: Micros = Micros(i64::MAX);

    pub fn after(now: Micros) -> Self {
        Self { now, next: Self::NEVER }
    }

    #[cfg_attr(target_os = "none", inline(never))]
    pub fn consider(&mut self, deadline: Micros) {
        if self.now < deadline && deadline < self.next {
            self.next = deadline;
        }
    }
}
