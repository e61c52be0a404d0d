//! One mote's timetable for one epoch: when its radio is on, and when it speaks. Times are ages.

use core::ops::Range;

use super::rank_estimator::{ListenMode, REACH};
use crate::node::deadline::NextDeadline;
use crate::node::execution::StoredPlan;
use crate::node::position::RingPosition;
use crate::node::state::NodeState;
use crate::node::timesync::QueryClock;
use crate::{Epoch, Micros, Ring, Schedule};

/// The root has no neighbour in its ring to make up for what it misses, so it listens to this many
/// rings. Other motes listen to the next ring out, and as far as a mote keeps from a neighbour.
const RINGS_HEARD_BY_ROOT: u32 = 4;

/// How many 16ths of a slot's room are left to chance. Rank orders the turns in the rest.
const SPREAD: u32 = 1;

/// The same where frames collide, and motes of one rank need the room.
const SPREAD_APART: u32 = 8;

/// A share with room for fewer reports than this loses more by collisions than order gains.
const FEWEST_TURNS_APART: u32 = 32;

pub struct EpochSchedule {
    pub epoch: Epoch,
    /// How far the neighbours' clocks may be from the mote's own.
    pub tolerance: Micros,
    /// Whether a mote that the synopses should stand for was left out of them.
    pub out_of_range: bool,
    /// Whether an inner ring has given the time in this epoch.
    pub has_time: bool,
    /// When the next ring in would pass on a stop.
    stop_window: Range<Micros>,
    /// From the first neighbour's report to the last reply that the mote's own may draw.
    pub report_window: Range<Micros>,
    inner_window: Range<Micros>,
    listen: ListenMode,
    pub turn: Micros,
    copies: u8,
    pages_sent: u8,
    /// Where the next frame of groups begins.
    pub next_group: u16,
}

/// What a mote's rank estimator and clock ask of it in an epoch.
pub struct EpochParams {
    /// How many times it sends each page.
    pub copies: u8,
    /// Whether others may share its ring, so that it must leave its turn to chance.
    pub has_peers: bool,
    pub listen: ListenMode,
    /// How many rings inward stops and the time come from.
    pub upstream_rings: u32,
    /// How far the neighbours' clocks may be from the mote's own.
    pub tolerance: Micros,
}

impl EpochParams {
    /// The usual ones of a mote other than a root: it sends once, and its upstream neighbours are
    /// in the next ring.
    pub fn new(epoch: Epoch, listen: ListenMode, clock: &QueryClock, schedule: &Schedule) -> Self {
        let least =
            if clock.needs_sync(epoch, schedule) { ListenMode::ForTime } else { ListenMode::None };
        let tolerance = clock.tolerance(epoch, schedule);
        Self { copies: 1, has_peers: true, listen: listen.max(least), upstream_rings: 1, tolerance }
    }
}

impl EpochSchedule {
    pub fn new(
        epoch: Epoch,
        position: RingPosition,
        EpochParams { copies, has_peers, listen, upstream_rings, tolerance }: EpochParams,
        plan: &StoredPlan,
        node: &mut NodeState,
    ) -> Self {
        let (ring, schedule) = (position.place.ring, &plan.schedule);
        let start = schedule.start_of(epoch);
        let slot = start + schedule.slot_of(ring);
        let part = Micros((schedule.slot - schedule.guard - plan.burst).0.max(0) / 16);
        let parts = if node.radio.collides {
            (plan.burst * FEWEST_TURNS_APART / part.max(Micros(1))).clamp(SPREAD_APART, 16)
        } else {
            SPREAD
        };
        let earliest_turn = |farther: i32| {
            let (ring, steps) = (position.rank() + farther).split();
            let lateness = (16 - parts) * u32::from(u8::MAX - steps);
            start + schedule.slot_of(ring) + Micros((part * lateness).0 / 256)
        };
        let delay = if has_peers { node.jitter(part * parts) } else { Micros::ZERO };
        let (turn, first_report) = if ring == Ring::ROOT {
            (slot + delay, slot - schedule.slot * RINGS_HEARD_BY_ROOT)
        } else {
            let turn = slot.max(earliest_turn(0) + delay - plan.burst * (copies - 1).into());
            (turn, earliest_turn(REACH).min(slot - schedule.slot))
        };
        // A report that a busy channel holds up is still of use to the later half of the next ring.
        let last_chance = slot + schedule.slot + Micros(schedule.slot.0 / 2);
        let end_of_slots_inward = |rings: u32| slot + schedule.slot * (rings + 1) + tolerance;
        let end_of_reach = earliest_turn(-REACH) + part * parts + plan.burst + tolerance;
        let stops_of = |rings_inward: u32| {
            let inner = Ring(ring.0.saturating_sub(rings_inward as u16));
            start + schedule.stop_window_of(inner, &node.radio)
        };
        Self {
            epoch,
            tolerance,
            out_of_range: false,
            has_time: false,
            stop_window: if ring == Ring::ROOT {
                start..start
            } else {
                stops_of(upstream_rings) - tolerance
                    ..stops_of(1) + node.radio.brief_window() + tolerance
            },
            report_window: first_report - tolerance..last_chance,
            inner_window: match listen {
                ListenMode::None => start..start,
                ListenMode::ForTime => {
                    slot + schedule.slot - tolerance..end_of_slots_inward(upstream_rings)
                }
                ListenMode::Probe => turn..end_of_reach,
                ListenMode::FirstProbe => turn..end_of_reach.max(end_of_slots_inward(1)),
                ListenMode::AllRings => turn..end_of_slots_inward(ring.0.into()),
            },
            listen,
            turn,
            copies,
            pages_sent: 0,
            next_group: 0,
        }
    }

    /// Whether what is fused now still goes out in this epoch.
    pub fn is_gathering(&self) -> bool {
        self.pages_sent == 0 && self.next_group == 0
    }

    pub fn is_listening(&self, age: Micros) -> bool {
        self.windows().iter().any(|window| window.contains(&age))
    }

    pub fn add_deadlines(&self, next: &mut NextDeadline) {
        for window in &self.windows() {
            next.consider(window.start);
            next.consider(window.end);
        }
        next.consider(self.turn);
    }

    pub fn probe_all_rings(&mut self, schedule: &Schedule) {
        self.listen = ListenMode::AllRings;
        self.inner_window = self.turn..schedule.start_of(self.epoch.next());
    }

    /// Notes that an inner ring has been heard, and tells whether the mote was only waiting for that.
    pub fn end_wait_for_time(&mut self) -> bool {
        let ends = self.listen == ListenMode::ForTime;
        if ends {
            (self.listen, self.inner_window.end) = (ListenMode::None, self.inner_window.start);
        }
        ends
    }

    /// The page to send now, if any. A mote that slept through its window sends nothing.
    pub fn page_due(&self, age: Micros, pages: u8) -> Option<u8> {
        let is_due = (self.turn..self.report_window.end).contains(&age);
        let page = self.pages_sent.checked_sub(pages).unwrap_or(self.pages_sent);
        (is_due && self.pages_sent < pages * self.copies).then_some(page)
    }

    /// Notes that a frame went out. After the last, the mote listens until `replies_end`.
    pub fn sent(&mut self, pages: u8, next_group: u16, replies_end: Micros) {
        self.next_group = next_group;
        self.pages_sent += u8::from(next_group == 0);
        if self.pages_sent == pages * self.copies {
            self.report_window.end = replies_end;
        }
    }

    fn windows(&self) -> [&Range<Micros>; 3] {
        [&self.stop_window, &self.report_window, &self.inner_window]
    }
}
