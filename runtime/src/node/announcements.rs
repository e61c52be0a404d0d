//! What a mote announces to its neighbours and when, and what it does about their announcements.

use super::Node;
use super::dissemination::{Announcement, Burst, Topics};
use super::mac::{Purpose, Transmit};
use super::query::Query;
use crate::limits::QUERIES;
use crate::{Beacon, Frame, LinkFrame, Micros, QueryId, Ring, SniffRate, WakeUp};

/// How long a mote listens after it is switched on, before it asks. Short epochs show meanwhile.
pub(super) const TIME_TO_OVERHEAR: Micros = Micros::from_millis(5000);

/// A query that runs for this long is worth asking for after its flood.
const LASTING: Micros = Micros::from_millis(30_000);

/// A mote listens for a flood for so many epochs more, if that is no longer than [`TIME_TO_OVERHEAR`].
const EPOCHS_TO_OVERHEAR: u32 = 3;

/// A short preamble is used only if the mote itself goes on sniffing quickly for this long.
const QUICK_MARGIN: Micros = Micros::from_millis(30_000);

/// How long a command, and any other announcement, may wait for the neighbours' synopses to pass.
const COMMAND_PATIENCE: Micros = Micros::from_millis(8000);
const OTHER_PATIENCE: Micros = Micros::from_millis(30_000);

/// The rings on either side whose synopses those wait for. Neighbours can be several rings apart.
const COMMAND_RINGS: u16 = 2;
const OTHER_RINGS: u16 = 12;

/// A solicitation is answered a few times, until this many beacons have been heard.
const ENOUGH_REPLIES: u8 = 10;

/// Where the frames of each topic stand in an announcement.
const WAKE_UP: u8 = 0;
const SOLICITATION: u8 = 1;
const FIRST_BEACON: u8 = 2;
const FIRST_STOP: u8 = FIRST_BEACON + QUERIES as u8;
const FRAMES: u8 = FIRST_STOP + QUERIES as u8;

impl Node {
    /// Tells a node that its mote has just been switched on. It then looks for what it has missed.
    pub fn handle_power_on(&mut self, now: Micros) {
        // Any other listens all the time while it has no query.
        if self.sniffs() {
            let wait = if self.table.is_empty() { TIME_TO_OVERHEAR } else { Micros::ZERO };
            self.sniffer.stay_awake(now + wait);
            self.solicitor
                .hurry(now + wait + self.state.control_jitter(self.state.radio.control_window()));
        }
    }

    /// Has a root wake the network for the query `id`, if the station has left time for that before the
    /// flood. How much it has left says whether the motes sniff quickly.
    pub(super) fn begin_wake_up(&mut self, now: Micros, id: QueryId) -> Option<()> {
        let query = self.table.get_mut(id).filter(|_| self.state.uses_preambles())?;
        let (schedule, radio) = (query.plan.schedule, self.state.radio);
        let flood_in = Micros::ZERO - query.age(now) - schedule.lead;
        let has_time = |rate: &SniffRate| flood_in * 2 >= rate.hop(&radio) * query.command_hops();
        let rate = [SniffRate::Slow, SniffRate::Quick].into_iter().find(has_time)?;
        let listen_for =
            schedule.lead + (schedule.period * EPOCHS_TO_OVERHEAR).min(TIME_TO_OVERHEAR);
        let is_lasting = query.engine.end(&schedule) >= LASTING;
        self.relay_wake_up(now, now, WakeUp { query: id, flood_in, listen_for, rate, is_lasting });
        self.rendezvous.found(id);
        Some(())
    }

    /// Takes a wake-up that `began` then.
    pub(super) fn handle_wake_up(&mut self, now: Micros, began: Micros, wake_up: WakeUp) {
        let (id, stops, latest) = (wake_up.query, &self.stops, self.rendezvous.query());
        self.announcer.hear(Topics::WAKE_UP);
        self.rendezvous.hear(now, wake_up, &self.state.radio);
        let is_replay = stops.is_replay(id)
            || stops.is_authenticated && (Some(id) < latest || stops.active.has(id));
        if latest != Some(id)
            && !is_replay
            && !stops.contains(id)
            && self.table.get_mut(id).is_none()
        {
            self.relay_wake_up(now, began, wake_up);
        }
    }

    fn relay_wake_up(&mut self, now: Micros, began: Micros, wake_up: WakeUp) {
        let flood_at = began + wake_up.flood_in;
        self.rendezvous.set(began, wake_up, &self.state.radio);
        self.sniffer.expect_commands(flood_at + wake_up.listen_for);
        if self.table.is_empty() {
            self.solicitor.relax(now, &mut self.state);
        }
        if self.state.uses_preambles() {
            self.announce_wake_up(now, wake_up.rate, flood_at);
        }
    }

