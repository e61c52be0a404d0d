//! One mote's timetable for one epoch: when its radio is on, and when it speaks.

use core::ops::Range;

use super::context::Context;
use super::footing::{Footing, GRADES};
use super::stored_plan::StoredPlan;
use crate::{Epoch, Micros, Ring};

/// The root has no neighbour in its ring to make up for what it misses, so it listens to this many
/// rings. Other motes listen to one beyond their own.
const RINGS_HEARD_BY_ROOT: u32 = 3;

pub(super) struct Round {
    pub epoch: Epoch,
    /// When the next ring in would pass on a stop.
    stop_window: Range<Micros>,
    /// From the first neighbour's report to the last reply that the mote's own may draw.
    report_window: Range<Micros>,
    turn: Micros,
    pages_sent: u8,
}

impl Round {
    /// Lays out the epoch that begins at `start`. After the mote's own slot, its radio stays on
    /// through those of `inner_rings` more.
    pub fn new(
        epoch: Epoch,
        start: Micros,
        footing: Footing,
        inner_rings: u16,
        plan: &StoredPlan,
        context: &mut Context,
    ) -> Self {
        let (ring, schedule) = (footing.place.ring, &plan.schedule);
        let slot = start + schedule.slot_of(ring);
        let burst = context.radio.airtime(plan.frame_bytes) * plan.page_count().into();
        let (turn, rings_heard) = if ring == Ring::ROOT {
            (slot, RINGS_HEARD_BY_ROOT)
        } else {
            let part = Micros((schedule.slot - burst).0.max(0) / i64::from(GRADES));
            (slot + part * footing.grade(plan.bytes().len()).into() + context.jitter(part), 1)
        };
        let replies_end = turn + burst + context.radio.brief_window();
        let inner_slots_end = slot + schedule.slot * (u32::from(inner_rings) + 1);
        let end = if inner_rings > 0 { replies_end.max(inner_slots_end) } else { replies_end };
        let own_stop_window = start + stop_window_of(ring, context);
        Self {
            epoch,
            stop_window: own_stop_window - context.radio.brief_window()..own_stop_window,
            report_window: slot - schedule.slot * rings_heard..end,
            turn,
            pages_sent: 0,
        }
    }

    /// Whether what is fused now still goes out in this epoch.
    pub fn is_gathering(&self) -> bool {
        self.pages_sent == 0
    }

    pub fn is_listening(&self, now: Micros) -> bool {
        self.stop_window.contains(&now) || self.report_window.contains(&now)
    }

    pub fn deadlines(&self) -> [Micros; 5] {
        let (stops, reports) = (&self.stop_window, &self.report_window);
        [stops.start, stops.end, reports.start, self.turn, reports.end]
    }

    /// The page to send now, if any. A mote that slept through its window sends nothing.
    pub fn poll_page(&mut self, now: Micros, pages: u8) -> Option<u8> {
        let is_due = (self.turn..self.report_window.end).contains(&now) && self.pages_sent < pages;
        is_due.then(|| {
            self.pages_sent += 1;
            self.pages_sent - 1
        })
    }
}

/// When `ring` passes on a stop, from the start of an epoch.
pub(super) fn stop_window_of(ring: Ring, context: &Context) -> Micros {
    context.radio.brief_window() * ring.0.into()
}
