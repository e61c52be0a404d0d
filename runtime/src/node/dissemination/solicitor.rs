//! When a mote asks its neighbours what they run. This is a Trickle timer (RFC 6206).
//!
//! A mote that lacks something asks soon, and then at intervals that double. Any other does so seldom,
//! in case it or a neighbour has slept through a flood. It skips its turn if enough others have asked.

use crate::node::state::NodeState;
use crate::{Micros, SniffRate};

/// The first interval of a mote that lacks something, and of one that does not.
const URGENT_INTERVAL: Micros = Micros::from_millis(20_000);
const ROUTINE_INTERVAL: Micros = Micros::from_millis(4 * 3_600_000);

/// The intervals of a mote that has a query and no route grow no longer than this.
const LONGEST_SEARCH_INTERVAL: Micros = Micros::from_millis(3_600_000);

/// So many solicitations by neighbours in one interval make the mote's own needless.
const ENOUGH: u8 = 3;

/// How often a mote asks after a preamble that no frame has followed.
const ENQUIRIES: u8 = 3;

pub struct Solicitor {
    /// Zero before the first call.
    interval: Micros,
    interval_ends: Micros,
    /// The mote's turn in this interval, or else the interval's end.
    due: Micros,
    heard: u8,
    /// The turns until the mote takes it that it lacks nothing, if it only suspects so.
    turns_left: Option<u8>,
    /// When the mote or a neighbour last asked.
    asked_at: Micros,
}

impl Solicitor {
    pub const fn new() -> Self {
        // The first interval begins once the clock runs, which an emulated board's does not as it boots.
        let (never, start) = (Micros::LONG_AGO, Micros(1));
        Self {
            interval: Micros::ZERO,
            interval_ends: start,
            due: start,
            heard: 0,
            turns_left: None,
            asked_at: never,
        }
    }

    /// Whether the mote has lately found that it lacks something.
    pub fn is_urgent(&self) -> bool {
        Micros::ZERO < self.interval && self.interval < ROUTINE_INTERVAL
    }

    /// Has the mote ask `at` that time, and soon again.
    pub fn hurry(&mut self, at: Micros) {
        (self.interval, self.interval_ends) = (URGENT_INTERVAL.part(2), at + Micros(1));
        (self.due, self.heard, self.turns_left) = (at, 0, None);
    }

    /// Has it ask `now` and a few times more, on a sign that may mean nothing.
    pub fn enquire(&mut self, now: Micros) {
        self.hurry(now);
        self.turns_left = Some(ENQUIRIES);
    }

    /// Has it ask soon, though not at once.
    pub fn search(&mut self, now: Micros, node: &mut NodeState) {
        self.turns_left = None;
        self.begin(now, URGENT_INTERVAL, node);
    }

    /// Notes that the mote lacks nothing that it knows of.
    pub fn relax(&mut self, now: Micros, node: &mut NodeState) {
        self.turns_left = None;
        self.begin(now, ROUTINE_INTERVAL, node);
    }

    /// Notes that the mote's last query has ended. Another often follows at once, so the mote asks one
    /// time while neighbours still sniff quickly, in case it sleeps through the wake-up for that.
    pub fn expect_query(&mut self, now: Micros, node: &mut NodeState) {
        self.relax(now, node);
        let wait = SniffRate::QUICK_SPAN.part(3);
        (self.due, self.asked_at) = (now + wait + node.control_jitter(wait), Micros::LONG_AGO);
    }

    /// Notes a solicitation, and tells whether it is the first of a control window that `lasts` so long.
    pub fn hear(&mut self, now: Micros, lasts: Micros) -> bool {
        let is_new = now > self.asked_at + lasts;
        if is_new {
            (self.asked_at, self.heard) = (now, self.heard.saturating_add(1));
        }
        is_new
    }

    /// Whether anybody near has asked of late.
    pub fn was_asked_lately(&self, now: Micros) -> bool {
        now < self.asked_at + LONGEST_SEARCH_INTERVAL
    }

    pub fn note_own(&mut self, now: Micros) {
        self.asked_at = now;
    }

    pub fn deadline(&self) -> Micros {
        self.due
    }

    /// Whether to ask now. The mote `is_searching` if it has a query and no route.
    pub fn poll(&mut self, now: Micros, is_searching: bool, node: &mut NodeState) -> bool {
        if self.due < self.interval_ends {
            self.due = self.interval_ends;
            self.turns_left = self.turns_left.map(|turns| turns.saturating_sub(1));
            return self.heard < ENOUGH;
        }
        if self.turns_left == Some(0) {
            self.relax(now, node);
            return false;
        }
        let doubled =
            if self.interval == Micros::ZERO { ROUTINE_INTERVAL } else { self.interval * 2 };
        self.begin(
            now,
            if is_searching { doubled.min(LONGEST_SEARCH_INTERVAL) } else { doubled },
            node,
        );
        false
    }

    fn begin(&mut self, now: Micros, interval: Micros, node: &mut NodeState) {
        (self.interval, self.interval_ends, self.heard) = (interval, now + interval, 0);
        self.due = now + interval.part(2) + node.control_jitter(interval.part(2));
    }
}
