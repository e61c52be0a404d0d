//! Keeping the route that the `reliable` queries share: finding it, checking it, and telling of it.
//!
//! Before epoch 0 of such a query all motes are awake, and routes *form* from the root outward. A mote
//! that hears a beacon probes its sender, takes the best neighbour as its parent, and sends beacons
//! of its own. Later the same happens in the control window after a preamble, wherever a route is lost.

use heapless::Vec;

use super::Node;
use super::deadline::NextDeadline;
use super::dissemination::{Burst, Topics};
use super::link::{Exchange, Link, Occasion};
use super::mac::{Purpose, Transmit};
use super::query::Query;
use crate::limits::QUERIES;
use crate::{
    Address, Beacon, LinkFrame, Micros, Probe, QueryId, Ring, Rounds, Schedule, SniffRate,
};

/// Routes form this many hops behind the flood of the plan.
const HOPS_BEHIND_FLOOD: u16 = 3;

/// In the last so many hops, a mote keeps its parent if it can, so that its children are sure of its ring.
const HOPS_TO_SETTLE: u32 = 2;

/// The beacons that tell awake neighbours of a new route. Further ones are left out if so many have
/// been heard meanwhile.
const BEACON_COPIES: u8 = 3;
const ENOUGH_BEACONS: u8 = 12;

/// After it has detached, a mote holds off for so many announcements' time.
const HOPS_TO_HOLD: u32 = 3;

/// The probes that a mote sends after a beacon, at least, if it wants the time.
const PROBES_FOR_TIME: u8 = 3;

/// Clocks do not drift this far apart before a query times out. A beacon that seems farther ahead is an
/// old one, whose time has wrapped.
const GREATEST_LEAD: Micros = Micros::from_millis(60_000);

/// What a mote has told its neighbours of its route, and when it next acts on theirs.
pub struct RouteUpkeep {
    /// Whether the mote runs any `reliable` query, and had a route when it last looked.
    is_active: bool,
    had_route: bool,
    /// The ring in its last beacons, where `Some(None)` is for beacons without a route.
    announced: Option<Option<Ring>>,
    /// Whether an announcement has been planned because that is out of date.
    is_waiting_to_tell: bool,
    /// When it last began to send beacons while routes formed.
    beaconed_at: Micros,
    /// Until when the neighbours listen after its own announcement.
    audience_until: Micros,
    /// When to reconsider the route, whatever is heard.
    review_at: Option<Micros>,
    /// When the next probe is due, and until when the senders of beacons listen for it.
    probe_at: Option<Micros>,
    probe_until: Micros,
    /// The short ids of the queries that those beacons named. A neighbour acknowledges no probe for another.
    offered: Vec<u8, QUERIES>,
}

impl RouteUpkeep {
    pub const fn new() -> Self {
        Self {
            is_active: false,
            had_route: false,
            announced: None,
            is_waiting_to_tell: false,
            beaconed_at: Micros::LONG_AGO,
            audience_until: Micros::LONG_AGO,
            review_at: None,
            probe_at: None,
            probe_until: Micros::LONG_AGO,
            offered: Vec::new(),
        }
    }

    pub fn is_active(&self) -> bool {
        self.is_active
    }

    pub fn is_probing(&self) -> bool {
        self.probe_at.is_some()
    }

    pub fn add_deadlines(&self, next: &mut NextDeadline) {
        self.review_at.into_iter().chain(self.probe_at).for_each(|due| next.consider(due));
    }
}

impl Node {
    /// Brings the link layer in line with the queries, after one has come or gone.
    pub(super) fn configure_link(&mut self, now: Micros, has_new_query: bool) {
        let last_ring = self.reliable().map(|(_, rounds)| rounds.last_ring).min();
        let Some(last_ring) = last_ring else {
            // Without rounds, the neighbours' clocks would soon be of no use.
            (self.state.link, self.route) =
                (Link::new(Address::of(self.state.id)), RouteUpkeep::new());
            return;
        };
        let is_root = self.reliable().any(|(query, _)| query.is_root());
        let occasion = self.occasion(now);
        self.state.link.router.last_ring = last_ring;
        self.state.link.router.set_root(is_root, occasion);
        (self.state.link.has_news, self.route.is_active) = (true, true);
        self.route.announced = self.route.announced.filter(|_| !has_new_query);
    }

