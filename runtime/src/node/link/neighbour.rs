//! What a mote knows of one neighbour.

use super::cells::GRANT_ROUNDS;
use super::estimate::LinkEstimate;
use super::neighbour_clock::NeighbourClock;
use crate::{Ack, Address, Beacon, Cost, Micros, NodeId, Ring, Route, Rssi};

/// A neighbour whose clock is less sure than this is too dear to find in its cells.
const GREATEST_UNCERTAINTY: Micros = Micros::from_millis(20);

/// A neighbour that the mote does not send to is probed when its clock gets this unsure, or after so
/// many rounds.
const UNCERTAINTY_TO_PROBE: Micros = Micros::from_millis(3);
const ROUNDS_TO_PROBE: u8 = 24;

/// It is also probed until it has had so many tries, unless its ETX in sixteenths is plainly good.
const TRIES_TO_KNOW: u8 = 12;
pub(super) const GOOD_ETX: u32 = 24;

/// A link that seems worse than this, in sixteenths, is not used.
const HOPELESS_ETX: u32 = 16 * 20;

/// A fade is long if it has lasted for so many rounds, and so many tries have failed in it.
const ROUNDS_OF_LONG_FADE: u8 = 3;
const TRIES_OF_LONG_FADE: u8 = 12;

const COST_ON_PROBATION: Cost = Cost::hops(12);

#[derive(Clone, Copy)]
pub struct Neighbour {
    pub id: NodeId,
    /// Its route, as it last gave it.
    pub route: Option<Route>,
    pub estimate: LinkEstimate,
    /// The strength of its last acknowledgement, if the radio measures that.
    pub rssi: Option<Rssi>,
    pub clock: NeighbourClock,
    /// Whether the link has worked both ways since the mote last failed to get through.
    pub is_verified: bool,
    /// Whether it has given its route since the mote last lost its own.
    pub is_current: bool,
    /// Whether it has been heard only once, in a crowd. Most such neighbours are far off.
    pub is_on_probation: bool,
    /// The probes to send it while it is awake after its beacon.
    pub probes_left: u8,
    /// The rounds since its last acknowledgement.
    pub rounds_unheard: u8,
    /// The rounds to wait before it is probed in a cell again.
    probe_backoff: u8,
    cell: Option<u8>,
}

impl Neighbour {
    /// The sender of a `beacon` that `began` then.
    pub fn new(began: Micros, beacon: &Beacon) -> Self {
        Self {
            id: beacon.sender,
            route: beacon.route,
            estimate: LinkEstimate::default(),
            rssi: None,
            clock: NeighbourClock::new(began, beacon.clock),
            is_verified: false,
            is_current: true,
            is_on_probation: false,
            probes_left: 0,
            rounds_unheard: 0,
            probe_backoff: 0,
            cell: None,
        }
    }

    pub fn address(&self) -> Address {
        Address::of(self.id)
    }

    pub fn ring(&self) -> Option<Ring> {
        self.route.map(|route| route.ring)
    }

    /// The cost of the path to the root through this neighbour.
    pub fn path_cost(&self) -> Cost {
        let link = if self.is_on_probation { COST_ON_PROBATION } else { self.estimate.cost() };
        self.route.map_or(Cost(u16::MAX), |route| route.cost + link + self.estimate.fade_cost())
    }

    /// The cell that it has dedicated to this mote, unless that has expired.
    pub fn dedicated_cell(&self) -> Option<u8> {
        self.cell.filter(|_| self.rounds_unheard <= GRANT_ROUNDS)
    }

    /// How far off the mote may be in finding its cells at `time`, unless they cannot be found.
    /// A root listens all the time.
    pub fn uncertainty(&self, time: Micros) -> Option<Micros> {
        let uncertainty =
            if self.ring()? == Ring::ROOT { Micros::ZERO } else { self.clock.uncertainty(time) };
        (uncertainty <= GREATEST_UNCERTAINTY).then_some(uncertainty)
    }

    /// Whether it has acknowledged a frame in this round or the last.
    pub fn is_alive(&self) -> bool {
        self.rounds_unheard <= 1 && !self.estimate.is_fading()
    }

    /// Whether it is not worth a try, unless it is the parent.
    pub fn is_hopeless(&self) -> bool {
        self.is_on_probation || self.estimate.etx() > HOPELESS_ETX
    }

    /// Whether it should be probed in this round, if the next begins at `next_round`.
    pub fn needs_probe(&self, next_round: Micros) -> bool {
        let is_unsure = self.uncertainty(next_round).is_none_or(|time| time > UNCERTAINTY_TO_PROBE);
        let is_untried = self.estimate.tries() < TRIES_TO_KNOW && self.estimate.etx() > GOOD_ETX;
        let is_due = is_unsure
            || is_untried
            || self.estimate.is_fading()
            || self.rounds_unheard >= ROUNDS_TO_PROBE;
        is_due && !self.is_hopeless() && self.rounds_unheard > 0 && self.probe_backoff == 0
    }

    pub(super) fn hear_beacon(&mut self, began: Micros, beacon: &Beacon) {
        (self.route, self.is_current, self.is_on_probation) = (beacon.route, true, false);
        // A beacon may have been held up, and an acknowledgement cannot have been.
        if !self.is_verified || self.clock.expects(began, beacon.clock) {
            self.clock.update(began, beacon.clock);
        }
    }

    pub(super) fn age(&mut self) {
        self.rounds_unheard = self.rounds_unheard.saturating_add(1);
        self.probe_backoff = self.probe_backoff.saturating_sub(1);
    }

    pub(super) fn count_try(&mut self, is_sample: bool) {
        self.estimate.count_try(is_sample);
        self.probe_backoff = 2 + self.rounds_unheard / 8;
    }

    /// Whether `ack` ends a long fade of a good link. A neighbour that has moved was only looked for
    /// in the wrong cells.
    pub(super) fn ends_long_fade(&self, ack: &Ack) -> bool {
        let is_good = self.estimate.tries() >= TRIES_TO_KNOW && self.estimate.etx() <= GOOD_ETX;
        is_good
            && self.estimate.failures() >= TRIES_OF_LONG_FADE
            && self.rounds_unheard >= ROUNDS_OF_LONG_FADE
            && ack.route.map(|route| route.ring) == self.ring()
    }

    pub(super) fn hear_ack(&mut self, began: Micros, ack: &Ack) {
        self.estimate.count_ack();
        self.clock.update(began, ack.clock);
        (self.route, self.cell) = (ack.route, ack.cell);
        (self.is_verified, self.is_current, self.is_on_probation) = (true, true, false);
        (self.rounds_unheard, self.probe_backoff) = (0, 0);
    }
}
