//! Waiting for a busy channel. The wait doubles with each try, so that a crowd thins itself out.

use super::context::Context;
use crate::Micros;

/// The longest wait is 2 to this power of frames.
const MOST_DOUBLINGS: u8 = 4;

pub(super) struct Backoff {
    end: Micros,
    tries: u8,
}

impl Backoff {
    pub const fn new() -> Self {
        Self { end: Micros::ZERO, tries: 0 }
    }

    /// Notes that a frame of `len` bytes found the channel busy.
    pub fn begin(&mut self, now: Micros, len: usize, context: &mut Context) {
        self.tries = MOST_DOUBLINGS.min(self.tries + 1);
        let window = context.radio.airtime(len) * (1 << self.tries);
        self.end = now + context.radio.per_frame + context.jitter(window);
    }

    pub fn deadline(&self) -> Option<Micros> {
        (self.tries > 0).then_some(self.end)
    }
}