    /// Takes the beacon of a neighbour that runs one of the mote's queries. It `began` then.
    pub(super) fn hear_route(&mut self, now: Micros, began: Micros, beacon: &Beacon) -> Option<()> {
        let query = self.table.get_mut(beacon.query)?;
        let (age, schedule) = (query.age(now), query.plan.schedule);
        let wants_time = query.engine.reliable()?.wants_time();
        // A mote without a route cannot tell, since its clock may have run ahead for days.
        let knows_time = !wants_time && self.state.link.router.has_route();
        let ahead = beacon.age.since(age);
        if knows_time && (ahead + schedule.slot < Micros::ZERO || ahead > GREATEST_LEAD) {
            return None;
        }
        let (link, window) = (&mut self.state.link, self.state.radio.relay_window());
        link.router.hear_beacon(began, beacon);
        link.has_news = true;
        let has_route = link.router.has_route();
        let is_parent_lost = link.router.parent().is_some_and(|parent| parent.route.is_none());
        if is_parent_lost || !has_route {
            // The neighbour may find a route in this very control window, even one that is not in the table.
            self.sniffer.stay_awake_if_affordable(now, now + window * 2);
        }
        let neighbour = link.router.neighbours.get_mut(Address::of(beacon.sender))?;
        if wants_time {
            neighbour.probes_left = neighbour.probes_left.max(PROBES_FOR_TIME);
        }
        let is_of_use = neighbour.probes_left > 0;
        // If its probes should fail, the mote must not wait long to ask again.
        if !has_route && beacon.route.is_some() && now > self.route.audience_until + window * 2 {
            self.solicitor.search(now, &mut self.state);
        }
        let listens_until =
            self.forming(now).map_or(now + window + window.part(2), |query| now - query.age(now));
        if self.forming(now).is_some()
            || is_of_use && self.sniffer.stay_awake_if_affordable(now, now + window)
        {
            self.route.probe_until = listens_until;
            if beacon.route.is_some() && !self.route.offered.contains(&beacon.query.short_id()) {
                let _has_room = self.route.offered.push(beacon.query.short_id());
            }
            if !self.route.is_probing() {
                self.plan_probe(now);
            }
        }
        Some(())
    }

    /// Reconsiders the route if there is a reason to, and tells the neighbours of any change.
    pub(super) fn review_route(&mut self, now: Micros) {
        let is_due = self.route.review_at.take_if(|due| *due <= now).is_some();
        if !core::mem::take(&mut self.state.link.has_news) && !is_due {
            return;
        }
        let occasion = self.occasion(now);
        let has_lost =
            |query: &Query| query.engine.reliable().is_some_and(|engine| engine.has_lost_route());
        let suspects = |(query, _): (&mut Query, _)| {
            query.engine.reliable_mut().is_some_and(|engine| engine.take_suspicion())
        };
        if self.table.iter_mut().any(suspects) {
            self.announce(now, Topics::SOLICITATION.and(Topics::BEACONS), None, false);
        }
        let is_settling = self.forming(now).is_some_and(|query| {
            query.age(now) + query.plan.schedule.hop * HOPS_TO_SETTLE > Micros::ZERO
        });
        let router = &mut self.state.link.router;
        if self.table.iter().any(has_lost) {
            router.give_up_parents(occasion);
        }
        self.route.review_at = router.repair(occasion);
        if !is_settling
            && !self
                .table
                .iter()
                .any(|query| query.engine.reliable().is_some_and(|engine| engine.is_sending()))
        {
            router.improve(occasion);
        }
        let has_route = router.has_route();
        if core::mem::replace(&mut self.route.had_route, has_route) != has_route {
            for (query, _) in self.table.iter_mut() {
                query
                    .engine
                    .reliable_mut()
                    .into_iter()
                    .for_each(|engine| engine.handle_route_change(has_route));
            }
            if has_route {
                self.solicitor.relax(now, &mut self.state);
            } else {
                self.route.review_at = Some(now + Micros(1));
            }
        }
        let coming =
            self.reliable().map(|(query, _)| query).find(|query| query.age(now) < Micros::ZERO);
        match coming.map(|query| (now - query.age(now), query.plan.schedule)) {
            Some((origin, schedule)) => self.beacon_in_formation(now, origin, schedule),
            None => self.tell_route(now),
        }
    }

