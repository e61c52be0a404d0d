//! What an observer of a simulation may see of a baseline query on one mote. No mote uses it.

use super::Baseline;
use crate::{Micros, NodeId};

/// A baseline query on one mote, in the epoch under way.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(in crate::node) baseline: &'a Baseline,
    pub(in crate::node) mote: NodeId,
    /// The start of epoch 0 on the mote's clock.
    pub(in crate::node) origin: Micros,
}

/// The estimate that a mote has come to by itself, under a routing that gives each mote one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settlement<'a> {
    /// Its synopses, or `None` if it has not taken them as final.
    pub state: Option<&'a [u32]>,
    /// The messages that it sent until then.
    pub rounds: u16,
    /// How long that took.
    pub after: Micros,
}

impl<'a> View<'a> {
    /// When, on the mote's clock, the synopses in its last frame were written.
    pub fn sealed_at(self) -> Option<Micros> {
        self.baseline.books.outbox.last_sealed.map(|age| self.origin + age)
    }

    /// The mote's synopses.
    pub fn state(self) -> &'a [u32] {
        &self.baseline.books.cargo.state
    }

    /// Whether the readings of `other` are missing here although messages that began there have
    /// arrived. That happens only where a message holds a part of what its sender knows.
    pub fn lacks(self, other: Self) -> bool {
        let (ours, theirs) = (&self.baseline.books.cargo, &other.baseline.books.cargo);
        self.baseline.route.lacks(ours, other.mote, theirs)
    }

    /// The mote's own estimate, if the routing gives it one.
    pub fn settlement(self) -> Option<Settlement<'a>> {
        self.baseline.route.settlement(&self.baseline.books.cargo)
    }
}
