//! The `Router` trait, and one file for each routing.

mod acked_tree;
mod adaptive;
mod broadcast;
mod flood;
mod forward_new;
mod leaderless;
mod list;
mod neighbours;
mod rings;
mod tree;

use alloc::boxed::Box;

use self::acked_tree::AckedTree;
use self::adaptive::AdaptiveRings;
use self::broadcast::Broadcast;
use self::flood::Flood;
use self::forward_new::ForwardNew;
use self::leaderless::Leaderless;
use self::list::List;
use self::rings::Rings;
use self::tree::Tree;
use super::context::RouterContext;
use super::synopses::{Message, SynopsisState};
use crate::node::engine::baseline::wire::Routing;
use crate::node::state::NodeState;
use crate::{Fragment, Micros, NodeId, Place, Ring};

/// A routing's part on one mote. Each epoch goes: `choose_place`, `begin_epoch`, and then `hear`,
/// `handle_timer` and `sent` as things happen.
pub trait Router: Send {
    /// Whether the rings are formed, timed and repaired as in the `broadcast` engine.
    fn uses_broadcast_rings(&self) -> bool {
        false
    }

    /// Whether the plan is announced as often as the node sees fit, and not just once.
    fn repeats_plan(&self) -> bool {
        self.uses_broadcast_rings()
    }

    /// Notes a neighbour that announces the plan.
    fn hear_announcement(&mut self, _fragment: Fragment, _place: Place) {}

    /// May move the mote, to no ring beyond `last_ring`.
    fn choose_place(&mut self, _place: &mut Place, _last_ring: Ring, _context: &mut NodeState) {}

    /// Plans the epoch. The mote's own readings are in its synopses.
    fn begin_epoch(&mut self, cx: &mut RouterContext<'_>);

    /// Takes a message, and tells whether its synopses became part of the mote's.
    fn hear(&mut self, heard: &mut Message<'_, '_>, cx: &mut RouterContext<'_>) -> bool;

    /// Does what the timer was set for.
    fn handle_timer(&mut self, cx: &mut RouterContext<'_>);

    /// Notes that the last frame of a message is on the air until `ends`.
    fn sent(&mut self, _ends: Micros, _stage: &mut RouterContext<'_>) {}

    /// See [`View::includes`](super::View::includes).
    fn includes(
        &self,
        _ours: &SynopsisState,
        _mote: NodeId,
        _theirs: &SynopsisState,
    ) -> Option<bool> {
        None
    }

    /// See [`View::settlement`](super::View::settlement).
    fn settlement<'a>(&'a self, _cargo: &'a SynopsisState) -> Option<Settlement<'a>> {
        None
    }
}

pub fn new(routing: Routing) -> Box<dyn Router> {
    match routing {
        Routing::Broadcast => Box::new(Broadcast),
        Routing::Tag => Box::new(Tree::new(false)),
        Routing::Tag2 => Box::new(Tree::new(true)),
        Routing::TagAck => Box::new(AckedTree::default()),
        Routing::List => Box::new(List::new()),
        Routing::Rings => Box::new(Rings::new(false)),
        Routing::Rings2 => Box::new(Rings::new(true)),
        Routing::AdaptiveRings { is_strict } => Box::new(AdaptiveRings::new(is_strict)),
        Routing::Flood => Box::new(Flood::default()),
        Routing::Leaderless(patience) => Box::new(Leaderless::new(patience)),
        Routing::ForwardNew => Box::new(ForwardNew::default()),
    }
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
