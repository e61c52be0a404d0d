//! A mote's own cells in a round, and the frames that come in them.

use core::ops::RangeInclusive;

use super::ReliableEngine;
use super::round::{Position, Round};
use super::sending::{MOST_TRIES, SHARED_BACKOFF_TRIES};
use crate::node::engine::EngineContext;
use crate::node::execution::{Memory, Reception};
use crate::node::link::{Cell, GRANT_ROUNDS, PendingAck};
use crate::{Address, Data, Micros, RadioProfile, Receipt, Ring, Sensing, Unicast, WrappedTime};

/// A mote in these rings carries so many readings that those are worth a second path where links fade.
const BUSY_RINGS: RangeInclusive<Ring> = Ring(1)..=Ring(2);

impl ReliableEngine {
    /// Takes a data frame for this mote, and tells whether it was fused.
    pub fn handle_data(
        &mut self,
        data: &Data<'_>,
        heard: &mut Reception<'_>,
        memory: Memory<'_>,
        cx: &mut EngineContext<'_>,
    ) -> bool {
        // Its own frame would not have these synopses in it, and might be acknowledged all the same.
        if cx.node.link.ack_deadline(cx.now).is_some() || !self.has_time() {
            return false;
        }
        let round = self.round.as_mut();
        let is_fused = round.is_some_and(|round| round.fuse(data, heard, memory, cx).is_some());
        let is_busy = BUSY_RINGS.contains(&self.place.ring);
        let may_fail = self.struggling_rounds > 0 || is_busy && cx.node.link.has_long_fades();
        let receipt = match (is_fused, may_fail) {
            (false, _) => Receipt::Refused,
            (true, true) => Receipt::Doubtful,
            (true, false) => Receipt::Accepted,
        };
        self.acknowledge(data.unicast, receipt, is_fused, cx);
        if is_fused {
            let wait = longest_attempt(self.rounds.gap(&cx.node.radio), cx);
            let has_more = cx.plan.has_frame_after(data.report().page);
            cx.node.link.receiver.expect_more(has_more.then(|| cx.now + wait));
        }
        is_fused
    }

    /// Plans the acknowledgement of a frame that has just ended.
    pub fn acknowledge(
        &self,
        unicast: Unicast,
        receipt: Receipt,
        wants_cell: bool,
        cx: &mut EngineContext<'_>,
    ) {
        let (now, radio) = (cx.now, cx.node.radio);
        let gap = self.rounds.gap(&radio);
        let limit = (receipt != Receipt::Refused).then(|| now + longest_attempt(gap, cx));
        let link = &mut cx.node.link;
        let cell = if wants_cell { link.grants.grant(unicast.from) } else { None };
        let expires = now + self.rounds.reply_time;
        link.receiver.ack = Some(PendingAck { query: cx.query, unicast, receipt, cell, expires });
        let blind_wait = blind_wait(gap, cx);
        cx.node.link.receiver.hear(now, now + gap + RadioProfile::WAKE_TIME + blind_wait, limit);
    }
}

impl Round {
    /// Has the receiver listen in the cells that are due.
    pub(super) fn open_cells(&mut self, cx: &mut EngineContext<'_>) {
        let is_due = |&(opens, _): &(Micros, Cell)| opens - RadioProfile::WAKE_TIME <= cx.age();
        let Some((opens, cell)) = self.next_cell.filter(is_due) else { return };
        let (gap, opened) = (self.rounds.gap(&cx.node.radio), cx.clock.local(opens));
        // Senders that collide in a shared cell wait for a random time before they try again.
        let backoff = if matches!(cell, Cell::Dedicated(_)) { 0 } else { SHARED_BACKOFF_TRIES };
        let extension = gap + longest_try(gap, cx) * backoff;
        let (until, limit) =
            (opened + gap + blind_wait(gap, cx), opened + longest_attempt(gap, cx));
        if cx.now < until {
            cx.node.link.receiver.open(cx.now, until, extension, limit);
        }
        self.next_cell = self.cell_after(opens.max(cx.age() - gap), cx);
        self.open_cells(cx);
    }

