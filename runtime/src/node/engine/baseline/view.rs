//! What an observer of a simulation may see of a baseline query on one mote. No mote uses it.

use super::routers::{Router, Settlement};
use super::state::RouterState;
use crate::{Epoch, Micros, NodeId};

/// A baseline query on one mote, in the epoch under way.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(super) router: &'a dyn Router,
    pub(super) state: &'a RouterState,
    pub(super) mote: NodeId,
    /// The epoch that the mote is in.
    pub epoch: Epoch,
}

impl<'a> View<'a> {
    /// When, on the mote's clock, the synopses in its last frame were written.
    pub fn written_at(self) -> Option<Micros> {
        self.state.outbox.last_written_at
    }

    /// The mote's synopses.
    pub fn state(self) -> &'a [u32] {
        &self.state.synopses.current
    }

    /// Whether the readings of `other` are in the mote's synopses, where a path of messages from there
    /// does not tell: that is, where a message holds only a part of what its sender knows.
    pub fn includes(self, other: Self) -> Option<bool> {
        let (ours, theirs) = (&self.state.synopses, &other.state.synopses);
        self.router.includes(ours, other.mote, theirs)
    }

    /// The mote's own estimate, if the routing gives it one.
    pub fn settlement(self) -> Option<Settlement<'a>> {
        self.router.settlement(&self.state.synopses)
    }
}
