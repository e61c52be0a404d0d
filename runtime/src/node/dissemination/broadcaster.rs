//! When a mote broadcasts a plan, with suppression as in Trickle.
//!
//! Every mote does so once, which is the flood. It repeats itself only while it has heard few
//! others do the same, so sparse networks get the redundancy that dense ones have anyway. The root
//! is a ring of one, and so always repeats itself, at once.

use crate::node::state::NodeState;
use crate::{Micros, Ring, Schedule};

/// The most times that a mote announces a plan unasked.
const ROUNDS: u8 = 4;

/// After hearing this many announcements from others, a mote sees no need to repeat its own.
const ENOUGH_DUPLICATES: u8 = 3;

pub struct PlanBroadcaster {
    /// Only of use while there are rounds left.
    due: Micros,
    /// Where in the plan the next fragment begins.
    offset: u16,
    rounds_left: u8,
    /// The rounds still to go out whatever is heard.
    required_rounds: u8,
    duplicates: u8,
}

impl PlanBroadcaster {
    /// Schedules the announcements of a mote in `ring` that has just learned a plan, whose epoch 0
    /// begins at `origin`.
    pub fn new(
        now: Micros,
        origin: Micros,
        ring: Ring,
        schedule: &Schedule,
        node: &mut NodeState,
    ) -> Self {
        // Each ring waits for its hop, so that a plan reaches a mote first by its shortest path.
        let hop = now.max(origin + schedule.hop_of(ring));
        let (window, required_rounds) = match ring {
            Ring::ROOT => (Micros::ZERO, ROUNDS),
            // The last eighth of the hop is left for the fragments to go out in.
            _ => (Micros(schedule.hop.0 / 8) * 7, 1),
        };
        Self {
            due: hop + node.jitter(window),
            offset: 0,
            rounds_left: ROUNDS,
            required_rounds,
            duplicates: 0,
        }
    }

    /// The same with one announcement, and no repeats.
    pub fn without_repeats(self) -> Self {
        Self { rounds_left: 1, required_rounds: 1, ..self }
    }

    /// Plans one announcement for a neighbour that asked, unless another mote is quicker.
    pub fn answer(&mut self, at: Micros) {
        if self.rounds_left == 0 {
            *self = Self {
                due: at,
                offset: 0,
                rounds_left: 1,
                required_rounds: 0,
                duplicates: ENOUGH_DUPLICATES - 1,
            };
        }
    }

    /// Notes that a neighbour began to announce the same plan.
    pub fn hear_duplicate(&mut self) {
        self.duplicates = self.duplicates.saturating_add(1);
    }

    pub fn deadline(&self) -> Option<Micros> {
        (self.rounds_left > 0).then_some(self.due)
    }

    /// The offset of the fragment to send now, if any.
    pub fn poll(&mut self, now: Micros) -> Option<u16> {
        self.deadline().filter(|&due| due <= now)?;
        if self.offset == 0 && self.required_rounds == 0 && self.duplicates >= ENOUGH_DUPLICATES {
            self.rounds_left = 0;
        }
        self.deadline().map(|_| self.offset)
    }

    /// Notes that a fragment went out.
    pub fn sent(&mut self, now: Micros, next_offset: Option<u16>, schedule: &Schedule) {
        self.offset = next_offset.unwrap_or(0);
        if next_offset.is_none() {
            self.rounds_left -= 1;
            self.required_rounds = self.required_rounds.saturating_sub(1);
            if self.required_rounds == 0 {
                // The next ring has had its hop, and has been heard if it can be, before any repeat.
                self.due = now + schedule.hop * 2;
            }
        }
    }
}