    fn announce_wake_up(&mut self, now: Micros, rate: SniffRate, flood_at: Micros) {
        let topics = Topics::WAKE_UP;
        let announcement = Announcement { topics, rate, start: flood_at, is_optional: false };
        self.announcer.plan(now, announcement, &self.state);
    }

    /// Answers a neighbour that asks what the mote runs, or what it is waiting for.
    pub(super) fn handle_solicitation(&mut self, now: Micros) {
        let can_help = self.table.iter().any(|query| query.is_offered(&self.state));
        self.reply(now, can_help);
    }

    /// Answers with any wake-up, and with its beacons if the mote `can_help`.
    fn reply(&mut self, now: Micros, can_help: bool) {
        let radio = self.state.radio;
        let is_new = self.solicitor.hear(now, radio.control_window());
        // The sender may get a query in this control window, and then tells of it without a preamble.
        if is_new && self.table.is_empty() {
            self.sniffer.stay_awake_if_affordable(now, now + radio.control_window());
        }
        let wake_up = self.rendezvous.wake_up(now).map_or(Topics::NONE, |_| Topics::WAKE_UP);
        let topics = wake_up.and(if can_help { Topics::BEACONS } else { Topics::NONE });
        if is_new
            && topics != Topics::NONE
            && self.sniffer.stay_awake_if_affordable(now, now + radio.relay_window())
            && !self.announcer.is_sending()
        {
            let burst = Burst { topics, copies: 4, required: 0, enough: ENOUGH_REPLIES };
            self.announcer.send(
                burst,
                now + radio.relay_window().part(4),
                radio.relay_window(),
                &mut self.state,
            );
        }
    }

    pub(super) fn handle_beacon(&mut self, now: Micros, began: Micros, beacon: &Beacon) {
        let (id, radio) = (beacon.query, self.state.radio);
        // A mote without a route asks for one with each beacon.
        if beacon.route.is_none() {
            let has_route = self.table.iter().any(|query| query.route(&self.state).is_some());
            self.reply(now, has_route);
        }
        self.announcer.hear(if beacon.route.is_some() {
            Topics::BEACONS
        } else {
            Topics::SOLICITATION
        });
        if self.table.get_mut(id).is_some() {
            self.hear_route(now, began, beacon);
        } else if self.stops.has_seen_end(id) {
            self.stops.reply(id, now + self.state.control_jitter(radio.relay_window().part(2)));
        } else if !self.table.is_full()
            // A sender without a route may well find one in this control window.
            && self.sniffer.stay_awake_if_affordable(now, now + radio.control_window())
            // One that stays without may still offer a query that the mote ran before a reboot.
            && (beacon.route.is_some() || self.stops.active.is_open(id))
        {
            let ring = beacon.route.map_or(Ring(u16::MAX), |route| route.ring);
            self.fetcher.hear(now, beacon, ring, &mut self.state);
        }
    }

    /// Notes a sign that a query runs which the mote lacks.
    pub(super) fn suspect_missing_query(&mut self, now: Micros) {
        if !self.solicitor.is_urgent() && !self.rendezvous.is_pending() && !self.table.is_full() {
            self.solicitor
                .hurry(now + self.state.control_jitter(self.state.radio.control_window()));
        }
    }

    /// Plans an announcement on the grid of the query whose epoch 0 began at `origin`, or of any.
    pub(super) fn announce(
        &mut self,
        now: Micros,
        topics: Topics,
        origin: Option<Micros>,
        is_optional: bool,
    ) {
        let oldest = self.table.iter().min_by_key(|query| query.id);
        let start = origin.or(oldest.map(|query| now - query.age(now))).unwrap_or(now);
        let rate = self.sniffer.rate(now + QUICK_MARGIN);
        self.announcer.plan(now, Announcement { topics, rate, start, is_optional }, &self.state);
    }

    /// Plans the solicitations that are due, and begins an announcement whose time has come.
    pub(super) fn advance_announcements(&mut self, now: Micros) {
        let both = Topics::SOLICITATION.and(Topics::BEACONS);
        if let Some((wake_up, flood_at)) = self.rendezvous.take_repeat(now) {
            self.announce_wake_up(now, wake_up.rate, flood_at);
        }
        if self.rendezvous.take_missed(now) {
            self.solicitor
                .hurry(now + self.state.control_jitter(self.state.radio.control_window()));
        }
        // The preamble may have been that of a wake-up, whose frames were all lost.
        if self.sniffer.take_unexplained_preamble(now)
            && self.table.is_empty()
            && !self.rendezvous.is_pending()
            && !self.solicitor.is_urgent()
            && !self.solicitor.was_asked_lately(now)
        {
            self.solicitor.enquire(now);
        }
        while self.solicitor.deadline() <= now {
            let is_searching = self.is_searching();
            let is_heeded = self.state.uses_preambles() || self.solicitor.is_urgent();
            if self.solicitor.poll(now, is_searching, &mut self.state) && is_heeded {
                let lacks_query = self.table.is_empty()
                    || self.lacks_active_query()
                    || self.disagrees_since.is_some();
                self.announce(now, both, None, !is_searching && !lacks_query);
            }
        }
        if let Some((announcement, planned_for)) = self.announcer.due(now) {
            self.begin_announcement(now, announcement, now - planned_for);
        }
    }

