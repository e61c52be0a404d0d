//! The flood that a wake-up has told the mote to listen for. Until it begins, the mote sleeps on.

use core::ops::Range;

use crate::node::deadline::NextDeadline;
use crate::{Micros, QueryId, RadioProfile, Schedule, SniffRate, WakeUp};

pub struct Rendezvous {
    /// The latest wake-up, with the start of its flood on the mote's clock.
    latest: Option<(WakeUp, Micros)>,
    /// When to listen, unless the plan has come.
    listening: Option<Range<Micros>>,
    relay: Relay,
}

/// How far the mote has got in passing the latest wake-up on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Relay {
    Planned,
    /// It has sent it, and repeats it at this time unless a neighbour is heard to send it too.
    Unconfirmed(Micros),
    /// No neighbour was heard to send it, so the mote sends it again.
    Repeating,
    Done,
}

impl Rendezvous {
    pub const fn new() -> Self {
        Self { latest: None, listening: None, relay: Relay::Done }
    }

    /// The query of the latest wake-up.
    pub fn query(&self) -> Option<QueryId> {
        self.latest.map(|(wake_up, _)| wake_up.query)
    }

    /// Takes a `wake_up` that `began` then.
    pub fn set(&mut self, began: Micros, wake_up: WakeUp, radio: &RadioProfile) {
        let flood_at = began + wake_up.flood_in;
        let early = Schedule::drift_in(wake_up.flood_in) + radio.slack;
        (self.latest, self.relay) = (Some((wake_up, flood_at)), Relay::Planned);
        self.listening = Some(flood_at - early..flood_at + wake_up.listen_for);
    }

    /// The wake-up as the mote would send it `now`, unless it is too late to be of use.
    pub fn wake_up(&self, now: Micros) -> Option<WakeUp> {
        let (wake_up, flood_at) = self.latest?;
        let is_of_use = now < flood_at || wake_up.is_lasting && now < flood_at + wake_up.listen_for;
        is_of_use.then_some(WakeUp { flood_in: flood_at - now, ..wake_up })
    }

    /// Whether a relay that `ends` then is of use. A repeat is seldom needed, so it must not disturb the flood.
    pub fn is_worth_relaying(&self, ends: Micros) -> bool {
        let is_in_time =
            |wake_up: WakeUp| self.relay != Relay::Repeating || wake_up.flood_in > Micros::ZERO;
        self.wake_up(ends).is_some_and(is_in_time)
    }

    /// Notes that the mote has begun to relay the wake-up. A neighbour should have done so too `by` then.
    pub fn note_relayed(&mut self, by: Micros) {
        if self.relay == Relay::Planned {
            self.relay = Relay::Unconfirmed(by);
        }
    }

    /// Notes a neighbour's `wake_up`.
    pub fn hear(&mut self, now: Micros, wake_up: WakeUp, radio: &RadioProfile) {
        let Relay::Unconfirmed(repeat_at) = self.relay else { return };
        // One that is relayed beside the mote's own may share its fate. Only a short preamble is cheap
        // enough to repeat for that.
        let is_beside = now + wake_up.rate.hop(radio) < repeat_at;
        if self.query() == Some(wake_up.query) && !(is_beside && wake_up.rate == SniffRate::Quick) {
            self.relay = Relay::Done;
        }
    }

    /// The wake-up and the start of its flood, if it is time to repeat it. A preamble that the mote
    /// could not hear may have destroyed all of its frames, and they may have been the only way onward.
    pub fn take_repeat(&mut self, now: Micros) -> Option<(WakeUp, Micros)> {
        if !matches!(self.relay, Relay::Unconfirmed(repeat_at) if repeat_at <= now) {
            return None;
        }
        self.relay = Relay::Repeating;
        self.latest
    }

    /// Notes that the mote has `query`, or knows it to be over.
    pub fn found(&mut self, query: QueryId) {
        if self.query() == Some(query) {
            self.listening = None;
        }
    }

    /// Whether the mote waits for a flood.
    pub fn is_pending(&self) -> bool {
        self.listening.is_some()
    }

    /// Whether the flood of a lasting query has just passed the mote by.
    pub fn take_missed(&mut self, now: Micros) -> bool {
        self.listening.take_if(|listening| listening.end <= now).is_some()
            && self.latest.is_some_and(|(wake_up, _)| wake_up.is_lasting)
    }

    pub fn is_listening(&self, now: Micros) -> bool {
        self.listening.as_ref().is_some_and(|listening| listening.contains(&now))
    }

    pub fn add_deadlines(&self, next: &mut NextDeadline) {
        if let Some(listening) = &self.listening {
            next.consider(listening.start);
            next.consider(listening.end);
        }
        if let Relay::Unconfirmed(repeat_at) = self.relay {
            next.consider(repeat_at);
        }
    }
}