    /// Notes that the mote has begun an announcement with beacons, whose control window ends then.
    pub(super) fn note_route_announced(&mut self, now: Micros, window_ends: Micros) {
        if self.route.announced.is_some_and(|ring| ring.is_some()) {
            let occasion = self.occasion(now);
            self.state.link.router.extend_hold(occasion);
            self.state.link.has_news = true;
        }
        self.route.announced = Some(self.state.link.router.route().map(|route| route.ring));
        self.route.is_waiting_to_tell = false;
        self.route.audience_until = window_ends - self.state.radio.relay_window().part(2);
    }

    /// Writes the probe that is due, if there is one.
    pub(super) fn write_probe(&mut self, now: Micros, out: &mut [u8]) -> Option<Transmit> {
        self.route.probe_at.filter(|&due| due <= now)?;
        let next = self.state.link.router.next_to_probe().filter(|_| now < self.route.probe_until);
        let Some(to) = next.map(|neighbour| neighbour.address()) else {
            self.route.probe_at = None;
            self.route.offered.clear();
            self.state.link.router.neighbours.iter_mut().for_each(|one| one.probes_left = 0);
            return None;
        };
        // The acknowledgement gives the time of the query that the probe names.
        let wants_time =
            |query: &Query| query.engine.reliable().is_some_and(|engine| engine.wants_time());
        let is_offered = |query: &Query| self.route.offered.contains(&query.id.short_id());
        let (query, _) =
            self.reliable().max_by_key(|(query, _)| (is_offered(query), wants_time(query)))?;
        let probe = Probe { unicast: self.state.unicast(to, query.id), wants_cell: true };
        Some(Transmit::new(
            LinkFrame::Probe(probe).encode(out)?,
            Purpose::Probe { query: query.id, to },
        ))
    }

    /// Notes that a probe of `len` bytes has begun.
    pub(super) fn note_probe(
        &mut self,
        now: Micros,
        len: usize,
        query: QueryId,
        to: Address,
    ) -> Option<()> {
        let (radio, (_, rounds)) = (self.state.radio, self.reliable().next()?);
        let (nonce, deadline) =
            (self.state.link.nonce, now + radio.airtime(len) + rounds.ack_wait(&radio));
        self.state.begin_exchange(Exchange {
            query,
            to,
            nonce,
            deadline,
            is_sample: true,
            is_try: false,
        });
        let neighbour = self.state.link.router.neighbours.get_mut(to)?;
        neighbour.probes_left = neighbour.probes_left.saturating_sub(1);
        self.plan_probe(deadline);
        Some(())
    }

    fn plan_probe(&mut self, now: Micros) {
        let spacing = self.occasion(now).settle_time;
        self.route.probe_at = Some(now + Micros(1) + self.state.jitter(spacing));
    }

