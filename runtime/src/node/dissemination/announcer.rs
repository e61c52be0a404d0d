//! Announcements: frames for all neighbours, after a preamble if those may be asleep.
//!
//! Preambles that overlap do no harm, but one would destroy the frames that follow another. So they
//! begin on a grid of times that neighbours share, one hop apart, and all control windows coincide.

use heapless::Vec;

use crate::limits::QUERIES;
use crate::node::deadline::NextDeadline;
use crate::node::state::NodeState;
use crate::{Micros, QueryId, SniffRate};

/// A mote may make so many announcements about its route at once, and then one in each such time.
const BUDGET: u32 = 24;
const TIME_PER_ANNOUNCEMENT: Micros = Micros::from_millis(600_000);

/// What an announcement is made of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Topics(u8);

impl Topics {
    pub const NONE: Self = Self(0);
    pub const WAKE_UP: Self = Self(1);
    pub const STOPS: Self = Self(2);
    pub const SOLICITATION: Self = Self(4);
    pub const BEACONS: Self = Self(8);

    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn has_any(self, of: Self) -> bool {
        self.0 & of.0 != 0
    }

    /// Whether a command of the station's is among them, which every mote relays alike.
    pub fn has_command(self) -> bool {
        self.has_any(Self::WAKE_UP.and(Self::STOPS))
    }
}

/// An announcement whose preamble has yet to begin.
#[derive(Clone, Copy)]
pub struct Announcement {
    pub topics: Topics,
    pub rate: SniffRate,
    /// When its preamble begins, or before it is planned any time on the grid.
    pub start: Micros,
    /// Whether it is better dropped than sent while neighbours send synopses.
    pub is_optional: bool,
}

impl Announcement {
    /// The time from its start until the end of its control window.
    pub fn hop(&self, node: &NodeState) -> Micros {
        let radio = &node.radio;
        let window =
            if self.topics.has_command() { radio.relay_window() } else { radio.control_window() };
        self.preamble(node) + window
    }

    fn preamble(&self, node: &NodeState) -> Micros {
        if node.uses_preambles() { self.rate.preamble(&node.radio) } else { Micros::ZERO }
    }
}

/// Copies of an announcement's frames, at random times in equal shares of a window.
#[derive(Clone, Copy)]
pub struct Burst {
    pub topics: Topics,
    pub copies: u8,
    /// So many copies go out whatever is heard. The others only until neighbours have sent `enough`
    /// frames of the same kind.
    pub required: u8,
    pub enough: u8,
}

#[derive(Clone, Copy)]
struct Sending {
    burst: Burst,
    due: Micros,
    share: Micros,
    share_ends: Micros,
    /// The place of the next frame in this copy.
    position: u8,
}

pub struct Announcer {
    /// The queries whose stops are to be announced.
    pub stops: Vec<QueryId, QUERIES>,
    /// The next announcement, and when it was first to begin.
    planned: Option<(Announcement, Micros)>,
    preamble_until: Micros,
    sending: Option<Sending>,
    /// When the budget will be full again.
    repaid_at: Micros,
}

impl Announcer {
    pub const fn new() -> Self {
        let never = Micros::LONG_AGO;
        Self {
            stops: Vec::new(),
            planned: None,
            preamble_until: never,
            sending: None,
            repaid_at: never,
        }
    }

    /// The topics of the announcement that has yet to begin.
    pub fn planned_topics(&self) -> Topics {
        self.planned.map_or(Topics::NONE, |(planned, _)| planned.topics)
    }

    /// How long that takes to cross a link.
    pub fn planned_hop(&self, node: &NodeState) -> Micros {
        self.planned.map_or(Micros::ZERO, |(planned, _)| planned.hop(node))
    }

    /// Plans `new` for the next time on its grid. It takes in one that was planned before.
    pub fn plan(&mut self, now: Micros, new: Announcement, node: &NodeState) {
        let old = self.planned.map_or(new, |(old, _)| old);
        // A command keeps to its own grid, and a wake-up before all.
        let leads = new.topics.has_any(Topics::WAKE_UP) || !old.topics.has_command();
        let topics = old.topics.and(new.topics);
        let is_optional = old.is_optional && new.is_optional;
        let mut merged = Announcement { topics, is_optional, ..if leads { new } else { old } };
        let affordable_at = self.repaid_at - TIME_PER_ANNOUNCEMENT * (BUDGET - 1);
        let earliest = if topics.has_command() { now } else { now.max(affordable_at) };
        merged.start =
            earliest + Micros((merged.start - earliest).0.rem_euclid(merged.hop(node).0));
        self.planned = Some((merged, merged.start));
    }

