//! Staying awake for a query, while others would let the mote sleep.
//!
//! Before the station floods a query beside running ones, it has a [`Wake`] cross the network as a
//! stop would, and motes repeat that in a few more epochs. Later on, a mote with several queries now
//! and then names one in the window of another, for neighbours that missed it or have rebooted.

use super::alarm::Alarm;
use super::context::Context;
use crate::{Micros, Wake};

/// Each copy has its own share of a window.
const COPIES: u8 = 4;

/// The further epochs in which a mote repeats the word.
const REPEATS: u8 = 4;

/// When the next ring out listens for word.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub opens: Micros,
    pub lasts: Micros,
    /// How many neighbours may send in it, as far as their frames collide.
    pub crowd: u16,
}

pub(super) struct Waker {
    /// The latest word that the mote heeded or gave.
    word: Wake,
    /// The tag of the query that it stays awake for, and until when.
    awaited: u8,
    until: Micros,
    due: Micros,
    /// The microseconds from one copy to the next.
    spacing: u32,
    copies_left: u8,
    repeats_left: u8,
}

impl Waker {
    pub const fn new() -> Self {
        let (word, zero) = (Wake { host_query: 0, query: 0, seconds: 0 }, Micros::ZERO);
        Self {
            word,
            awaited: 0,
            until: zero,
            due: zero,
            spacing: 0,
            copies_left: 0,
            repeats_left: 0,
        }
    }

    pub fn is_awake(&self, now: Micros) -> bool {
        now < self.until
    }

    /// Stays awake for a query that the mote lacks, and passes that on if it is news.
    pub fn heed(&mut self, now: Micros, word: Wake, window: Window, context: &mut Context) {
        if !self.is_awake(now) || self.awaited != word.query {
            (self.awaited, self.until) =
                (word.query, now + Micros::from_millis(1000) * word.seconds);
            (self.copies_left, self.repeats_left) = (0, REPEATS);
            self.give(word, COPIES, window, context);
        }
    }

    /// The word to give again in the epoch of `carrier` that begins, and how often.
    pub fn take_repeat(&mut self, carrier: u8) -> Option<(Wake, u8)> {
        let is_due = self.word.host_query == carrier && self.copies_left == 0;
        self.repeats_left = self.repeats_left.checked_sub(1).filter(|_| is_due)?;
        Some((self.word, COPIES))
    }

    /// Plans so many `copies` of `word`, unless the mote has other word to give.
    pub fn give(&mut self, word: Wake, copies: u8, window: Window, context: &mut Context) {
        if self.copies_left == 0 {
            // A crowd thins itself out, to about the frames that get through best.
            let (room, crowd) =
                (window.lasts / context.radio.brief_frame(), u32::from(window.crowd) + 1);
            let copies =
                (room.saturating_add(context.below(crowd)) / crowd).min(copies.into()) as u8;
            self.spacing = window.lasts / Micros(copies.max(1).into());
            let due = window.opens + context.jitter(Micros(self.spacing.into()));
            (self.word, self.due, self.copies_left) = (word, due, copies);
        }
    }

    /// Notes that the query with `tag` has come, or has ended.
    pub fn found(&mut self, tag: u8) {
        if self.awaited == tag {
            self.until = Micros::ZERO;
        }
    }

    pub fn set(&self, alarm: &mut Alarm) {
        alarm.consider(self.until);
        alarm.consider(self.due);
    }

    /// The word to send now, if any.
    pub fn poll(&self, now: Micros) -> Option<Wake> {
        (self.copies_left > 0 && self.due <= now).then_some(self.word)
    }

    pub fn sent(&mut self, context: &mut Context) {
        self.copies_left -= 1;
        if self.copies_left > 0 {
            // Copies that collided once should not do so again.
            self.due +=
                Micros((self.spacing / 2).into()) + context.jitter(Micros(self.spacing.into()));
        }
    }
}
