//! Nath's FLOOD: every mote sends in every round, and takes in what it heard at the round's end.
//! The paper's rounds are epochs; here they are the slots of one.

use super::{Heard, Route, Stage};
use crate::Ring;
use crate::baseline::Label;

#[derive(Default)]
pub(super) struct Flood {
    rounds_left: u16,
}

impl Route for Flood {
    fn begin_epoch(&mut self, stage: &mut Stage<'_>) {
        self.rounds_left = stage.books.shared_slots;
        stage.listen_to_all();
        stage.books.alarm = Some(stage.shared_slots().start);
    }

    fn hear(&mut self, heard: &mut Heard<'_>, stage: &mut Stage<'_>) -> bool {
        stage.fuse(heard)
    }

    fn act(&mut self, stage: &mut Stage<'_>) {
        let (message, slot) = (stage.message(Label::Broadcast), stage.slot(Ring(self.rounds_left)));
        if self.rounds_left > 0 {
            let turn = stage.turn_from(slot.start);
            stage.send(message, turn..slot.end);
            (self.rounds_left, stage.books.alarm) = (self.rounds_left - 1, Some(slot.end));
        } else if stage.is_root() {
            stage.report(message);
        }
    }
}
