//! Rings as Nath et al. and Considine et al. published them: a mote fuses the next ring out, and
//! stays in the ring that the flood gave it.

use super::{Heard, Route, Stage};
use crate::Ring;
use crate::baseline::Label;

pub(super) struct Rings {
    /// Ring 1 has only the root to hear it, and so may send twice.
    repeats_in_ring_one: bool,
}

impl Rings {
    pub fn new(repeats_in_ring_one: bool) -> Self {
        Self { repeats_in_ring_one }
    }
}

impl Route for Rings {
    fn begin_epoch(&mut self, stage: &mut Stage<'_>) {
        stage.gather_then_speak();
    }

    fn hear(&mut self, heard: &mut Heard<'_>, stage: &mut Stage<'_>) -> bool {
        heard.ring == stage.place.ring.outer() && stage.books.alarm.is_some() && stage.fuse(heard)
    }

    fn act(&mut self, stage: &mut Stage<'_>) {
        let message = stage.message(Label::Broadcast);
        if self.repeats_in_ring_one && stage.place.ring == Ring(1) {
            let slot = stage.own_slot();
            let again = stage.now + stage.context.jitter(slot.start + stage.room() - stage.now);
            stage.send(message.clone(), again..slot.end);
        }
        stage.report(message);
    }
}