    /// Drops the planned announcement, unless it has a command.
    pub fn cancel(&mut self) {
        self.planned.take_if(|(planned, _)| !planned.topics.has_command());
    }

    pub fn drop_planned(&mut self) {
        self.planned = None;
    }

    /// The announcement that should begin by `now`, and when it was first to.
    pub fn due(&self, now: Micros) -> Option<(Announcement, Micros)> {
        self.planned.filter(|(planned, _)| planned.start <= now)
    }

    /// Moves it to the next time on its grid.
    pub fn postpone(&mut self, now: Micros, node: &NodeState) {
        if let Some((planned, _)) = &mut self.planned {
            let hop = planned.hop(node);
            planned.start = now + hop - Micros((now - planned.start).0 % hop.0);
        }
    }

    /// Begins its preamble, and gives the end of its control window.
    pub fn begin(&mut self, now: Micros, node: &mut NodeState) -> Option<Micros> {
        let (announcement, _) = self.planned.take()?;
        let topics = announcement.topics;
        if !topics.has_command() {
            self.repaid_at = self.repaid_at.max(now) + TIME_PER_ANNOUNCEMENT;
        }
        self.preamble_until = now + announcement.preamble(node);
        // By then every neighbour has noticed the preamble's end.
        let slack = node.radio.slack;
        let delay = node.radio.following_interval() + slack;
        let required =
            if topics.has_any(Topics::BEACONS.and(Topics::SOLICITATION)) { 4 } else { 2 };
        let burst = Burst { topics, copies: 8, required, enough: 3 };
        self.send(
            burst,
            self.preamble_until + delay,
            node.radio.relay_window() - delay - slack,
            node,
        );
        Some(now + announcement.hop(node))
    }

    /// Sends a `burst` to neighbours that are awake, in the window that `opens` then and `lasts` so long.
    pub fn send(&mut self, burst: Burst, opens: Micros, lasts: Micros, node: &mut NodeState) {
        let share = lasts.part(burst.copies.into());
        let due = opens + node.control_jitter(share);
        self.sending = Some(Sending { burst, due, share, share_ends: opens + share, position: 0 });
    }

    pub fn is_sending(&self) -> bool {
        self.sending.is_some()
    }

    pub fn is_sending_commands(&self) -> bool {
        self.sending.is_some_and(|sending| sending.burst.topics.has_command())
    }

    /// Notes a neighbour's frame about one of these `topics`.
    pub fn hear(&mut self, topics: Topics) {
        if let Some(Sending { burst, .. }) =
            self.sending.as_mut().filter(|one| one.burst.topics.has_any(topics))
        {
            burst.enough = burst.enough.saturating_sub(1);
        }
    }

    /// How much of the preamble is left.
    pub fn preamble_left(&self, now: Micros) -> Option<Micros> {
        (now < self.preamble_until).then(|| self.preamble_until - now)
    }

    /// The topics of the copy that is due, and the place of its next frame.
    pub fn poll(&mut self, now: Micros) -> Option<(Topics, u8)> {
        let Sending { burst, position, .. } = self.sending.filter(|sending| sending.due <= now)?;
        if position == 0 && burst.required == 0 && burst.enough == 0 {
            self.finish();
        }
        self.sending.map(|_| (burst.topics, position))
    }

    /// Notes that the frame at `position` has gone out.
    pub fn sent(&mut self, position: u8) {
        if let Some(sending) = &mut self.sending {
            sending.position = position + 1;
        }
    }

    /// Notes that the copy has no more frames.
    pub fn end_copy(&mut self, node: &mut NodeState) {
        let Some(sending) = &mut self.sending else { return };
        sending.burst.copies -= 1;
        sending.burst.required = sending.burst.required.saturating_sub(1);
        (sending.due, sending.position) =
            (sending.share_ends + node.control_jitter(sending.share), 0);
        sending.share_ends += sending.share;
        if sending.burst.copies == 0 {
            self.finish();
        }
    }

    pub fn add_deadlines(&self, next: &mut NextDeadline) {
        if let Some((planned, _)) = self.planned {
            next.consider(planned.start);
        }
        if let Some(sending) = self.sending {
            next.consider(sending.due);
        }
    }

    fn finish(&mut self) {
        let had_stops =
            self.sending.take().is_some_and(|sent| sent.burst.topics.has_any(Topics::STOPS));
        if had_stops && !self.planned_topics().has_any(Topics::STOPS) {
            self.stops.clear();
        }
    }
}
