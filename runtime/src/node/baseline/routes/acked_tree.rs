//! The strongest tree: a mote takes the parent with the best path, and repeats its message until
//! that acknowledges it. Its ring follows its parent's.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::links::Links;
use super::{Heard, Route, Stage};
use crate::baseline::{Label, TRIES, ack_wait};
use crate::node::Place;
use crate::node::context::Context;
use crate::{Micros, NodeId, Ring};

/// A mote listens to all neighbours in its first epochs, and after that only when its parent fails.
const EPOCHS_TO_LEARN: u32 = 16;

#[derive(Default)]
pub(super) struct AckedTree {
    links: Links,
    epochs: u32,
    is_scouting: bool,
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
        place.parent.map_or(0, |parent| self.links.cost_by(parent))
    }

    /// The time in a slot that no try or acknowledgement takes.
    fn spare_time(stage: &Stage<'_>) -> Micros {
        stage.room() - (stage.plan.burst + ack_wait(&stage.context.radio)) * (TRIES - 1)
    }

    fn take_offer(&mut self, child: NodeId, heard: &mut Heard<'_>, stage: &mut Stage<'_>) -> bool {
        let is_fused = self.tries == 0 && !self.fused.contains(&child) && stage.fuse(heard);
        if is_fused {
            self.fused.insert(child);
        }
        if self.fused.contains(&child) {
            let ack =
                Label::Ack { from: stage.context.id, to: child, cost: self.cost(stage.place) };
            stage.send(ack.before(&[]), stage.now..stage.now + ack_wait(&stage.context.radio));
        }
        is_fused
    }
}

impl Route for AckedTree {
    fn choose_place(&mut self, place: &mut Place, last_ring: Ring, _: &mut Context) {
        let Some(mut parent) = place.parent else { return };
        // A parent that had moved to another ring was not listening, which is no fault of the link.
        if self.links.ring_of(parent).is_none_or(|ring| ring.outer() == place.ring) {
            self.links.record(parent, self.tries, self.is_acked);
        }
        if self.is_scouting {
            parent = self.links.better_than(parent, last_ring).unwrap_or(parent);
        }
        place.parent = Some(parent);
        place.ring =
            self.links.ring_of(parent).map_or(place.ring, |ring| ring.outer().min(last_ring));
    }

    fn begin_epoch(&mut self, stage: &mut Stage<'_>) {
        self.epochs = self.epochs.saturating_add(1);
        self.is_scouting = !stage.is_root() && (self.epochs <= EPOCHS_TO_LEARN || !self.is_acked);
        (self.tries, self.is_acked, self.is_waiting_for_air) = (0, false, false);
        self.fused.clear();

        let (children, own) = (stage.slot(stage.place.ring.outer()), stage.own_slot());
        let mut turn = own.start;
        if !stage.is_root() {
            turn += stage.context.jitter(Micros(Self::spare_time(stage).0 / 2));
        }
        stage.books.alarm = Some(turn);
        if self.is_scouting {
            self.links.begin_scouting();
            stage.listen(children.start..stage.slot(Ring::ROOT).end);
        } else {
            stage.listen(children);
        }
    }

    fn hear(&mut self, heard: &mut Heard<'_>, stage: &mut Stage<'_>) -> bool {
        let own = stage.context.id;
        match heard.label {
            Label::Offer { from, to, cost, is_retry } => {
                let neighbour = self.links.note(from, heard.ring, cost);
                neighbour.is_child = to == own;
                neighbour.history |= u16::from(self.is_scouting && !is_retry);
                to == own && self.take_offer(from, heard, stage)
            }
            Label::Ack { from, to, cost } => {
                self.links.note(from, heard.ring, cost);
                if to == own && self.tries > 0 {
                    (self.is_acked, stage.books.alarm) = (true, None);
                }
                false
            }
            _ => false,
        }
    }

    fn act(&mut self, stage: &mut Stage<'_>) {
        if self.tries == 0 {
            self.offered =
                (stage.books.cargo.write(&stage.books.cargo.state), self.cost(stage.place));
        }
        let from = stage.context.id;
        let (to, (body, cost)) = (stage.place.parent.unwrap_or(from), &self.offered);
        // Under one serial, the pieces of different tries add up.
        stage.books.outbox.next_serial = 0;
        stage.report(Label::Offer { from, to, cost: *cost, is_retry: self.tries > 0 }.before(body));
        (self.tries, self.is_waiting_for_air) = (self.tries + 1, true);
    }

    fn sent(&mut self, ends: Micros, stage: &mut Stage<'_>) {
        if !self.is_waiting_for_air || stage.books.outbox.deadline().is_some() || stage.is_root() {
            return;
        }
        self.is_waiting_for_air = false;
        let answered_by = ends + ack_wait(&stage.context.radio);
        stage.books.windows.push(stage.now..answered_by);
        if self.tries < TRIES && !self.is_acked {
            let pause = Micros(Self::spare_time(stage).0 / i64::from(2 * TRIES));
            stage.books.alarm = Some(answered_by + stage.context.jitter(pause));
        }
    }
}