    /// Whether the mote has a query and no route for it.
    fn is_searching(&self) -> bool {
        self.table.iter().any(|query| query.route(&self.state).is_none())
    }

    fn begin_announcement(&mut self, now: Micros, announcement: Announcement, waited: Micros) {
        let Announcement { topics, rate, start, is_optional } = announcement;
        let (hop, is_command) = (announcement.hop(&self.state), topics.has_command());
        // A short preamble costs a few retries, and a command has little time.
        let is_harmful = self.state.uses_preambles() && (rate == SniffRate::Slow || !is_command);
        let (patience, rings) = if is_command {
            (COMMAND_PATIENCE, COMMAND_RINGS)
        } else {
            (OTHER_PATIENCE, OTHER_RINGS)
        };
        let is_in_the_way = |query: &&Query| is_harmful && query.is_busy_within(now, hop, rings);
        let in_the_way = || self.table.iter().filter(is_in_the_way);
        let can_wait =
            waited < patience && in_the_way().any(|query| query.has_gap_for(now, hop, rings));
        let is_in_flood = self.rendezvous.is_pending()
            || self.table.iter().any(|query| query.age(now) < Micros::ZERO);
        let is_off_grid = now > start + self.state.radio.following_interval();
        if can_wait || is_off_grid || is_in_flood && !is_command || self.announcer.is_sending() {
            return self.announcer.postpone(now, &self.state);
        }
        if is_optional && in_the_way().next().is_some() {
            return self.announcer.cancel();
        }
        if topics == Topics::WAKE_UP && !self.rendezvous.is_worth_relaying(now + hop) {
            return self.announcer.drop_planned();
        }
        let Some(window_ends) = self.announcer.begin(now, &mut self.state) else { return };
        self.sniffer.stay_awake(window_ends);
        if topics.has_any(Topics::WAKE_UP) {
            self.rendezvous.note_relayed(start + hop * 2 - self.state.radio.slack);
        }
        if topics.has_any(Topics::SOLICITATION) {
            self.solicitor.note_own(now);
        }
        if topics.has_any(Topics::BEACONS) {
            self.note_route_announced(now, window_ends);
        }
    }

    /// Writes the next frame of the announcement that is under way, if one is due.
    pub(super) fn write_announcement(&mut self, now: Micros, out: &mut [u8]) -> Option<Transmit> {
        loop {
            let (topics, first) = self.announcer.poll(now)?;
            for position in first..FRAMES {
                if let Some(len) = self.write_topic(now, topics, position, out) {
                    return Some(Transmit::new(len, Purpose::Announcement(position)));
                }
            }
            self.announcer.end_copy(&mut self.state);
        }
    }

    fn write_topic(
        &self,
        now: Micros,
        topics: Topics,
        position: u8,
        out: &mut [u8],
    ) -> Option<usize> {
        let (topic, frame) = match position {
            WAKE_UP => (Topics::WAKE_UP, LinkFrame::WakeUp(self.rendezvous.wake_up(now)?)),
            SOLICITATION if self.is_searching() => return None,
            SOLICITATION => (Topics::SOLICITATION, LinkFrame::Solicitation),
            FIRST_BEACON..FIRST_STOP => {
                let query = self
                    .table
                    .get((position - FIRST_BEACON).into())
                    .filter(|query| query.is_flooded(now))?;
                (Topics::BEACONS, LinkFrame::Beacon(query.beacon(now, &self.state)))
            }
            _ => {
                let id = self.announcer.stops.get(usize::from(position - FIRST_STOP))?;
                return topics.has_any(Topics::STOPS).then(|| Frame::Stop(*id).encode(out));
            }
        };
        frame.encode(out).filter(|_| topics.has_any(topic))
    }

    /// Notes that the announcement's frame at `position` has gone out.
    pub(super) fn note_announced(&mut self, now: Micros, position: u8) {
        self.announcer.sent(position);
        if (FIRST_BEACON..FIRST_STOP).contains(&position) {
            // Those who have heard the beacon may send probes, or ask for the plan.
            self.sniffer.stay_awake(now + self.state.radio.relay_window() * 2);
        }
    }
}
