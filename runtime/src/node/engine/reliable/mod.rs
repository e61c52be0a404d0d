//! The `reliable` engine: synopsis diffusion in which motes meet at known times and acknowledge.
//!
//! Each ring has a slot, the outermost first. In it a mote listens in a few short cells, and fuses
//! what is sent to it. In the next slot it sends its own synopses until some neighbour accepts them.
//! If an acknowledgement is lost they may arrive by two ways, which does an ODI synopsis no harm.
//! `docs/reliable.md` has the timeline.

mod answer;
mod receiving;
mod round;
mod sending;

use core::ops::Range;

use self::round::Round;
use super::{Engine, EngineContext};
use crate::node::deadline::NextDeadline;
use crate::node::execution::Memory;
use crate::node::mac::{Purpose, Transmit};
use crate::{
    Ack, Epoch, Fragment, Load, Micros, Place, Plan, RadioProfile, Ring, Rounds, Schedule, Verdict,
};

/// After a round without an acknowledgement, a mote looks for other neighbours. On a poor link it waits
/// a round more for each so much of ETX, in sixteenths, up to a limit. After twice the rounds it gives
/// up its route.
const ETX_PER_ROUND: u32 = 56;
const MOST_PATIENCE: u8 = 5;

/// So many rounds later it stops listening in cells, and only probes one old parent in each round.
const ROUNDS_UNTIL_DORMANT: u8 = 3;

/// A mote that has had no route for this long drops the query, which may have ended unbeknown to it.
const TIMEOUT: Micros = Micros::from_millis(7 * 24 * 3600 * 1000);

/// Few motes lie farther out than this from any mote, and those carry few readings.
const RINGS_OUTWARD: u16 = 4;

pub struct ReliableEngine {
    pub rounds: Rounds,
    time: TimeStatus,
    /// Whether the station gave the mote the query.
    is_from_station: bool,
    place: Place,
    /// For one of several roots, the epochs until it gives its place up.
    lease: Option<u8>,
    round: Option<Round>,
    /// When the next round without synopses begins, and how many of those the epoch still has.
    next_round: Micros,
    rounds_left: u16,
    /// The rounds in a row in which nobody has acknowledged anything.
    failed_rounds: u8,
    /// After how many of those the mote looks for other neighbours.
    patience: u8,
    /// When the mote last had a route, or the time from a neighbour with one.
    routed_at: Micros,
    /// The rounds in a row in which no inner neighbour has, though a sibling may have.
    struggling_rounds: u8,
    has_new_suspicion: bool,
    has_timed_out: bool,
}

/// How far a mote trusts its clock for the query.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TimeStatus {
    /// It is from a fragment, which may have been held up, or it has drifted for long without a route.
    /// The mote carries no synopses, and gives nobody the time.
    Unchecked,
    /// The mote has lost its route since the last check, perhaps because the time is wrong.
    Doubted,
    /// A neighbour with a route has confirmed or set it.
    Checked,
}

impl ReliableEngine {
    /// The engine of a mote that has learned the query at `age`, and was offered `place` with it.
    pub fn new(rounds: Rounds, place: Place, age: Micros) -> Self {
        let is_from_station = place.ring == Ring::ROOT;
        Self {
            rounds,
            time: if is_from_station { TimeStatus::Checked } else { TimeStatus::Unchecked },
            is_from_station,
            place,
            lease: None,
            round: None,
            next_round: age,
            rounds_left: 0,
            failed_rounds: 0,
            patience: 1,
            routed_at: age,
            struggling_rounds: 0,
            has_new_suspicion: false,
            has_timed_out: false,
        }
    }

    /// Whether the mote should give up its route, because its rounds fail.
    pub fn has_lost_route(&self) -> bool {
        self.failed_rounds >= 2 * self.patience
    }

    /// Whether the mote has just begun to doubt its route, and should look for other neighbours.
    pub fn take_suspicion(&mut self) -> bool {
        core::mem::take(&mut self.has_new_suspicion)
    }

    /// Notes that the mote has found a route, or has lost it.
    pub fn handle_route_change(&mut self, has_route: bool) {
        if has_route {
            self.failed_rounds = 0;
        } else if self.time == TimeStatus::Checked {
            self.time = TimeStatus::Doubted;
        }
    }

    /// Whether a round is under way, in which the mote should keep its parent if it can.
    pub fn is_sending(&self) -> bool {
        self.round.is_some()
    }

    /// Whether the mote should ask a neighbour for the time.
    pub fn wants_time(&self) -> bool {
        self.time != TimeStatus::Checked
    }

