//! The sleeper's side of low-power listening: following a preamble, and listening after it.
//!
//! A carrier is not authenticated, and a frame can be recorded and played again. So all the listening
//! that neighbours can cause is charged to a budget, which no noise and no replay can exceed.

use crate::node::deadline::NextDeadline;
use crate::node::state::NodeState;
use crate::{MIC_BYTES, Micros, RadioProfile, Sensing, SniffRate};

/// The budget grows by one part in this many of the time that passes, and holds at most this much.
const BUDGET_SHARE: u32 = 500;
const BUDGET: Micros = Micros::from_millis(30_000);

/// A carrier that lasts through so many sniffs is noise, or several preambles.
const MOST_SNIFFS: u8 = 160;

pub struct Sniffer {
    /// Until when the mote sniffs quickly.
    quick_until: Micros,
    /// Until when it listens for control frames.
    awake_until: Micros,
    /// When the budget will be full again.
    repaid_at: Micros,
    /// The next sniff that the node makes itself, and not its radio.
    sniff: Option<Sniff>,
    /// Whether no control frame has come since the end of the last preamble.
    is_unexplained: bool,
}

#[derive(Clone, Copy)]
struct Sniff {
    begins: Micros,
    ends: Micros,
    /// How many sniffs in a row have sensed a carrier before this one.
    hits: u8,
    has_carrier: bool,
}

impl Sniffer {
    pub const fn new() -> Self {
        let never = Micros::LONG_AGO;
        Self {
            quick_until: never,
            awake_until: never,
            repaid_at: never,
            sniff: None,
            is_unexplained: false,
        }
    }

    pub fn rate(&self, time: Micros) -> SniffRate {
        if time < self.quick_until { SniffRate::Quick } else { SniffRate::Slow }
    }

    /// Sniffs quickly for a while from `time` on, since one command is often followed by another.
    /// Only a command that is no replay may call this, as it also fills the budget.
    pub fn expect_commands(&mut self, time: Micros) {
        self.quick_until = self.quick_until.max(time + SniffRate::QUICK_SPAN);
        self.repaid_at = Micros::LONG_AGO;
    }

    /// Listens `until` then for a reason of the mote's own.
    pub fn stay_awake(&mut self, until: Micros) {
        self.awake_until = self.awake_until.max(until);
    }

    /// The same because of a neighbour, if the budget allows. Tells whether it does.
    pub fn stay_awake_if_affordable(&mut self, now: Micros, until: Micros) -> bool {
        let is_affordable = self.charge(now, (until - now.max(self.awake_until)).max(Micros::ZERO));
        if is_affordable {
            self.stay_awake(until);
        }
        is_affordable
    }

    /// Notes a control frame, which shows that the preamble is over.
    pub fn hear_control_frame(&mut self, now: Micros, radio: &RadioProfile) {
        if self.sniff.take_if(|sniff| sniff.hits > 0).is_some() {
            self.stay_awake_if_affordable(now, now + radio.relay_window());
        }
        self.is_unexplained = false;
    }

    /// Notes a carrier. If that `may_be_preamble`, further sniffs find out.
    pub fn handle_carrier(&mut self, now: Micros, may_be_preamble: bool, node: &NodeState) {
        match &mut self.sniff {
            Some(sniff) => sniff.has_carrier |= sniff.begins <= now,
            // A preamble that began while the mote listened may end before its next sniff.
            None if may_be_preamble || now == self.awake_until => self.follow(now, 1, node),
            None => {}
        }
    }

    /// Ends a sniff that is over. A radio that cannot sniff by itself `needs_sniffs` from the node.
    pub fn handle_timeout(&mut self, now: Micros, needs_sniffs: bool, node: &NodeState) {
        match self.sniff.take_if(|sniff| sniff.ends <= now) {
            Some(Sniff { hits, has_carrier: true, .. }) => self.follow(now, hits + 1, node),
            Some(Sniff { hits: SniffRate::CONFIRMING_SNIFFS.., .. }) => {
                self.is_unexplained =
                    self.stay_awake_if_affordable(now, now + node.radio.relay_window());
            }
            _ => {}
        }
        if needs_sniffs && self.sniff.is_none() {
            self.sniff = Some(Sniff::after(now, self.rate(now).interval(), 0, node));
        }
    }

    /// Whether the mote has just listened after a preamble and heard nothing.
    pub fn take_unexplained_preamble(&mut self, now: Micros) -> bool {
        now >= self.awake_until && core::mem::take(&mut self.is_unexplained)
    }

    pub fn is_listening(&self, now: Micros) -> bool {
        now < self.awake_until || self.sniff.is_some_and(|sniff| sniff.begins <= now)
    }

    pub fn add_deadlines(&self, next: &mut NextDeadline) {
        next.consider(self.quick_until);
        next.consider(self.awake_until);
        if let Some(sniff) = self.sniff {
            next.consider(sniff.begins);
            next.consider(sniff.ends);
        }
    }

    /// Plans the sniff after so many `hits`.
    fn follow(&mut self, now: Micros, hits: u8, node: &NodeState) {
        let is_confirmed = hits >= SniffRate::CONFIRMING_SNIFFS;
        let interval = if is_confirmed {
            node.radio.following_interval()
        } else {
            node.radio.confirming_interval()
        };
        let sniff = Sniff::after(now, interval, hits, node);
        if hits < MOST_SNIFFS && self.charge(now, sniff.ends - sniff.begins) {
            self.sniff = Some(sniff);
        }
    }

    fn charge(&mut self, now: Micros, listening: Micros) -> bool {
        let repaid_at = self.repaid_at.max(now) + listening.min(BUDGET) * BUDGET_SHARE;
        let is_affordable = repaid_at <= now + BUDGET * BUDGET_SHARE;
        if is_affordable {
            self.repaid_at = repaid_at;
        }
        is_affordable
    }
}

impl Sniff {
    /// The sniff that ends an `interval` from `now`.
    fn after(now: Micros, interval: Micros, hits: u8, node: &NodeState) -> Self {
        let lasts = match node.sensing {
            Sensing::Carrier => SniffRate::SNIFF_TIME,
            // It has to receive a whole filler.
            Sensing::Frames => SniffRate::SNIFF_TIME + node.radio.airtime(1 + MIC_BYTES) * 3,
        };
        let ends = now + interval.max(lasts);
        Self { begins: ends - lasts, ends, hits, has_carrier: false }
    }
}
