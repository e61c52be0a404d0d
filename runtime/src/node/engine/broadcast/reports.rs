//! Fusing the reports that a mote overhears, and writing its own.

use super::{BroadcastEngine, EpochSchedule};
use crate::node::engine::EngineContext;
use crate::node::execution::{Memory, Reception, StoredPlan};
use crate::node::mac::{Purpose, Transmit};
use crate::node::timesync::is_unsynchronised;
use crate::{Frame, Grouping, Micros, REPORT_HEADER_BYTES, Report, Written};

impl BroadcastEngine {
    /// Fuses any report of this epoch that comes before the mote's own, from whatever ring.
    pub(super) fn fuse(
        &mut self,
        report: Report,
        heard: &mut Reception<'_>,
        mut memory: Memory<'_>,
        plan: &StoredPlan,
    ) -> Option<()> {
        let current =
            self.current.as_mut().filter(|current| current.epoch.short_id() == report.epoch)?;
        if !self
            .position
            .place
            .ring
            .nearest(report.ring)
            .is_some_and(|ring| self.link_check.ignores(ring))
        {
            self.estimator.hear(report, self.position);
        }
        if !current.is_gathering() {
            return None;
        }
        if report.degraded {
            self.estimator.take_warning();
            current.probe_all_rings(&plan.schedule);
        }
        memory.fuse(plan, report.page, heard)?;
        current.out_of_range |= report.out_of_range;
        Some(())
    }

    /// Shows the link check a report from an inner ring, and tells whether that calls for a request.
    pub(super) fn check_link(
        &mut self,
        report: Report,
        cx: &mut EngineContext<'_>,
    ) -> Option<bool> {
        let own = self.position.place;
        let ring = own.ring.nearest(report.ring).filter(|&ring| ring < own.ring)?;
        let is_news = self.current.as_ref()?.epoch.short_id() == report.epoch
            && !self.link_check.ignores(ring);
        // Its sender listens only after its last frame.
        let is_last = match cx.plan.groups_per_frame {
            0 => report.page + 1 == cx.plan.page_count(),
            _ => report.page & Grouping::MORE == 0,
        };
        (is_news && is_last)
            .then(|| self.link_check.hear(report, ring, cx.age(), own.crowd, cx.node))
    }

    /// Writes the report that is due, if there is one.
    pub(super) fn write_report(
        &self,
        memory: &Memory<'_>,
        out: &mut [u8],
        cx: &EngineContext<'_>,
    ) -> Option<Transmit> {
        let current = self.current.as_ref()?;
        let page = current.page_due(cx.age(), cx.plan.page_count())?;
        let (header, payload) =
            out.get_mut(..cx.plan.frame_bytes.into())?.split_at_mut(REPORT_HEADER_BYTES);
        let Written { len, flags, next: next_group } =
            memory.write(cx.plan, page, current.next_group, payload)?;
        let (report, into_slot) = self.header(current, flags, cx);
        let (query, is_overdue) = (cx.query, into_slot * 2 > cx.plan.schedule.slot);
        let purpose = if self.is_root() {
            Purpose::Answer { query, next_group, is_overdue }
        } else {
            Purpose::Report { query, next_group }
        };
        Some(Transmit::new(Frame::Report(report).encode(header) + len, purpose))
    }

    /// The header for `page` if it is sent now, and how far into the mote's slot that is.
    pub fn header(
        &self,
        current: &EpochSchedule,
        page: u8,
        cx: &EngineContext<'_>,
    ) -> (Report, Micros) {
        let (ring, schedule) = (self.position.place.ring, &cx.plan.schedule);
        let into_slot = cx.age() - schedule.start_of(current.epoch) - schedule.slot_of(ring);
        let report = Report {
            query: cx.query.short_id(),
            epoch: current.epoch.short_id(),
            ring: ring.short_id(),
            eighth: self.position.eighth(),
            page,
            out_of_range: current.out_of_range,
            degraded: is_unsynchronised(current.tolerance, schedule)
                || self.estimator.has_just_detoured(),
            stamp: schedule.stamp(into_slot),
        };
        (report, into_slot)
    }
}