    /// Whether neighbours may take the time from the mote.
    pub fn has_time(&self) -> bool {
        self.time != TimeStatus::Unchecked
    }

    /// Takes the acknowledgement of a frame of this query. It `began` then, on the mote's clock, and
    /// the frame either `is_try` of a round or was a probe after a beacon.
    pub fn handle_ack(
        &mut self,
        began: Micros,
        ack: &Ack,
        is_try: bool,
        cx: &mut EngineContext<'_>,
    ) {
        let error = ack.age.since(cx.clock.age(began));
        if ack.route.is_some() && self.wants_time() {
            // A reading that was taken at another time than the others' must not count.
            if Micros(error.0.abs()) > cx.plan.schedule.guard {
                cx.clock.adjust(error, Micros(error.0.abs()));
                self.round = None;
            }
            (self.time, self.routed_at) = (TimeStatus::Checked, cx.age());
        }
        if !is_try && ack.route.is_some_and(|route| route.ring < self.place.ring) {
            self.failed_rounds = self.failed_rounds.min(self.patience - 1);
        }
        if let Some(round) = self.round.as_mut().filter(|_| is_try) {
            round.handle_ack(ack, error, cx);
        }
    }

    /// Notes that a try found the channel busy.
    pub fn handle_busy(&mut self, cx: &mut EngineContext<'_>) {
        if let Some(round) = &mut self.round {
            round.defer(cx);
        }
    }

    fn begin_round(&mut self, start: Micros, epoch: Option<Epoch>, cx: &mut EngineContext<'_>) {
        self.end_round(cx);
        if cx.node.link.router.is_root() {
            self.time = TimeStatus::Checked;
        }
        cx.node.link.begin_round(cx.now);
        let router = &cx.node.link.router;
        if let Some(route) = router.route() {
            self.place =
                Place { ring: route.ring, parent: router.parent().map(|one| one.id), ..self.place };
            self.routed_at = start;
        } else if Schedule::drift_in(start - self.routed_at) > cx.plan.schedule.guard {
            self.time = TimeStatus::Unchecked;
        }
        let inner = router
            .neighbours
            .iter()
            .filter(|one| one.is_verified && one.ring().is_some_and(|ring| ring < self.place.ring));
        if let Some(etx) =
            inner.map(|one| one.estimate.etx()).min().filter(|_| self.struggling_rounds == 0)
        {
            self.patience = (1 + etx / ETX_PER_ROUND).min(MOST_PATIENCE.into()) as u8;
        }
        self.has_timed_out = start > self.routed_at + TIMEOUT;
        let is_dormant = self.failed_rounds >= 2 * self.patience + ROUNDS_UNTIL_DORMANT;
        self.round = Some(Round::new(self.rounds, start, epoch, is_dormant, cx));
    }

    fn end_round(&mut self, cx: &mut EngineContext<'_>) {
        let Some(round) = self.round.take() else { return };
        let is_root = cx.node.link.router.is_root();
        let has_failed = !round.is_acknowledged && !is_root;
        self.struggling_rounds = if round.has_got_inward || is_root {
            0
        } else {
            self.struggling_rounds.saturating_add(1)
        };
        self.failed_rounds = if has_failed { self.failed_rounds.saturating_add(1) } else { 0 };
        // A parent that falls silent may only have moved, and then answers a solicitation.
        let is_silent =
            cx.node.link.router.parent().is_some_and(|parent| parent.estimate.is_fading());
        let is_suspect = self.failed_rounds == self.patience
            || self.struggling_rounds == 3 * self.patience && is_silent && !has_failed;
        if is_suspect && self.time == TimeStatus::Checked {
            (self.time, self.has_new_suspicion) = (TimeStatus::Doubted, true);
        }
        // Children expect the mote's cells by the time that it gave them, to within a guard.
        cx.clock.adjust(round.clock_error, cx.plan.schedule.guard.part(2));
        cx.node.link.has_news = true;
    }
}

impl Engine for ReliableEngine {
    fn begin_epoch(&mut self, epoch: Epoch, cx: &mut EngineContext<'_>) {
        let (schedule, start) = (&cx.plan.schedule, cx.plan.schedule.start_of(epoch));
        self.lease = self.lease.map(|epochs| epochs.saturating_sub(1));
        self.next_round = start + self.rounds.interval(schedule);
        self.rounds_left = self.rounds.per_epoch - 1;
        self.begin_round(start, Some(epoch), cx);
    }

