//! One mote's state in one round. Times are ages.

use super::sending::Sending;
use crate::node::deadline::NextDeadline;
use crate::node::engine::EngineContext;
use crate::node::link::Cell;
use crate::{Address, Epoch, Micros, RadioProfile, Ring, Rounds, Schedule};

pub struct Round {
    pub(super) rounds: Rounds,
    pub(super) start: Micros,
    /// When the mote's last cell has closed, and the last of its parents'.
    end: Micros,
    /// The epoch whose synopses the round carries, if any.
    pub epoch: Option<Epoch>,
    /// The ring that the mote has in this round, unless it has never had one.
    pub(super) ring: Option<Ring>,
    /// Whether the mote has long been without a route.
    pub(super) is_dormant: bool,
    /// Whether a mote that the synopses should stand for was left out of them.
    pub out_of_range: bool,
    /// Whether a neighbour with a route has acknowledged all that the mote had to send.
    pub is_acknowledged: bool,
    /// Whether that neighbour was in an inner ring.
    pub(super) has_got_inward: bool,
    /// A neighbour that has all the synopses but may not get through, so that they go to another too.
    pub(super) doubtful_taker: Option<Address>,
    /// Whether synopses have come after that.
    pub(super) has_taken_late: bool,
    /// How far a neighbour nearer the root is ahead of the mote's clock.
    pub clock_error: Micros,
    /// The next frame to send, unless all have been accepted.
    pub(super) outbox: Option<Position>,
    /// Whether the mote has probed a neighbour that it had nothing for.
    pub(super) has_probed: bool,
    pub(super) next_cell: Option<(Micros, Cell)>,
    pub(super) sending: Sending,
}

/// The place of a frame among those that a mote's synopses take.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Position {
    pub page: u8,
    pub first_group: u16,
}

impl Position {
    /// The frame after this one, whose groups ended before `next_group`, in a plan of so many `pages`.
    pub fn next(self, next_group: u16, pages: u8) -> Option<Self> {
        let page = self.page + u8::from(next_group == 0);
        (page < pages).then_some(Self { page, first_group: next_group })
    }
}

impl Round {
    pub fn new(
        rounds: Rounds,
        start: Micros,
        epoch: Option<Epoch>,
        is_dormant: bool,
        cx: &EngineContext<'_>,
    ) -> Self {
        let mut round = Self {
            rounds,
            start,
            end: start + rounds.length(&cx.plan.schedule),
            epoch,
            ring: None,
            is_dormant,
            out_of_range: false,
            is_acknowledged: false,
            has_got_inward: false,
            doubtful_taker: None,
            has_taken_late: false,
            clock_error: Micros::ZERO,
            outbox: Some(Position::default()),
            has_probed: false,
            next_cell: None,
            sending: Sending::Done,
        };
        round.take_ring(cx);
        round
    }

    pub fn is_root(&self) -> bool {
        self.ring == Some(Ring::ROOT)
    }

    pub fn is_over(&self, age: Micros) -> bool {
        let is_idle = self.next_cell.is_none() && matches!(self.sending, Sending::Done);
        age >= self.end && (self.is_root() || is_idle)
    }

    /// Opens the cells that are due, and moves on from attempts that have failed.
    pub fn handle_timeout(&mut self, has_time: bool, cx: &mut EngineContext<'_>) {
        self.take_ring(cx);
        if !self.is_root() {
            self.open_cells(cx);
            self.advance_sending(has_time, cx);
        }
    }

    pub fn add_deadlines(&self, next: &mut NextDeadline) {
        next.consider(self.end);
        if let Some((opens, _)) = self.next_cell {
            next.consider(opens - RadioProfile::WAKE_TIME);
        }
        self.sending.add_deadlines(next);
    }

    /// When the part for cells of this kind begins at a receiver in `ring`, and its length.
    pub(super) fn part(&self, cell: Cell, ring: Ring, schedule: &Schedule) -> (Micros, Micros) {
        let slot = match cell {
            Cell::Late => self.rounds.slot_after(ring, schedule),
            _ => self.rounds.slot_of(ring, schedule),
        };
        let (offset, len) = cell.part_of(slot.len);
        (self.start + slot.start + offset, len)
    }

    /// Plans the round for the mote's ring, if that is new and there is still time to send from it.
    fn take_ring(&mut self, cx: &EngineContext<'_>) {
        let (router, schedule) = (&cx.node.link.router, &cx.plan.schedule);
        let Some(ring) = router.ring().filter(|&ring| ring <= self.rounds.last_ring) else {
            return;
        };
        let wakes = self.is_dormant && router.has_route();
        let sending = self.rounds.slot_after(ring, schedule);
        let sends_at = self.start + sending.start;
        if Some(ring) == self.ring && !wakes || self.is_acknowledged || cx.age() >= sends_at {
            return;
        }
        (self.ring, self.is_dormant) = (Some(ring), self.is_dormant && !wakes);
        self.end = sends_at + sending.len;
        if self.is_root() {
            let answers_at = self.start + self.rounds.answer_time(schedule);
            (self.next_cell, self.sending) = (None, Sending::Answering(answers_at));
            self.end = self.start + self.rounds.handover_end(schedule);
        } else {
            self.next_cell = self.cell_after(cx.age(), cx);
            self.sending = Sending::Waiting(sends_at - schedule.slot.part(8));
        }
    }
}
