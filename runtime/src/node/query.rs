//! One query on one mote: passing its plan on, and sampling, fusing and reporting each epoch.

use super::announcer::Announcer;
use super::bearings::Bearings;
use super::context::Context;
use super::footing::Footing;
use super::round::{Round, stop_window_of};
use super::row::read_once;
use super::stored_plan::StoredPlan;
use super::{Fused, Place, Reception, Sensors, Transmit};

use crate::{Attribute, Epoch, Fragment, Frame, Micros, QueryId, Report, Ring};

pub(super) struct Query {
    pub id: QueryId,
    footing: Footing,
    /// The start of epoch 0 on this mote's clock.
    origin: Micros,
    next_epoch: Epoch,
    /// The epoch under way, if the mote was there at its start.
    round: Option<Round>,
    bearings: Bearings,
    announcer: Announcer,
    plan: StoredPlan,
}

impl Query {
    pub fn new(
        now: Micros,
        id: QueryId,
        plan: StoredPlan,
        origin: Micros,
        footing: Footing,
        context: &mut Context,
    ) -> Self {
        context.stir(plan.view().seed);
        let (schedule, place) = (plan.schedule, footing.place);
        // Each ring waits for its hop, so that a plan reaches a mote first by its shortest path.
        let hop = now.max(origin + schedule.hop_of(place.ring));
        // The last eighth of the hop is left for the fragments to go out in.
        let window =
            if place == Place::ROOT { Micros::ZERO } else { Micros(schedule.hop.0 / 8 * 7) };
        Self {
            id,
            footing,
            origin,
            next_epoch: schedule.first_epoch_from(now - origin),
            round: None,

            bearings: Bearings::new(now > origin),
            announcer: Announcer::starting(hop + context.jitter(window), place.ring),
            plan,
        }
    }

    pub fn place(&self) -> Place {
        self.footing.place
    }

    pub fn words(&self) -> usize {
        self.plan.words()
    }

    pub fn is_over(&self, now: Micros) -> bool {
        now >= self.start_of(self.plan.schedule.end())
    }

    pub fn is_orphaned(&self, now: Micros) -> bool {
        self.bearings.is_orphaned() && now >= self.start_of(self.next_epoch)
    }

    /// Begins a new epoch if one is due.
    pub fn advance(
        &mut self,
        now: Micros,
        state: &mut [u32],
        sensors: &mut impl Sensors,
        context: &mut Context,
    ) {
        if now < self.start_of(self.next_epoch) {
            return;
        }
        let epoch = Epoch((now - self.origin) / self.plan.schedule.period);
        let start = self.start_of(epoch);
        self.next_epoch = epoch.next();
        self.round = None;
        // A reading taken late would be counted as one of the epoch's start.
        if now - start > self.plan.schedule.slot {
            return;
        }
        let inner_rings = self.bearings.begin_epoch(&mut self.footing.place.ring);
        let mut sensors = read_once(sensors);
        let load = |attribute: Attribute| {
            attribute.value(context.id, Some(self.footing.place), &mut sensors)
        };
        self.plan.view().generate(state, context.id, epoch, load);

        self.round = Some(Round::new(epoch, start, self.footing, inner_rings, &self.plan, context));
    }

    /// Fuses any report of this epoch that comes before the mote's own, from whatever ring.
    pub fn hear_report(
        &mut self,
        report: Report,
        heard: &mut Reception<'_>,
        state: &mut [u32],
    ) -> Option<Fused> {
        let round = self.round.as_ref().filter(|round| round.epoch.tag() == report.epoch)?;
        self.bearings.hear(report.ring, self.footing.place.ring);
        let (page, words) = self.plan.page(report.page).filter(|_| round.is_gathering())?;
        page.fuse(&mut state[words], heard.state(self.plan.digest, page).ok()?);
        Some(Fused)
    }

    pub fn hear_fragment(&mut self, fragment: Fragment, piece: &[u8]) {
        self.footing.hear(fragment.ring.outer(), piece.len());
        if fragment.offset == 0 {
            self.announcer.hear_echo();
        }
    }

    /// Of the motes in the ring asked, those answer that have just reported.
    pub fn hear_request(&mut self, now: Micros, ring: u8, context: &mut Context) {
        let has_reported = self.round.as_ref().is_some_and(|round| !round.is_gathering());
        let has_room_beyond = self.place().ring < self.plan.schedule.last_ring();
        if ring == self.place().ring.tag() && has_reported && has_room_beyond {
            self.announcer.answer(now + context.jitter(context.radio.brief_window()));
        }
    }

    pub fn poll_transmit(
        &mut self,
        now: Micros,
        state: &[u32],
        out: &mut [u8],
        context: &mut Context,
    ) -> Option<Transmit> {
        let out = &mut out[..self.plan.frame_bytes];
        self.poll_report(now, state, out).or_else(|| self.poll_fragment(now, out, context))
    }

    pub fn is_listening(&self, now: Micros) -> bool {
        self.announcer.deadline().is_some()
            || self.round.as_ref().is_some_and(|round| round.is_listening(now))
    }

    pub fn deadlines(&self) -> impl Iterator<Item = Micros> {
        let of_round = self.round.iter().flat_map(Round::deadlines);
        of_round.chain(self.announcer.deadline()).chain([self.start_of(self.next_epoch)])
    }

    /// When the next ring out listens for a stop. A window that opened within the last moment
    /// counts: a stop can arrive at the very end of the window before.
    pub fn next_stop_window(&self, now: Micros, context: &Context) -> Micros {
        let offset = stop_window_of(self.place().ring, context);
        let age = now - context.radio.brief_frame() - offset - self.origin;
        self.start_of(self.plan.schedule.first_epoch_from(age)) + offset
    }

    fn poll_report(&mut self, now: Micros, state: &[u32], out: &mut [u8]) -> Option<Transmit> {
        let ring = self.place().ring;
        let round = self.round.as_mut()?;
        let index = round.poll_page(now, self.plan.page_count())?;
        let (page, words) = self.plan.page(index)?;
        let report = Report {
            query: self.id.tag(),
            epoch: round.epoch.tag(),
            ring: ring.tag(),
            page: index,
        };
        let header = Frame::Report(report).encode(out);
        let len = header + page.write(&state[words], &mut out[header..]);
        Some(Transmit { len, to_station: ring == Ring::ROOT })
    }

    fn poll_fragment(
        &mut self,
        now: Micros,
        out: &mut [u8],
        context: &mut Context,
    ) -> Option<Transmit> {
        let fragment = Fragment {
            offset: self.announcer.poll(now)?,
            query: self.id,
            sender: context.id,
            ring: self.place().ring,
            age: now - self.origin,
            total: self.plan.bytes().len() as u16,
        };
        let (len, next_offset) = fragment.encode(self.plan.bytes(), out);
        // The next ring has had its hop, and has been heard if it can be, before any repeat.
        self.announcer.sent(next_offset, now + self.plan.schedule.hop * 2);
        Some(Transmit { len, to_station: false })
    }

    fn start_of(&self, epoch: Epoch) -> Micros {
        self.origin + self.plan.schedule.start_of(epoch)
    }
}