    /// The mote's first cell that opens after `age`.
    pub(super) fn cell_after(&self, age: Micros, cx: &EngineContext<'_>) -> Option<(Micros, Cell)> {
        let (own, schedule) = (self.ring.filter(|_| !self.is_dormant)?, &cx.plan.schedule);
        let opening = |ring: Ring, cell: Cell| {
            let (start, len) = self.part(cell, ring, schedule);
            // Near an edge of the part, a sender whose time is off picks the instant beyond that edge.
            let (first, end) = (start - schedule.guard, start + len + schedule.guard);
            if end <= age {
                return None;
            }
            let clock = WrappedTime::of(cx.clock.local(start));
            let usual = start + cell.offset(Address::of(cx.node.id), clock, len);
            let is_next = |&opens: &Micros| age < opens && (first..end).contains(&opens);
            Some(([usual - len, usual, usual + len].into_iter().find(is_next)?, cell))
        };
        let (link, mut first) = (&cx.node.link, None::<(Micros, Cell)>);
        for (ring, rounds_ago) in link.router.former_rings().chain([(own, 0)]) {
            // When the children have had time to follow, only those that probe look in a former ring.
            let is_needed = |cell: &Cell| {
                rounds_ago <= GRANT_ROUNDS || matches!(cell, Cell::Shared(0) | Cell::Late)
            };
            let cells = link.grants.open_cells().chain(Cell::SHARED).chain([Cell::Late]);
            for next in cells.filter(is_needed).filter_map(|cell| opening(ring, cell)) {
                first = first.filter(|first| first.0 <= next.0).or(Some(next));
            }
        }
        first
    }

    /// Fuses the synopses of this epoch, if the mote can still pass them on.
    fn fuse(
        &mut self,
        data: &Data<'_>,
        heard: &mut Reception<'_>,
        mut memory: Memory<'_>,
        cx: &mut EngineContext<'_>,
    ) -> Option<()> {
        let (report, schedule) = (data.report(), &cx.plan.schedule);
        let (late_from, late_len) = self.part(Cell::Late, self.ring?, schedule);
        let last_chance = if self.is_root() {
            self.start + self.rounds.answer_time(schedule)
        } else if self.has_got_inward {
            late_from + late_len * 2
        } else {
            // A mote that has not got through itself is no help to a sibling.
            late_from - schedule.guard
        };
        let is_wanted = self.epoch?.short_id() == report.epoch && cx.node.link.router.has_route();
        if !is_wanted || cx.age() >= last_chance {
            return None;
        }
        memory.fuse(cx.plan, report.page, heard)?;
        self.out_of_range |= report.out_of_range;
        (self.outbox, self.doubtful_taker) = (Some(Position::default()), None);
        self.has_taken_late |= self.has_got_inward;
        self.resume_sending(cx);
        Some(())
    }
}

/// The time from the start of one try with the longest frame to the start of the next.
pub(super) fn longest_try(gap: Micros, cx: &EngineContext<'_>) -> Micros {
    let bytes =
        usize::from(cx.plan.frame_bytes) + usize::from(Data::extra_bytes(cx.plan.frame_bytes));
    cx.node.radio.airtime(bytes) + gap
}

/// How long a cell stays open at most, unless synopses come.
pub(super) fn longest_attempt(gap: Micros, cx: &EngineContext<'_>) -> Micros {
    longest_try(gap, cx) * (u32::from(MOST_TRIES) + 1)
}

/// How much longer a radio listens if it cannot sense that a frame has begun.
fn blind_wait(gap: Micros, cx: &EngineContext<'_>) -> Micros {
    match cx.node.sensing {
        Sensing::Carrier => Micros::ZERO,
        Sensing::Frames => longest_try(gap, cx) * 3,
    }
}
