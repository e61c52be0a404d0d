//! One file for each routing.

mod acked_tree;
mod adaptive;
mod flood;
mod forward_new;
mod leaderless;
mod links;
mod list;
mod overhearing;
mod rings;
mod tree;

use alloc::boxed::Box;

use self::acked_tree::AckedTree;
use self::adaptive::AdaptiveRings;
use self::flood::Flood;
use self::forward_new::ForwardNew;
use self::leaderless::Leaderless;
use self::list::List;
use self::overhearing::Overhearing;
use self::rings::Rings;
use self::tree::Tree;
use super::{Cargo, Decoded, Settlement, Stage};
use crate::baseline::{Label, Routing};
use crate::node::Place;
use crate::node::context::Context;
use crate::{Fragment, Micros, NodeId, Ring};

/// A whole message of this epoch.
pub(in crate::node) struct Heard<'a> {
    /// Its sender's ring.
    pub ring: Ring,
    pub label: Label,
    pub body: &'a [u8],
    pub decoded: &'a mut Decoded,
}

/// A routing's part on one mote. Each epoch goes: `choose_place`, `begin_epoch`, and then `hear`,
/// `act` and `sent` as things happen.
pub(in crate::node) trait Route: Send {
    /// Whether the node forms, times and repairs its rings as for its own method.
    fn is_native(&self) -> bool {
        false
    }

    /// Whether the plan is announced as often as the node sees fit, and not just once.
    fn repeats_plan(&self) -> bool {
        self.is_native()
    }

    /// Notes a neighbour that announces the plan.
    fn hear_announcement(&mut self, _fragment: Fragment, _place: Place) {}

    /// May move the mote, to no ring beyond `last_ring`.
    fn choose_place(&mut self, _place: &mut Place, _last_ring: Ring, _context: &mut Context) {}

    /// Lays out the epoch. The mote's own readings are in its synopses.
    fn begin_epoch(&mut self, stage: &mut Stage<'_>);

    /// Takes a message, and tells whether its synopses became part of the mote's.
    fn hear(&mut self, heard: &mut Heard<'_>, stage: &mut Stage<'_>) -> bool;

    /// Does what the alarm was set for.
    fn act(&mut self, stage: &mut Stage<'_>);

    /// Notes that the last frame of a message is on the air until `ends`.
    fn sent(&mut self, _ends: Micros, _stage: &mut Stage<'_>) {}

    /// See [`View::includes`](super::View::includes).
    fn includes(&self, _ours: &Cargo, _mote: NodeId, _theirs: &Cargo) -> Option<bool> {
        None
    }

    /// See [`View::settlement`](super::View::settlement).
    fn settlement<'a>(&'a self, _cargo: &'a Cargo) -> Option<Settlement<'a>> {
        None
    }
}

pub(super) fn new(routing: Routing) -> Box<dyn Route> {
    match routing {
        Routing::Overhearing => Box::new(Overhearing),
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
