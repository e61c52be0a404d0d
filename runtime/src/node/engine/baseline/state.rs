//! What a mote keeps under every one of the papers' routings. Times are ages.

use alloc::vec::Vec;
use core::ops::Range;

use super::outbox::Outbox;
use super::synopses::SynopsisState;
use super::wire::{BaselinePlan, Pieces};
use crate::Micros;

pub struct RouterState {
    pub synopses: SynopsisState,
    pub outbox: Outbox,
    pub pieces: Pieces,
    /// When the receiver is on.
    pub windows: Vec<Range<Micros>>,
    /// When the router's timer next fires.
    pub timer: Option<Micros>,
    pub shared_slots: u16,
}

impl RouterState {
    pub fn new(plan: &BaselinePlan<'_>) -> Self {
        Self {
            synopses: SynopsisState::new(plan.page),
            outbox: Outbox::default(),
            pieces: Pieces::default(),
            windows: Vec::new(),
            timer: None,
            shared_slots: plan.shared_slots,
        }
    }

    /// Forgets all of the last epoch but its synopses.
    pub fn clear(&mut self) {
        (self.outbox, self.pieces, self.timer) = Default::default();
        self.windows.clear();
    }

    pub fn is_listening(&self, age: Micros) -> bool {
        self.windows.iter().any(|window| window.contains(&age))
    }

    pub fn deadlines(&self) -> impl Iterator<Item = Micros> {
        let edges = self.windows.iter().flat_map(|window| [window.start, window.end]);
        edges.chain(self.timer).chain(self.outbox.deadline())
    }
}
