//! One mote's timetable for one epoch: when its radio is on, and when it speaks. Times are ages.

use core::ops::Range;

use super::alarm::Alarm;
use super::bearings::{REACH, Vigil};
use super::context::Context;
use super::footing::{Footing, RING};
use super::stored_plan::StoredPlan;
use crate::{Epoch, Micros, Ring, Schedule};

/// The root has no neighbour in its ring to make up for what it misses, so it listens to this many
/// rings. Other motes listen to the next ring out, and as far as a mote keeps from a neighbour.
const RINGS_HEARD_BY_ROOT: u32 = 4;

/// How many 16ths of a slot's room are left to chance. Distance orders the turns in the rest.
const SPREAD: u32 = 1;

/// The same where frames collide, and motes at one distance need the room.
const SPREAD_APART: u32 = 8;

/// A share with room for fewer reports than this loses more by collisions than order gains.
const FEWEST_TURNS_APART: u32 = 32;

pub(super) struct Round {
    pub epoch: Epoch,
    /// How far the neighbours' clocks may be from the mote's own.
    pub leeway: Micros,
    /// Whether a mote that the synopses should stand for was left out of them.
    pub out_of_range: bool,
    /// Whether an inner ring has given the time in this epoch.
    pub has_time: bool,
    /// When the next ring in would pass on a stop.
    stop_window: Range<Micros>,
    /// From the first neighbour's report to the last reply that the mote's own may draw.
    report_window: Range<Micros>,
    inner_window: Range<Micros>,
    vigil: Vigil,
    pub turn: Micros,
    copies: u8,
    pages_sent: u8,
    /// Where the next frame of groups begins.
    pub next_group: u16,
}

/// What a mote's bearings and clock ask of it in an epoch.
pub(super) struct Duties {
    /// How many times it sends each page.
    pub copies: u8,
    /// Whether others may share its ring, so that it must leave its turn to chance.
    pub has_peers: bool,
    pub vigil: Vigil,
    /// How many rings inward stops and the time come from.
    pub rings: u32,
    /// How far the neighbours' clocks may be from the mote's own.
    pub leeway: Micros,
}

impl Round {
    pub fn new(
        epoch: Epoch,
        footing: Footing,
        Duties { copies, has_peers, vigil, rings, leeway }: Duties,
        plan: &StoredPlan,
        context: &mut Context,
    ) -> Self {
        let (ring, schedule) = (footing.place.ring, &plan.schedule);
        let start = schedule.start_of(epoch);
        let slot = start + schedule.slot_of(ring);
        let part = Micros((schedule.slot - schedule.guard - plan.burst).0.max(0) >> 4);
        let parts = if context.radio.collides {
            (plan.burst * FEWEST_TURNS_APART / part.max(Micros(1))).clamp(SPREAD_APART, 16)
        } else {
            SPREAD
        };
        let earliest_turn = |farther: i32| {
            let distance = (footing.distance() + farther).max(0);
            let lateness = (16 - parts) * (RING - 1 - distance % RING) as u32;
            start
                + schedule.slot_of(Ring((distance / RING) as u16))
                + Micros((part * lateness).0 >> 8)
        };
        let delay = if has_peers { context.jitter(part * parts) } else { Micros::ZERO };
        let (turn, first_report) = if ring == Ring::ROOT {
            (slot + delay, slot - schedule.slot * RINGS_HEARD_BY_ROOT)
        } else {
            let turn = slot.max(earliest_turn(0) + delay - plan.burst * (copies - 1).into());
            (turn, earliest_turn(REACH).min(slot - schedule.slot))
        };
        // A report that a busy channel holds up is still of use to the later half of the next ring.
        let last_chance = slot + schedule.slot + Micros(schedule.slot.0 >> 1);
        let end_of_slots_inward = |rings: u32| slot + schedule.slot * (rings + 1) + leeway;
        let end_of_reach = earliest_turn(-REACH) + part * parts + plan.burst + leeway;
        let stops_of = |rings_inward: u32| {
            let inner = Ring(ring.0.saturating_sub(rings_inward as u16));
            start + schedule.stop_window_of(inner, &context.radio)
        };
        Self {
            epoch,
            leeway,
            out_of_range: false,
            has_time: false,
            stop_window: if ring == Ring::ROOT {
                start..start
            } else {
                stops_of(rings) - leeway..stops_of(1) + context.radio.brief_window() + leeway
            },
            report_window: first_report - leeway..last_chance,
            inner_window: match vigil {
                Vigil::None => start..start,
                Vigil::ForTime => slot + schedule.slot - leeway..end_of_slots_inward(rings),
                Vigil::Watch => turn..end_of_reach,
                Vigil::FirstWatch => turn..end_of_reach.max(end_of_slots_inward(1)),
                Vigil::AllRings => turn..end_of_slots_inward(ring.0.into()),
            },
            vigil,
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

    /// Whether the mote has gone too long without the time for others to rely on it.
    pub fn is_adrift(&self, schedule: &Schedule) -> bool {
        self.leeway > schedule.guard * 2
    }

    pub fn is_listening(&self, age: Micros) -> bool {
        self.windows().iter().any(|window| window.contains(&age))
    }

    pub fn set(&self, alarm: &mut Alarm) {
        for window in &self.windows() {
            alarm.consider(window.start);
            alarm.consider(window.end);
        }
        alarm.consider(self.turn);
    }

    pub fn watch_all_rings(&mut self, schedule: &Schedule) {
        self.vigil = Vigil::AllRings;
        self.inner_window = self.turn..schedule.start_of(self.epoch.next());
    }

    /// Notes that an inner ring has been heard, and tells whether that ends a vigil.
    pub fn end_short_vigil(&mut self) -> bool {
        let ends = self.vigil == Vigil::ForTime;
        if ends {
            (self.vigil, self.inner_window.end) = (Vigil::None, self.inner_window.start);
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

#[cfg(feature = "baselines")]
impl Round {
    /// From the mote's turn to its last chance.
    pub fn speaking_time(&self) -> Range<Micros> {
        self.turn..self.report_window.end
    }

    /// Keeps only the windows for stops and for the time.
    pub fn leave_reports_to_route(&mut self) {
        self.report_window.end = self.report_window.start;
    }
}
