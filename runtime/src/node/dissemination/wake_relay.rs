//! Relaying wake frames, which keep sleeping motes awake for a query that they lack.
//!
//! Before the station floods a query beside running ones, it has a [`Wake`] cross the network as a
//! stop would, and motes repeat that in a few more epochs. Later on, a mote with several queries now
//! and then names one in the window of another, for neighbours that missed it or have rebooted.

use crate::node::deadline::NextDeadline;
use crate::node::state::NodeState;
use crate::{Micros, Wake};

/// Each copy has its own share of a window.
const COPIES: u8 = 4;

/// The further epochs in which a mote repeats a wake frame.
const REPEATS: u8 = 4;

/// When the next ring out listens for wake frames.
#[derive(Clone, Copy)]
pub struct Window {
    pub opens: Micros,
    pub lasts: Micros,
    /// How many neighbours may send in it, as far as their frames collide.
    pub contenders: u16,
}

pub struct WakeRelay {
    /// The latest wake frame that the mote relayed or began.
    wake: Wake,
    /// The short id of the query that it stays awake for, and until when.
    awaited: u8,
    until: Micros,
    due: Micros,
    /// The microseconds from one copy to the next.
    spacing: u32,
    copies_left: u8,
    repeats_left: u8,
}

impl WakeRelay {
    pub const fn new() -> Self {
        let (wake, zero) = (Wake { host_query: 0, query: 0, seconds: 0 }, Micros::ZERO);
        Self {
            wake,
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
    pub fn hear(&mut self, now: Micros, wake: Wake, window: Window, node: &mut NodeState) {
        if !self.is_awake(now) || self.awaited != wake.query {
            (self.awaited, self.until) =
                (wake.query, now + Micros::from_millis(1000) * wake.seconds);
            (self.copies_left, self.repeats_left) = (0, REPEATS);
            self.schedule(wake, COPIES, window, node);
        }
    }

    /// The wake frame to send again in the epoch of `host_query` that begins, and how often.
    pub fn take_repeat(&mut self, host_query: u8) -> Option<(Wake, u8)> {
        let is_due = self.wake.host_query == host_query && self.copies_left == 0;
        self.repeats_left = self.repeats_left.checked_sub(1).filter(|_| is_due)?;
        Some((self.wake, COPIES))
    }

    /// Plans so many `copies` of `wake`, unless another is still to be sent.
    pub fn schedule(&mut self, wake: Wake, copies: u8, window: Window, node: &mut NodeState) {
        if self.copies_left == 0 {
            // Many neighbours each send fewer copies, so that about as many go out as the window holds.
            let (room, contenders) =
                (window.lasts / node.radio.brief_frame(), u32::from(window.contenders) + 1);
            let copies =
                (room.saturating_add(node.below(contenders)) / contenders).min(copies.into()) as u8;
            self.spacing = window.lasts / Micros(copies.max(1).into());
            let due = window.opens + node.jitter(Micros(self.spacing.into()));
            (self.wake, self.due, self.copies_left) = (wake, due, copies);
        }
    }

    /// Notes that the query with `short_id` has come, or has ended.
    pub fn found(&mut self, short_id: u8) {
        if self.awaited == short_id {
            self.until = Micros::ZERO;
        }
    }

    pub fn add_deadlines(&self, next: &mut NextDeadline) {
        next.consider(self.until);
        next.consider(self.due);
    }

    /// The wake frame to send now, if any.
    pub fn poll(&self, now: Micros) -> Option<Wake> {
        (self.copies_left > 0 && self.due <= now).then_some(self.wake)
    }

    pub fn sent(&mut self, node: &mut NodeState) {
        self.copies_left -= 1;
        if self.copies_left > 0 {
            // Copies that collided once should not do so again.
            self.due +=
                Micros((self.spacing / 2).into()) + node.jitter(Micros(self.spacing.into()));
        }
    }
}
