//! Exponential backoff on a busy channel: the wait doubles with each try, so that contenders spread
//! out.

use crate::Micros;
use crate::node::state::NodeState;

/// The longest wait is 2 to this power of frames.
const MOST_DOUBLINGS: u8 = 4;

pub struct Backoff {
    end: Micros,
    tries: u8,
}

impl Backoff {
    pub const fn new() -> Self {
        Self { end: Micros::ZERO, tries: 0 }
    }

    /// Notes that a frame of `len` bytes found the channel busy.
    pub fn begin(&mut self, now: Micros, len: usize, node: &mut NodeState) {
        self.tries = MOST_DOUBLINGS.min(self.tries + 1);
        let window = node.radio.airtime(len) * (1 << self.tries);
        self.end = now + node.radio.per_frame + node.jitter(window);
    }

    pub fn deadline(&self) -> Option<Micros> {
        (self.tries > 0).then_some(self.end)
    }
}
