//! The flood that a wake-up has told the mote to listen for. Until it begins, the mote sleeps on.

use core::ops::Range;

use crate::node::deadline::NextDeadline;
use crate::{Micros, QueryId, RadioProfile, Schedule, WakeUp};

pub struct Rendezvous {
    /// The latest wake-up, with the start of its flood on the mote's clock.
    latest: Option<(WakeUp, Micros)>,
    /// When to listen, unless the plan has come.
    listening: Option<Range<Micros>>,
}

impl Rendezvous {
    pub const fn new() -> Self {
        Self { latest: None, listening: None }
    }

    /// The query of the latest wake-up.
    pub fn query(&self) -> Option<QueryId> {
        self.latest.map(|(wake_up, _)| wake_up.query)
    }

    /// Takes a `wake_up` that `began` then.
    pub fn set(&mut self, began: Micros, wake_up: WakeUp, radio: &RadioProfile) {
        let flood_at = began + wake_up.flood_in;
        let early = Schedule::drift_in(wake_up.flood_in) + radio.slack;
        self.latest = Some((wake_up, flood_at));
        self.listening = Some(flood_at - early..flood_at + wake_up.listen_for);
    }

    /// The wake-up as the mote would send it `now`, unless it is too late to be of use.
    pub fn wake_up(&self, now: Micros) -> Option<WakeUp> {
        let (wake_up, flood_at) = self.latest?;
        let is_of_use = now < flood_at || wake_up.is_lasting && now < flood_at + wake_up.listen_for;
        is_of_use.then_some(WakeUp { flood_in: flood_at - now, ..wake_up })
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
    }
}
