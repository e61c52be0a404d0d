//! What a mote of the acknowledged tree knows of its neighbours, and which makes the best parent.
//!
//! A path costs the frames that a message can be expected to take on it (ETX). A link is judged by
//! how often the neighbour is heard, until acknowledgements say better.

use alloc::collections::BTreeMap;

use crate::{NodeId, Ring};

/// The cost of a perfect link.
const ONE_FRAME: u32 = 16;

/// A probability of one.
const CERTAIN: u32 = 256;

/// What hearing a neighbour says of the link weighs as much as this many tries.
const WEIGHT_OF_HEARING: u32 = 2;

/// Older tries count half, once there are this many.
const MOST_TRIES: u32 = 64;

#[derive(Default)]
pub struct NeighbourTable {
    neighbours: BTreeMap<NodeId, Neighbour>,
    /// The epochs in which the mote listened to all, up to the length of a history.
    discovery_epochs: u32,
}

#[derive(Clone, Copy)]
pub struct Neighbour {
    pub ring: Ring,
    /// Of its own path.
    pub cost: u16,
    pub is_child: bool,
    /// A bit for each epoch of discovery, the latest lowest: whether its first try was heard.
    pub history: u16,
    tries: u32,
    acks: u32,
}

impl NeighbourTable {
    /// The neighbour `id`, which was just heard from `ring`.
    pub fn note(&mut self, id: NodeId, ring: Ring, cost: u16) -> &mut Neighbour {
        let unknown = Neighbour { ring, cost, is_child: false, history: 0, tries: 0, acks: 0 };
        let neighbour = self.neighbours.entry(id).or_insert(unknown);
        (neighbour.ring, neighbour.cost) = (ring, cost);
        neighbour
    }

    pub fn ring_of(&self, id: NodeId) -> Option<Ring> {
        self.neighbours.get(&id).map(|neighbour| neighbour.ring)
    }

    pub fn begin_discovery(&mut self) {
        self.discovery_epochs = u16::BITS.min(self.discovery_epochs + 1);
        self.neighbours.values_mut().for_each(|neighbour| neighbour.history <<= 1);
    }

    pub fn record(&mut self, id: NodeId, tries: u32, was_acked: bool) {
        let Some(neighbour) = self.neighbours.get_mut(&id) else { return };
        neighbour.tries += tries;
        neighbour.acks += u32::from(was_acked);
        if neighbour.tries > MOST_TRIES {
            (neighbour.tries, neighbour.acks) = (neighbour.tries / 2, neighbour.acks / 2);
        }
    }

    /// The cost of the path through `id`; the most there is for an unknown one.
    pub fn cost_by(&self, id: NodeId) -> u16 {
        let Some(neighbour) = self.neighbours.get(&id) else { return u16::MAX };
        let one_way = CERTAIN * neighbour.history.count_ones() / (self.discovery_epochs + 1);
        let expected = WEIGHT_OF_HEARING * one_way * one_way / CERTAIN;
        let both_ways =
            (CERTAIN * neighbour.acks + expected) / (neighbour.tries + WEIGHT_OF_HEARING);
        neighbour.cost.saturating_add((ONE_FRAME * CERTAIN / both_ways.max(1)) as u16)
    }

    /// A neighbour that was just heard inside `last_ring`, and is a clearly better parent than
    /// `parent`. A change unsettles all of the mote's descendants.
    pub fn better_than(&self, parent: NodeId, last_ring: Ring) -> Option<NodeId> {
        let is_open = |(_, neighbour): &(&NodeId, &Neighbour)| {
            neighbour.history & 1 == 1 && !neighbour.is_child && neighbour.ring < last_ring
        };
        let open = self.neighbours.iter().filter(is_open);
        let (cost, best) = open.map(|(&id, _)| (self.cost_by(id), id)).min()?;
        (u32::from(cost) + ONE_FRAME * 3 / 2 < self.cost_by(parent).into()).then_some(best)
    }
}