    fn skip_epoch(&mut self) {
        (self.round, self.rounds_left) = (None, 0);
    }

    fn handle_row(
        &mut self,
        plan: &Plan<'_>,
        synopses: &mut [u32],
        load: &mut Load<'_>,
        cx: &mut EngineContext<'_>,
    ) -> Verdict {
        let Some((epoch, round)) =
            self.round.as_mut().and_then(|round| Some((round.epoch?, round)))
        else {
            return Verdict::Filtered;
        };
        let verdict = plan.generate(synopses, cx.node.id, epoch, load);
        round.out_of_range = verdict == Verdict::OutOfRange;
        verdict
    }

    fn handle_timeout(&mut self, cx: &mut EngineContext<'_>) {
        let (age, schedule) = (cx.age(), cx.plan.schedule);
        let interval = self.rounds.interval(&schedule);
        if self.rounds_left == 0 && self.next_round + interval <= age {
            // The mote has missed the start of this epoch, but can take part in its later rounds.
            let start = schedule.start_of(Epoch(age / schedule.period));
            let passed = ((age - start) / interval + 1).min(self.rounds.per_epoch.into());
            self.next_round = start + interval * passed;
            self.rounds_left = self.rounds.per_epoch - passed as u16;
        }
        while self.rounds_left > 0 && self.next_round <= age {
            let start = self.next_round;
            (self.next_round, self.rounds_left) = (start + interval, self.rounds_left - 1);
            if age < start + schedule.slot {
                self.begin_round(start, None, cx);
            }
        }
        let has_time = self.has_time();
        if let Some(round) = &mut self.round {
            round.handle_timeout(has_time, cx);
            if round.is_over(age) {
                self.end_round(cx);
            }
        }
    }

    fn poll_transmit(
        &self,
        memory: &Memory<'_>,
        out: &mut [u8],
        cx: &EngineContext<'_>,
    ) -> Option<Transmit> {
        let round = self.round.as_ref()?;
        if round.is_root() {
            round.write_answer(memory, out, cx)
        } else {
            round.write_try(memory, out, cx)
        }
    }

    fn handle_sent(&mut self, transmit: Transmit, cx: &mut EngineContext<'_>) {
        match (&mut self.round, transmit.purpose) {
            (Some(round), Purpose::Try { next_group, .. }) => {
                round.handle_try(transmit.len, next_group, cx)
            }
            (Some(round), Purpose::Handover { next_group, .. }) => {
                round.handle_handover(transmit.len, next_group, cx)
            }
            _ => {}
        }
    }

    fn is_listening(&self, age: Micros, _: &Schedule) -> bool {
        self.round.as_ref().is_some_and(|round| round.is_about_to_send(age))
    }

    fn add_deadlines(&self, next: &mut NextDeadline) {
        if self.rounds_left > 0 {
            next.consider(self.next_round);
        }
        if let Some(round) = &self.round {
            round.add_deadlines(next);
        }
    }

    fn place(&self) -> Place {
        self.place
    }

    fn is_from_station(&self) -> bool {
        self.is_from_station
    }

    fn is_disconnected(&self, _: &Schedule) -> bool {
        self.has_lost_route()
    }

    fn has_timed_out(&self) -> bool {
        self.has_timed_out || self.lease == Some(0)
    }

    fn renew_lease(&mut self, epochs: u8) {
        self.lease = Some(epochs & Fragment::LONGEST_LEASE);
    }

    fn end(&self, schedule: &Schedule) -> Micros {
        let last = schedule.start_of(schedule.end()) - schedule.period;
        last + self.rounds.handover_end(schedule)
    }

    fn busy_span(&self, age: Micros, rings: u16, schedule: &Schedule) -> Range<Micros> {
        let (Ring(own), interval) = (self.place.ring, self.rounds.interval(schedule));
        let outermost = Ring(own.saturating_add((rings - 1).min(RINGS_OUTWARD)));
        let opens = self.rounds.slot_of(outermost, schedule).start - schedule.guard;
        let closes = self.rounds.slot_after(Ring(own.saturating_sub(rings)), schedule).end();
        let round = if age < closes { 0 } else { (age - closes) / interval + 1 };
        interval * round + opens..interval * round + closes
    }

    fn handle_fragment(&mut self, fragment: Fragment, _: usize) {
        self.place.crowd = self.place.crowd.saturating_add((fragment.offset == 0).into());
    }

    fn epoch_at(&self, age: Micros, schedule: &Schedule, _: &RadioProfile) -> Epoch {
        Epoch(age / schedule.period)
    }
}
