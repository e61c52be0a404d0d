//! One mote's timetable for one epoch: when its radio is on, and when it speaks.

use core::ops::Range;

use super::context::Context;
use super::stored_plan::StoredPlan;
use crate::{Epoch, Micros, Ring};

/// A mote listens through the slots of this many rings beyond its own. Links that skip a ring are
/// common where loss shaped the flood.
const OUTER_RINGS_HEARD: u32 = 1;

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
    /// Lays out the epoch that begins at `start`. With `awaits_inner`, the radio stays on through
    /// the slot of the next ring in.
    pub fn new(
        epoch: Epoch,
        start: Micros,
        ring: Ring,
        awaits_inner: bool,
        plan: &StoredPlan,
        context: &mut Context,
    ) -> Self {
        let schedule = &plan.schedule;
        let slot = start + schedule.slot_of(ring);
        let burst = context.radio.airtime(plan.frame_bytes) * plan.page_count().into();
        // A fresh turn each epoch means that no mote is always the last, which nobody overhears.
        let turn =
            if ring == Ring::ROOT { slot } else { slot + context.jitter(schedule.slot - burst) };
        let replies_end = turn + burst + context.radio.brief_window();
        let end =
            if awaits_inner { replies_end.max(slot + schedule.slot * 2) } else { replies_end };
        let own_stop_window = start + stop_window_of(ring, context);
        Self {
            epoch,
            stop_window: own_stop_window - context.radio.brief_window()..own_stop_window,
            report_window: slot - schedule.slot * OUTER_RINGS_HEARD..end,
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
