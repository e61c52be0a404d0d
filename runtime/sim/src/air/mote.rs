//! A node, and the hardware around it.

use motesql_runtime::{Micros, Node, NodeId};

use super::Simulator;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Power {
    On,
    /// Out for this epoch, but still counted as live.
    Silent,
    Dead,
}

/// Times here are on the network's clock, which the node never sees.
pub(super) struct Mote {
    pub node: Node,
    pub power: Power,
    pub timer: Option<Micros>,
    pub sending_until: Option<Micros>,
    /// The frame that is on the air.
    pub frame: Vec<u8>,
    booted_at: Micros,
}

impl Mote {
    pub fn booted(id: NodeId, at: Micros) -> Self {
        let node = Node::new(id, Simulator::RADIO);
        Self {
            node,
            power: Power::On,
            timer: None,
            sending_until: None,
            frame: Vec::new(),
            booted_at: at,
        }
    }

    /// What the mote's own clock shows at `now`.
    pub fn clock(&self, now: Micros) -> Micros {
        now - self.booted_at
    }
}
