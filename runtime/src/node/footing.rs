//! A mote's place in the rings, and how firmly it is tied to the ring inside it.
//!
//! The more of the flood a mote heard from inner rings, the likelier they are to hear it. A firmer
//! footing means a later turn in the slot, so that well-placed motes carry along what they overhear
//! from badly placed ones.

use super::Place;
use super::context::Context;
use crate::{Fragment, Micros};

/// For each grade of footing, the part of the slot that a turn lies in, in 32nds.
const TURNS: [(u8, u8); 4] = [(0, 8), (8, 16), (16, 24), (24, 32)];

/// The same where frames collide. Most motes are of the top grade, and they need the room.
const SPREAD_TURNS: [(u8, u8); 4] = [(0, 10), (4, 18), (10, 26), (12, 32)];

#[derive(Clone, Copy)]
pub(super) struct Footing {
    pub place: Place,
    bytes_from_inside: u16,
}

impl Footing {
    pub const fn at(place: Place) -> Self {
        Self { place, bytes_from_inside: 0 }
    }

    /// Notes a fragment with `bytes` of the plan.
    pub fn hear(&mut self, fragment: Fragment, bytes: usize) {
        self.place.crowd = self.place.crowd.saturating_add((fragment.offset == 0).into());
        if fragment.ring < self.place.ring {
            self.bytes_from_inside = self.bytes_from_inside.saturating_add(bytes as u16);
        }
    }

    /// A random time to speak, within `room` from the start of the slot.
    pub fn turn_within(self, room: Micros, plan_bytes: usize, context: &mut Context) -> Micros {
        let turns = if context.radio.collides { &SPREAD_TURNS } else { &TURNS };
        let announcements = usize::from(self.bytes_from_inside).div_ceil(plan_bytes);
        let (from, to) = turns[announcements.clamp(1, turns.len()) - 1];
        let part = Micros(room.0.max(0) / 32);
        part * from.into() + context.jitter(part * (to - from).into())
    }
}
