//! The messages that a mote has yet to send in this epoch. Times are ages.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ops::Range;

use crate::Micros;

#[derive(Default)]
pub struct Outbox {
    /// In the order in which they are due.
    messages: VecDeque<QueuedMessage>,
    /// When the synopses in the last frame that went out were written, on the mote's own clock.
    pub last_written_at: Option<Micros>,
    pub next_serial: u8,
}

/// A message that waits for the air.
pub struct QueuedMessage {
    /// The frames still to go.
    pub payloads: VecDeque<Vec<u8>>,
    /// When its next frame may go.
    pub window: Range<Micros>,
    pub written_at: Micros,
    /// Whether it is the root's, for the station too.
    pub is_answer: bool,
}

impl Outbox {
    pub fn post(&mut self, message: QueuedMessage) {
        let place =
            self.messages.partition_point(|other| other.window.start <= message.window.start);
        if !message.payloads.is_empty() {
            self.messages.insert(place, message);
        }
    }

    pub fn withdraw_all(&mut self) {
        self.messages.clear();
    }

    pub fn drop_expired(&mut self, age: Micros) {
        self.messages.retain(|message| age < message.window.end);
    }

    pub fn deadline(&self) -> Option<Micros> {
        self.messages.front().map(|message| message.window.start)
    }

    pub fn due(&self, age: Micros) -> Option<&QueuedMessage> {
        self.messages.front().filter(|message| message.window.contains(&age))
    }

    /// Notes that the frame that was due is on the air until `ends`. Tells whether it was the last
    /// of its message.
    pub fn sent(&mut self, ends: Micros) -> bool {
        let Some(message) = self.messages.front_mut() else { return false };
        message.payloads.pop_front();
        (message.window.start, self.last_written_at) = (ends, Some(message.written_at));
        message.payloads.is_empty() && self.messages.pop_front().is_some()
    }
}
