//! What a router works with in an epoch. Times are ages.

use alloc::vec::Vec;
use core::ops::Range;

use super::outbox::QueuedMessage;
use super::state::RouterState;
use super::synopses::Message;
use super::wire::{Label, split};
use crate::node::engine::broadcast::EpochSchedule;
use crate::node::execution::StoredPlan;
use crate::node::state::NodeState;
use crate::{Micros, Place, Ring};

pub struct RouterContext<'a> {
    pub now: Micros,
    /// The same on the mote's own clock, which no report sets.
    pub local_now: Micros,
    pub place: Place,
    pub state: &'a mut RouterState,
    pub epoch: &'a mut EpochSchedule,
    pub plan: &'a StoredPlan,
    pub node: &'a mut NodeState,
}

impl RouterContext<'_> {
    pub fn is_root(&self) -> bool {
        self.place.ring == Ring::ROOT
    }

    /// This epoch's slot of `ring`, guard included.
    pub fn slot(&self, ring: Ring) -> Range<Micros> {
        let schedule = &self.plan.schedule;
        let start = schedule.start_of(self.epoch.epoch) + schedule.slot_of(ring);
        start..start + schedule.slot
    }

    pub fn own_slot(&self) -> Range<Micros> {
        self.slot(self.place.ring)
    }

    /// The slots in which all motes speak at once. They end where the root's begins.
    pub fn shared_slots(&self) -> Range<Micros> {
        self.slot(Ring(self.state.shared_slots)).start..self.slot(Ring::ROOT).start
    }

    /// How far into a slot a message can begin, and be over before the guard.
    pub fn room(&self) -> Micros {
        self.plan.schedule.slot - self.plan.schedule.guard - self.plan.burst
    }

    /// A random time to speak within the slot that begins at `start`.
    pub fn turn_from(&mut self, start: Micros) -> Micros {
        start + self.node.jitter(self.room())
    }

    /// Listens during `window`, by any neighbour's clock.
    pub fn listen(&mut self, window: Range<Micros>) {
        self.state
            .windows
            .push(window.start - self.epoch.tolerance..window.end + self.epoch.tolerance);
    }

    /// Listens through the slot of the next ring out, and acts at a turn in the mote's own.
    pub fn gather_then_speak(&mut self) {
        self.listen(self.slot(self.place.ring.outer()));
        let start = self.own_slot().start;
        self.state.timer = Some(if self.is_root() { start } else { self.turn_from(start) });
    }

    /// Listens through the shared slots.
    pub fn listen_to_all(&mut self) {
        self.listen(self.shared_slots());
    }

    /// Fuses a message's synopses into the mote's, unless they are malformed.
    pub fn fuse(&mut self, heard: &mut Message<'_, '_>) -> bool {
        let state = self.state.synopses.read(heard);
        state.map(|state| self.state.synopses.fuse(&state)).is_some()
    }

    /// The mote's synopses as they are now, under `label`.
    pub fn message(&self, label: Label) -> Vec<u8> {
        label.before(&self.state.synopses.write(&self.state.synopses.current))
    }

    /// Sends `message` within `window`, or else not at all.
    pub fn send(&mut self, message: Vec<u8>, window: Range<Micros>) {
        self.post(message, window, false);
    }

    /// Sends what the mote has gathered, in its own slot. The root's goes to the station too.
    pub fn report(&mut self, message: Vec<u8>) {
        let slot = self.own_slot();
        // A message that a busy channel holds up is still heard while the clocks are in doubt.
        self.post(
            message,
            self.now.max(slot.start)..slot.end + self.epoch.tolerance,
            self.is_root(),
        );
    }

    pub fn post(&mut self, message: Vec<u8>, window: Range<Micros>, is_answer: bool) {
        let outbox = &mut self.state.outbox;
        let payloads = split(message, self.node.id, outbox.next_serial, self.plan.frame_bytes);
        outbox.next_serial = outbox.next_serial.wrapping_add((payloads.len() > 1).into());
        outbox.post(QueuedMessage {
            payloads: payloads.into(),
            window,
            written_at: self.local_now,
            is_answer,
        });
    }
}
