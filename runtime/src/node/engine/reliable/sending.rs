//! Getting a mote's synopses to some neighbour nearer the root.
//!
//! An *attempt* is a few *tries* in one cell of one neighbour. The first is in the cell that the parent
//! has dedicated to the mote. Until one succeeds, further attempts follow in the shared cells of the
//! best neighbours, so they are spread over links and over time.

use core::cmp::Ordering;

use super::receiving::{longest_attempt, longest_try};
use super::round::{Position, Round};
use crate::limits::MAX_FRAME_BYTES;
use crate::node::deadline::NextDeadline;
use crate::node::engine::EngineContext;
use crate::node::execution::Memory;
use crate::node::link::{Cell, Exchange, Neighbour};
use crate::node::mac::{Purpose, Transmit};
use crate::{
    Ack, Address, Data, LinkFrame, Micros, Probe, REPORT_HEADER_BYTES, RadioProfile, Receipt, Ring,
    WrappedTime, Written,
};

/// The tries of an attempt: about twice the link's ETX, within these bounds.
const FEWEST_TRIES: u8 = 3;
pub const MOST_TRIES: u8 = 6;

/// So many tries of an attempt count toward the ETX.
const SAMPLES: u8 = 2;

/// In a shared cell, a sender waits for up to so many tries' time before it tries again.
pub const SHARED_BACKOFF_TRIES: u32 = 1;

/// The same toward a root, which has many children and listens for as long as they like.
const ROOT_BACKOFF_TRIES: u32 = 5;

/// A mote sends to so many of its best neighbours in inner rings, and to as many in its own.
const FALLBACKS: usize = 3;

/// A root listens all the time, so its children use several dedicated cells, at times of their own.
const ROOT_CELLS: [u8; 3] = [0, 5, 11];

/// How long after a cell opens its first try begins, so that it is heard if it is a little early.
const AIM: Micros = Micros(400);

#[derive(Clone, Copy)]
pub enum Sending {
    /// The first attempt is planned at this time, with the latest news of the neighbours.
    Waiting(Micros),
    Attempting(Attempt),
    /// A root hands the station its next report at this time.
    Answering(Micros),
    Done,
}

#[derive(Clone, Copy)]
pub struct Attempt {
    to: Address,
    is_to_root: bool,
    /// For how many tries' time it may wait between two tries.
    backoff_tries: u32,
    /// When the next try begins.
    due: Micros,
    /// From when the neighbour surely listens. Earlier tries search for its cell, and do not count.
    sure_from: Micros,
    /// When it no longer does.
    expires: Micros,
    tries_left: u8,
    /// How many of those count toward the link's ETX.
    samples_left: u8,
    /// Whether it carries no synopses and only keeps the link's estimate and clock fresh.
    is_upkeep: bool,
    /// Where the groups of the last try ended.
    next_group: u16,
    /// When the mote last found the channel busy, on its own clock, if it has waited ever since.
    deferred_at: Option<Micros>,
}

impl Sending {
    pub fn add_deadlines(&self, next: &mut NextDeadline) {
        match *self {
            Self::Waiting(at) | Self::Answering(at) => next.consider(at),
            Self::Attempting(Attempt { due, expires, .. }) => {
                [due - RadioProfile::WAKE_TIME, due, expires]
                    .into_iter()
                    .for_each(|at| next.consider(at));
            }
            Self::Done => {}
        }
    }
}

impl Round {
    /// Whether the radio should be on, so that the next try need not wait for it.
    pub fn is_about_to_send(&self, age: Micros) -> bool {
        matches!(self.sending, Sending::Attempting(attempt) if age >= attempt.due - RadioProfile::WAKE_TIME)
    }

    /// Plans the first attempt when it is time, and another when one has failed.
    pub(super) fn advance_sending(&mut self, has_time: bool, cx: &mut EngineContext<'_>) {
        let (age, link) = (cx.age(), &cx.node.link);
        match &mut self.sending {
            Sending::Waiting(until) if *until <= age => {
                // Synopses of an epoch whose start may have been misjudged stay where they are.
                self.epoch = self.epoch.filter(|_| has_time);
                self.plan_attempt(cx);
            }
            Sending::Attempting(attempt)
                if attempt.due <= age && link.ack_deadline(cx.now).is_none() =>
            {
                // Another query's frames may have kept the cell open.
                let heard_at =
                    link.router.neighbours.get(attempt.to).map(|one| one.clock.read_at());
                let gap = self.rounds.gap(&cx.node.radio);
                let is_open = heard_at.is_some_and(|at| cx.now < at + gap * 2);
                if attempt.tries_left == 0 || attempt.expires <= age && !is_open {
                    self.plan_attempt(cx);
                } else if attempt.deferred_at.is_some_and(|since| link.carrier_at > since) {
                    self.defer(cx);
                }
            }
            _ => {}
        }
    }

    /// Sends again, because synopses have come after the mote's own were accepted.
    pub(super) fn resume_sending(&mut self, cx: &mut EngineContext<'_>) {
        if matches!(
            self.sending,
            Sending::Done | Sending::Attempting(Attempt { is_upkeep: true, .. })
        ) {
            self.plan_attempt(cx);
        }
    }