    /// Sends beacons while routes form: a few in each hop, and at once if the mote's ring is news.
    fn beacon_in_formation(&mut self, now: Micros, origin: Micros, schedule: Schedule) {
        let ring =
            self.state.link.router.route().map(|route| route.ring).filter(|_| self.has_time());
        let turn =
            |ring: Ring| origin + schedule.hop_of(Ring(ring.0.saturating_add(HOPS_BEHIND_FLOOD)));
        let mut due =
            ring.map_or(origin, |ring| turn(ring).min(origin - schedule.hop * HOPS_TO_SETTLE));
        let is_news = self.route.announced != Some(ring);
        if !is_news {
            due = due.max(self.route.beaconed_at + schedule.hop);
        }
        if due <= now {
            if !self.announcer.is_sending_commands() {
                let (copies, required) = if is_news {
                    (BEACON_COPIES, BEACON_COPIES - 1)
                } else {
                    (BEACON_COPIES - 1, 0)
                };
                let burst =
                    Burst { topics: Topics::BEACONS, copies, required, enough: ENOUGH_BEACONS };
                let lasts = if is_news { schedule.hop.part(2) } else { schedule.hop };
                self.announcer.send(burst, now, lasts.min(origin - now), &mut self.state);
                (self.route.announced, self.route.beaconed_at) = (Some(ring), now);
            }
            due = now + schedule.hop;
        }
        self.route.review_at = Some(self.route.review_at.unwrap_or(origin).min(due).min(origin));
    }

    /// Tells the neighbours if the mote has lost or found a route, or has moved far out: at once if they
    /// listen, or else after a preamble. Of any other move they learn from its acknowledgements.
    fn tell_route(&mut self, now: Micros) {
        let ring = self.state.link.router.route().map(|route| route.ring);
        let is_news = self.route.announced.is_none_or(|announced| match (announced, ring) {
            (Some(announced), Some(ring)) => ring > announced.outer(),
            _ => announced != ring,
        });
        let is_ready = ring.is_some() && self.has_time();
        if !is_news {
            if self.route.is_waiting_to_tell && is_ready {
                self.announcer.cancel();
            }
            (self.route.announced, self.route.is_waiting_to_tell) = (Some(ring), false);
        } else if is_ready
            && now < self.route.audience_until
            && !self.announcer.is_sending_commands()
        {
            let burst = Burst {
                topics: Topics::BEACONS,
                copies: 2 * BEACON_COPIES,
                required: BEACON_COPIES,
                enough: ENOUGH_BEACONS,
            };
            self.announcer.send(
                burst,
                now,
                self.state.radio.relay_window().part(2),
                &mut self.state,
            );
            self.route.announced = Some(ring);
        } else if is_ready {
            if !core::mem::replace(&mut self.route.is_waiting_to_tell, true) {
                self.announce(now, Topics::BEACONS, None, false);
            }
        } else {
            if !self.solicitor.is_urgent() {
                self.solicitor.search(now, &mut self.state);
            }
            // One that lacks only the time would be off the grid, and destroy its neighbours' beacons.
            if ring.is_none() {
                self.route.is_waiting_to_tell = true;
                self.announce(now, Topics::BEACONS.and(Topics::SOLICITATION), None, false);
            }
        }
    }

    /// Whether the mote's clocks of all `reliable` queries have been checked.
    fn has_time(&self) -> bool {
        self.table
            .iter()
            .all(|query| query.engine.reliable().is_none_or(|engine| engine.has_time()))
    }

    fn occasion(&self, now: Micros) -> Occasion {
        let (forming, radio) = (self.forming(now), &self.state.radio);
        let step = forming.map_or(radio.relay_window(), |query| query.plan.schedule.hop);
        let preamble = if self.state.uses_preambles() {
            SniffRate::Slow.preamble(radio)
        } else {
            Micros::ZERO
        };
        let hop = if forming.is_some() { step } else { preamble + radio.control_window() };
        Occasion {
            now,
            settle_time: step.part(3),
            hold_time: hop * HOPS_TO_HOLD,
            is_forming: forming.is_some(),
        }
    }

    /// A query whose routes are forming.
    fn forming(&self, now: Micros) -> Option<&Query> {
        self.reliable().map(|(query, _)| query).find(|query| query.is_in_flood(now))
    }

    fn reliable(&self) -> impl Iterator<Item = (&Query, Rounds)> {
        self.table.iter().filter_map(|query| Some((query, query.engine.reliable()?.rounds)))
    }
}
