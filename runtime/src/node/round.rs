//! One mote's timetable for one epoch: when its radio is on, and when it speaks. Times are ages.

use core::ops::Range;

use super::bearings::Vigil;
use super::context::Context;
use super::footing::Footing;
use super::stored_plan::StoredPlan;
use crate::{Epoch, Micros, Ring, Schedule};

/// The root has no neighbour in its ring to make up for what it misses, so it listens to this many
/// rings. Other motes listen to one beyond their own.
const RINGS_HEARD_BY_ROOT: u32 = 3;

pub(super) struct Round {
    pub epoch: Epoch,
    /// How far the neighbours' clocks may be from the mote's own.
    pub leeway: Micros,
    /// Whether a mote that the synopses should stand for was left out of them.
    pub misfit: bool,
    /// Whether an inner ring has given the time in this epoch.
    pub has_time: bool,
    /// When the next ring in would pass on a stop.
    stop_window: Range<Micros>,
    /// From the first neighbour's report to the last reply that the mote's own may draw.
    report_window: Range<Micros>,
    inner_window: Range<Micros>,
    vigil: Vigil,
    turn: Micros,
    pages_sent: u8,
}

impl Round {
    pub fn new(
        epoch: Epoch,
        footing: Footing,
        vigil: Vigil,
        leeway: Micros,
        plan: &StoredPlan,
        context: &mut Context,
    ) -> Self {
        let (ring, schedule) = (footing.place.ring, &plan.schedule);
        let start = schedule.start_of(epoch);
        let slot = start + schedule.slot_of(ring);
        let (turn, rings_heard) = if ring == Ring::ROOT {
            (slot, RINGS_HEARD_BY_ROOT)
        } else {
            let room = schedule.slot - schedule.guard - plan.burst;
            (slot + footing.turn_within(room, plan.len(), context), 1)
        };
        // A report that a busy channel holds up is still of use to the later half of the next ring.
        let last_chance = slot + schedule.slot + Micros(schedule.slot.0 / 2);
        let inner_slots =
            |rings: u32| slot + schedule.slot - leeway..slot + schedule.slot * (rings + 1) + leeway;
        let stop_window = match ring.0.checked_sub(1) {
            Some(inner) => {
                let opens = start + stop_window_of(Ring(inner), schedule, context);
                opens - leeway..opens + context.radio.brief_window() + leeway
            }
            None => start..start,
        };
        Self {
            epoch,
            leeway,
            misfit: false,
            has_time: false,
            stop_window,
            report_window: slot - schedule.slot * rings_heard - leeway..last_chance,
            inner_window: match vigil {
                Vigil::None => start..start,
                Vigil::NextRing => inner_slots(1),
                Vigil::AllRings => inner_slots(ring.0.into()),
            },
            vigil,
            turn,
            pages_sent: 0,
        }
    }

    /// Whether what is fused now still goes out in this epoch.
    pub fn is_gathering(&self) -> bool {
        self.pages_sent == 0
    }

    /// Whether the mote has gone too long without the time for others to rely on it.
    pub fn is_adrift(&self, schedule: &Schedule) -> bool {
        self.leeway > schedule.guard * 2
    }

    pub fn is_listening(&self, age: Micros) -> bool {
        self.windows().iter().any(|window| window.contains(&age))
    }

    pub fn deadlines(&self) -> impl Iterator<Item = Micros> {
        self.windows().into_iter().flat_map(|window| [window.start, window.end]).chain([self.turn])
    }

    /// Notes that the next ring in has been heard, and tells whether that ends a vigil.
    pub fn end_short_vigil(&mut self) -> bool {
        let ends = self.vigil == Vigil::NextRing;
        if ends {
            (self.vigil, self.inner_window.end) = (Vigil::None, self.inner_window.start);
        }
        ends
    }

    /// The page to send now, if any. A mote that slept through its window sends nothing.
    pub fn page_due(&self, age: Micros, pages: u8) -> Option<u8> {
        let is_due = (self.turn..self.report_window.end).contains(&age) && self.pages_sent < pages;
        is_due.then_some(self.pages_sent)
    }

    /// Notes that a page went out. After the last, the mote listens until `replies_end`.
    pub fn sent(&mut self, pages: u8, replies_end: Micros) {
        self.pages_sent += 1;
        if self.pages_sent == pages {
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

/// When `ring` passes on a stop, from the start of an epoch.
pub(super) fn stop_window_of(ring: Ring, schedule: &Schedule, context: &Context) -> Micros {
    schedule.guard + (context.radio.brief_window() + schedule.guard) * ring.0.into()
}