    /// Waits for a short random time, and then again until one has passed in silence. A frame that
    /// began at once would destroy the acknowledgement of the one before it.
    pub fn defer(&mut self, cx: &mut EngineContext<'_>) {
        if let Sending::Attempting(attempt) = &mut self.sending {
            let gap = self.rounds.gap(&cx.node.radio);
            // Any other receiver would close its cell after a longer silence.
            let window = if attempt.is_to_root {
                longest_try(gap, cx) * ROOT_BACKOFF_TRIES
            } else {
                gap.part(3)
            };
            attempt.due = cx.age() + gap.part(6) + cx.node.jitter(window);
            // After so long a wait, the check before the frame is enough.
            attempt.deferred_at = (!attempt.is_to_root).then_some(cx.now);
        }
    }

    /// Writes the try that is due, if there is one.
    pub fn write_try(
        &self,
        memory: &Memory<'_>,
        out: &mut [u8],
        cx: &EngineContext<'_>,
    ) -> Option<Transmit> {
        let Sending::Attempting(attempt) = self.sending else { return None };
        if cx.age() < attempt.due
            || attempt.tries_left == 0
            || cx.node.link.ack_deadline(cx.now).is_some()
        {
            return None;
        }
        let (unicast, mut payload) = (cx.node.unicast(attempt.to, cx.query), [0; MAX_FRAME_BYTES]);
        let (frame, next_group) =
            match self.epoch.zip(self.outbox).filter(|_| self.carries_synopses(&attempt)) {
                Some((epoch, position)) => {
                    let room = &mut payload[REPORT_HEADER_BYTES..cx.plan.frame_bytes.into()];
                    let Written { len, flags, next } =
                        memory.write(cx.plan, position.page, position.first_group, room)?;
                    let (epoch, flags) =
                        (epoch.short_id(), Data::flags_of(flags, self.out_of_range));
                    (LinkFrame::Data(Data { unicast, epoch, flags, synopses: &room[..len] }), next)
                }
                None => (LinkFrame::Probe(Probe { unicast, wants_cell: !attempt.is_upkeep }), 0),
            };
        Some(Transmit::new(frame.encode(out)?, Purpose::Try { query: cx.query, next_group }))
    }

    /// Notes that a try of `len` bytes has begun.
    pub fn handle_try(&mut self, len: usize, next_group: u16, cx: &mut EngineContext<'_>) {
        let Sending::Attempting(attempt) = &mut self.sending else { return };
        let (radio, is_measured) = (cx.node.radio, cx.age() >= attempt.sure_from);
        let takes = radio.airtime(len) + self.rounds.ack_wait(&radio);
        let is_sample = is_measured && attempt.samples_left > 0;
        attempt.samples_left -= u8::from(is_sample);
        let (query, to, nonce, deadline) =
            (cx.query, attempt.to, cx.node.link.nonce, cx.now + takes);
        cx.node.begin_exchange(Exchange { query, to, nonce, deadline, is_sample, is_try: true });
        let backoff = longest_try(self.rounds.gap(&radio), cx)
            * (attempt.backoff_tries * u32::from(is_measured));
        attempt.due = cx.age() + takes + cx.node.jitter(backoff);
        self.has_probed |= attempt.is_upkeep;
        attempt.tries_left -= u8::from(is_measured);
        (attempt.next_group, attempt.deferred_at) = (next_group, None);
    }

    /// Takes an acknowledgement, whose sender's clock is ahead by `error`.
    pub fn handle_ack(&mut self, ack: &Ack, error: Micros, cx: &mut EngineContext<'_>) {
        let Sending::Attempting(attempt) = self.sending else { return };
        let has_synopses = self.epoch.is_some() && self.carries_synopses(&attempt);
        let is_inner = ack.route.map(|route| route.ring) < self.ring;
        let is_taken = !attempt.is_upkeep
            && ack.route.is_some()
            && (ack.receipt != Receipt::Refused || !has_synopses);
        if is_taken {
            let pages = if has_synopses { cx.plan.page_count() } else { 0 };
            self.outbox = self.outbox.and_then(|sent| sent.next(attempt.next_group, pages));
            if is_inner {
                self.clock_error = error;
            }
        }
        let has_more = is_taken && self.outbox.is_some();
        if is_taken && !has_more {
            (self.is_acknowledged, self.has_got_inward) = (true, self.has_got_inward || is_inner);
            // A sibling has only its last cells left to pass them on in.
            if has_synopses
                && (ack.receipt == Receipt::Doubtful || !is_inner)
                && self.doubtful_taker.is_none()
            {
                (self.doubtful_taker, self.outbox) = (Some(attempt.to), Some(Position::default()));
            }
        }
        if has_more {
            let (due, gap) = (cx.age(), self.rounds.gap(&cx.node.radio));
            let (expires, tries_left) = (due + longest_attempt(gap, cx), MOST_TRIES);
            self.sending = Sending::Attempting(Attempt {
                due,
                sure_from: due,
                expires,
                tries_left,
                ..attempt
            });
        } else {
            self.plan_attempt(cx);
        }
    }

