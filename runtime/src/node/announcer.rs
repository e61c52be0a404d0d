//! When a mote broadcasts a plan.
//!
//! Every mote does so once, which is the flood. It repeats itself only while it has heard few
//! others do the same, so sparse networks get the redundancy that dense ones have anyway. The root
//! is a ring of one, and so always repeats itself, at once.

use crate::{Micros, Ring};

/// The most times that a mote announces a plan unasked.
const ROUNDS: u8 = 4;

/// After hearing this many announcements from others, a mote sees no need to repeat its own.
const ENOUGH_ECHOES: u8 = 3;

pub(super) struct Announcer {
    /// Only of use while there are rounds left.
    due: Micros,
    /// Where in the plan the next fragment begins.
    offset: u16,
    rounds_left: u8,
    /// The rounds still to go out whatever is heard.
    firm_rounds: u8,
    echoes: u8,
}

impl Announcer {
    pub fn starting(at: Micros, ring: Ring) -> Self {
        let firm_rounds = if ring == Ring::ROOT { ROUNDS } else { 1 };
        Self { due: at, offset: 0, rounds_left: ROUNDS, firm_rounds, echoes: 0 }
    }

    /// One announcement, and no repeats.
    #[cfg(feature = "baselines")]
    pub fn once(due: Option<Micros>) -> Self {
        let (due, rounds_left) = (due.unwrap_or_default(), due.is_some().into());
        Self { due, offset: 0, rounds_left, firm_rounds: 1, echoes: 0 }
    }

    /// Plans one announcement for a neighbour that asked, unless another mote is quicker.
    pub fn answer(&mut self, at: Micros) {
        if self.rounds_left == 0 {
            *self = Self {
                due: at,
                offset: 0,
                rounds_left: 1,
                firm_rounds: 0,
                echoes: ENOUGH_ECHOES - 1,
            };
        }
    }

    /// Notes that a neighbour began to announce the same plan.
    pub fn hear_echo(&mut self) {
        self.echoes = self.echoes.saturating_add(1);
    }

    pub fn deadline(&self) -> Option<Micros> {
        (self.rounds_left > 0).then_some(self.due)
    }

    /// The offset of the fragment to send now, if any.
    pub fn poll(&mut self, now: Micros) -> Option<u16> {
        self.deadline().filter(|&due| due <= now)?;
        if self.offset == 0 && self.firm_rounds == 0 && self.echoes >= ENOUGH_ECHOES {
            self.rounds_left = 0;
        }
        self.deadline().map(|_| self.offset)
    }

    /// Notes that a fragment went out. After the last, any repeat comes at `again`.
    pub fn sent(&mut self, next_offset: Option<u16>, again: Micros) {
        self.offset = next_offset.unwrap_or(0);
        if next_offset.is_none() {
            self.rounds_left -= 1;
            self.firm_rounds = self.firm_rounds.saturating_sub(1);
            if self.firm_rounds == 0 {
                self.due = again;
            }
        }
    }
}
