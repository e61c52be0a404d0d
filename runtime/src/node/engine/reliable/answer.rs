//! The root's part of a round: handing its synopses to the station, as reports.

use super::round::Round;
use super::sending::Sending;
use crate::node::engine::EngineContext;
use crate::node::execution::Memory;
use crate::node::mac::{Purpose, Transmit};
use crate::{Frame, REPORT_HEADER_BYTES, Report, Written};

impl Round {
    /// Writes the report that is due, if there is one.
    pub fn write_answer(
        &self,
        memory: &Memory<'_>,
        out: &mut [u8],
        cx: &EngineContext<'_>,
    ) -> Option<Transmit> {
        let Sending::Answering(due) = self.sending else { return None };
        let (epoch, position) = self.epoch.zip(self.outbox).filter(|_| due <= cx.age())?;
        let (header, payload) =
            out.get_mut(..cx.plan.frame_bytes.into())?.split_at_mut(REPORT_HEADER_BYTES);
        let Written { len, flags, next: next_group } =
            memory.write(cx.plan, position.page, position.first_group, payload)?;
        let schedule = &cx.plan.schedule;
        let report = Report {
            query: cx.query.short_id(),
            epoch: epoch.short_id(),
            page: flags,
            out_of_range: self.out_of_range,
            stamp: schedule.stamp(cx.age() - self.start - self.rounds.answer_time(schedule)),
            ..Report::default()
        };
        let purpose = Purpose::Handover { query: cx.query, next_group };
        Some(Transmit::new(Frame::Report(report).encode(header) + len, purpose))
    }

    /// Notes that the station has been handed a report of `len` bytes.
    pub fn handle_handover(&mut self, len: usize, next_group: u16, cx: &EngineContext<'_>) {
        self.outbox = self.outbox.and_then(|sent| sent.next(next_group, cx.plan.page_count()));
        self.sending = Sending::Answering(cx.age() + cx.node.radio.airtime(len));
    }
}