    fn carries_synopses(&self, attempt: &Attempt) -> bool {
        !attempt.is_upkeep && !self.is_dormant
    }

    /// Plans the earliest attempt that is still possible and of use.
    fn plan_attempt(&mut self, cx: &mut EngineContext<'_>) {
        let (router, mut earliest) = (&cx.node.link.router, None::<Attempt>);
        let has_tried = !matches!(self.sending, Sending::Waiting(_));
        for neighbour in router.neighbours.iter().filter(|_| !(self.is_dormant && has_tried)) {
            for attempt in
                self.cells_of(neighbour, cx).filter_map(|cell| self.attempt(neighbour, cell, cx))
            {
                if earliest.is_none_or(|earliest| attempt.due < earliest.due) {
                    earliest = Some(attempt);
                }
            }
        }
        self.sending = earliest.map_or(Sending::Done, Sending::Attempting);
    }

    /// The cells of `neighbour` that the mote has a reason to send in.
    fn cells_of(
        &self,
        neighbour: &Neighbour,
        cx: &EngineContext<'_>,
    ) -> impl Iterator<Item = Cell> + use<> {
        let (router, schedule) = (&cx.node.link.router, &cx.plan.schedule);
        let side = |one: &Neighbour| Some(one.ring()?.cmp(&self.ring?));
        let is_parent = router.parent().is_some_and(|parent| parent.id == neighbour.id);
        let is_rival = |other: &Neighbour| {
            side(other) == side(neighbour)
                && other.uncertainty(cx.now).is_some()
                && !other.is_hopeless()
        };
        let is_fallback = || {
            !neighbour.is_hopeless()
                && router.neighbours.count_cheaper(neighbour.path_cost(), &is_rival) < FALLBACKS
        };
        let needs_probe =
            || !self.has_probed && neighbour.needs_probe(cx.now + self.rounds.interval(schedule));
        let (shared, late) = match (side(neighbour), self.outbox.is_some()) {
            (_, true) if self.doubtful_taker == Some(neighbour.address()) => (0, false),
            (Some(Ordering::Less), true) if is_parent || is_fallback() => {
                (Cell::SHARED.len(), true)
            }
            // Siblings that had both got through would only hand the synopses to and fro.
            (Some(Ordering::Equal), true) => (0, !self.has_taken_late && is_fallback()),
            (Some(Ordering::Less), false) if needs_probe() => (1, false),
            (Some(Ordering::Equal), false) => (0, needs_probe()),
            _ => (0, false),
        };
        let granted = match neighbour.ring() {
            Some(Ring::ROOT) => ROOT_CELLS.map(Some),
            _ => [neighbour.dedicated_cell(), None, None],
        };
        let dedicated = granted
            .into_iter()
            .flatten()
            .filter(move |_| is_parent && shared == Cell::SHARED.len());
        dedicated
            .map(Cell::Dedicated)
            .chain(Cell::SHARED.into_iter().take(shared))
            .chain(late.then_some(Cell::Late))
    }

    /// The attempt in that `cell` of `neighbour`, if it has yet to open.
    fn attempt(
        &self,
        neighbour: &Neighbour,
        cell: Cell,
        cx: &EngineContext<'_>,
    ) -> Option<Attempt> {
        let ring = neighbour.ring()?;
        let (start, len) = self.part(cell, ring, &cx.plan.schedule);
        let local = cx.clock.local(start);
        let uncertainty = neighbour.uncertainty(local)?;
        let (address, clock) = match ring {
            Ring::ROOT => (Address::of(cx.node.id), WrappedTime::of(local)),
            _ => (neighbour.address(), neighbour.clock.shows(local)),
        };
        let aimed = start + cell.offset(address, clock, len) + AIM;
        let search = (uncertainty - AIM).max(Micros::ZERO);
        let gap = self.rounds.gap(&cx.node.radio);
        let is_upkeep = self.outbox.is_none();
        let tries_left = match (is_upkeep, neighbour.estimate.is_fading()) {
            (true, _) => FEWEST_TRIES,
            (_, true) => FEWEST_TRIES - 1,
            // They have to outlast the frames of a neighbour that the mote cannot hear.
            _ if cx.plan.has_several_frames => MOST_TRIES,
            _ => (neighbour.estimate.etx() / 8).clamp(FEWEST_TRIES.into(), MOST_TRIES.into()) as u8,
        };
        let attempt = Attempt {
            to: neighbour.address(),
            is_to_root: ring == Ring::ROOT,
            backoff_tries: match (ring, cell) {
                (Ring::ROOT, _) => ROOT_BACKOFF_TRIES,
                (_, Cell::Dedicated(_)) => 0,
                _ => SHARED_BACKOFF_TRIES,
            },
            due: aimed - search,
            sure_from: aimed + search,
            expires: aimed
                + search
                + longest_attempt(gap, cx) * (1 + u32::from(ring == Ring::ROOT)),
            tries_left,
            samples_left: SAMPLES,
            is_upkeep,
            next_group: 0,
            deferred_at: None,
        };
        (cx.age() < aimed).then_some(attempt)
    }
}
