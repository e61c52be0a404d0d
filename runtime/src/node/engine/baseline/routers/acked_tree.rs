//! The strongest tree: a mote takes the parent with the best path, and repeats its message until
//! that acknowledges it. Its ring follows its parent's.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::neighbours::NeighbourTable;
use super::{Message, Router, RouterContext};
use crate::node::engine::baseline::wire::{Label, TRIES, ack_wait};
use crate::node::state::NodeState;
use crate::{Micros, NodeId, Place, Ring};

/// A mote listens to all neighbours in its first epochs, and after that only when its parent fails.
const EPOCHS_TO_LEARN: u32 = 16;

#[derive(Default)]
pub struct AckedTree {
    neighbour_table: NeighbourTable,
    epochs: u32,
    is_discovering: bool,
    /// The children that are in this epoch's synopses.
    fused: BTreeSet<NodeId>,
    /// The synopses and the cost as they were first sent, so that all tries are cut into like pieces.
    offered: (Vec<u8>, u16),
    tries: u32,
    /// Whether the latest try is still in the outbox.
    is_waiting_for_air: bool,
    is_acked: bool,
}

impl AckedTree {
    fn cost(&self, place: Place) -> u16 {
        place.parent.map_or(0, |parent| self.neighbour_table.cost_by(parent))
    }

    /// The time in a slot that no try or acknowledgement takes.
    fn spare_time(cx: &RouterContext<'_>) -> Micros {
        cx.room() - (cx.plan.burst + ack_wait(&cx.node.radio)) * (TRIES - 1)
    }

    fn take_offer(
        &mut self,
        child: NodeId,
        heard: &mut Message<'_, '_>,
        cx: &mut RouterContext<'_>,
    ) -> bool {
        let is_fused = self.tries == 0 && !self.fused.contains(&child) && cx.fuse(heard);
        if is_fused {
            self.fused.insert(child);
        }
        if self.fused.contains(&child) {
            let ack = Label::Ack { from: cx.node.id, to: child, cost: self.cost(cx.place) };
            cx.send(ack.before(&[]), cx.now..cx.now + ack_wait(&cx.node.radio));
        }
        is_fused
    }
}

impl Router for AckedTree {
    fn choose_place(&mut self, place: &mut Place, last_ring: Ring, _: &mut NodeState) {
        let Some(mut parent) = place.parent else { return };
        // A parent that had moved to another ring was not listening, which is no fault of the link.
        if self.neighbour_table.ring_of(parent).is_none_or(|ring| ring.outer() == place.ring) {
            self.neighbour_table.record(parent, self.tries, self.is_acked);
        }
        if self.is_discovering {
            parent = self.neighbour_table.better_than(parent, last_ring).unwrap_or(parent);
        }
        place.parent = Some(parent);
        place.ring = self
            .neighbour_table
            .ring_of(parent)
            .map_or(place.ring, |ring| ring.outer().min(last_ring));
    }

    fn begin_epoch(&mut self, cx: &mut RouterContext<'_>) {
        self.epochs = self.epochs.saturating_add(1);
        self.is_discovering = !cx.is_root() && (self.epochs <= EPOCHS_TO_LEARN || !self.is_acked);
        (self.tries, self.is_acked, self.is_waiting_for_air) = (0, false, false);
        self.fused.clear();

        let (children, own) = (cx.slot(cx.place.ring.outer()), cx.own_slot());
        let mut turn = own.start;
        if !cx.is_root() {
            turn += cx.node.jitter(Micros(Self::spare_time(cx).0 / 2));
        }
        cx.state.timer = Some(turn);
        if self.is_discovering {
            self.neighbour_table.begin_discovery();
            cx.listen(children.start..cx.slot(Ring::ROOT).end);
        } else {
            cx.listen(children);
        }
    }

    fn hear(&mut self, heard: &mut Message<'_, '_>, cx: &mut RouterContext<'_>) -> bool {
        let own = cx.node.id;
        match heard.label {
            Label::Offer { from, to, cost, is_retry } => {
                let neighbour = self.neighbour_table.note(from, heard.ring, cost);
                neighbour.is_child = to == own;
                neighbour.history |= u16::from(self.is_discovering && !is_retry);
                to == own && self.take_offer(from, heard, cx)
            }
            Label::Ack { from, to, cost } => {
                self.neighbour_table.note(from, heard.ring, cost);
                if to == own && self.tries > 0 {
                    (self.is_acked, cx.state.timer) = (true, None);
                }
                false
            }
            _ => false,
        }
    }

    fn handle_timer(&mut self, cx: &mut RouterContext<'_>) {
        if self.tries == 0 {
            self.offered =
                (cx.state.synopses.write(&cx.state.synopses.current), self.cost(cx.place));
        }
        let from = cx.node.id;
        let (to, (body, cost)) = (cx.place.parent.unwrap_or(from), &self.offered);
        // Under one serial, the pieces of different tries add up.
        cx.state.outbox.next_serial = 0;
        cx.report(Label::Offer { from, to, cost: *cost, is_retry: self.tries > 0 }.before(body));
        (self.tries, self.is_waiting_for_air) = (self.tries + 1, true);
    }

    fn sent(&mut self, ends: Micros, cx: &mut RouterContext<'_>) {
        if !self.is_waiting_for_air || cx.state.outbox.deadline().is_some() || cx.is_root() {
            return;
        }
        self.is_waiting_for_air = false;
        let answered_by = ends + ack_wait(&cx.node.radio);
        cx.state.windows.push(cx.now..answered_by);
        if self.tries < TRIES && !self.is_acked {
            let pause = Micros(Self::spare_time(cx).0 / i64::from(2 * TRIES));
            cx.state.timer = Some(answered_by + cx.node.jitter(pause));
        }
    }
}
