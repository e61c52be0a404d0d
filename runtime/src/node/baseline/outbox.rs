//! The messages that a mote has yet to send in this epoch. Times are ages.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ops::Range;

use crate::Micros;

#[derive(Default)]
pub(in crate::node) struct Outbox {
    /// In the order in which they are due.
    letters: VecDeque<Letter>,
    /// When the synopses in the last frame that went out were written, on the mote's own clock.
    pub last_sealed: Option<Micros>,
    pub next_serial: u8,
}

/// A message that waits for the air.
pub(in crate::node) struct Letter {
    /// The frames still to go.
    pub payloads: VecDeque<Vec<u8>>,
    /// When its next frame may go.
    pub window: Range<Micros>,
    pub sealed: Micros,
    /// Whether it is the root's, for the station too.
    pub is_answer: bool,
}

impl Outbox {
    pub fn post(&mut self, letter: Letter) {
        let place = self.letters.partition_point(|other| other.window.start <= letter.window.start);
        if !letter.payloads.is_empty() {
            self.letters.insert(place, letter);
        }
    }

    pub fn withdraw_all(&mut self) {
        self.letters.clear();
    }

    pub fn drop_expired(&mut self, age: Micros) {
        self.letters.retain(|letter| age < letter.window.end);
    }

    pub fn deadline(&self) -> Option<Micros> {
        self.letters.front().map(|letter| letter.window.start)
    }

    pub fn due(&self, age: Micros) -> Option<&Letter> {
        self.letters.front().filter(|letter| letter.window.contains(&age))
    }

    /// Notes that the frame that was due is on the air until `ends`. Tells whether it was the last
    /// of its message.
    pub fn sent(&mut self, ends: Micros) -> bool {
        let Some(letter) = self.letters.front_mut() else { return false };
        letter.payloads.pop_front();
        (letter.window.start, self.last_sealed) = (ends, Some(letter.sealed));
        letter.payloads.is_empty() && self.letters.pop_front().is_some()
    }
}
