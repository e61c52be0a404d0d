//! The number and the length of the slots, from what the station knows of the network.
//!
//! They do not depend on the query unless its synopses are large, so that queries whose epochs begin
//! together also share their cells.

use motesql_runtime::{Data, Micros, RadioProfile, Ring, Rounds, Schedule};

use super::ReliableModel;
use crate::PlannerConfig;
use crate::protocol::broadcast::BroadcastModel;

/// The longest that a round takes for each so many motes, unless the network is too deep for that.
const USUAL_ROUND: Micros = Micros::from_millis(19_000);
const USUAL_MOTES: u32 = 128;

/// The shortest epoch. A preamble has to fit between two rounds.
const SHORTEST_PERIOD: Micros = Micros::from_millis(5000);

/// The longest time between two rounds.
const LONGEST_INTERVAL: Micros = Micros::from_millis(300_000);

/// A slot has room for so many tries at least, and for so many if the epoch allows.
const FEWEST_TRIES: u32 = 32;
const AMPLE_TRIES: u32 = 256;

/// In a crowd it has room for so many for each neighbour.
const TRIES_PER_CONTENDER: u32 = 5;

/// Routes over good links can be far longer than the survey's, so there are this many rings if the
/// epoch allows, whatever it found.
const USUAL_RINGS: u32 = 15;

/// Hops of the lead beyond one a ring: routes form behind the flood, and the last need time to settle.
const SPARE_HOPS: u32 = 8;

/// A hop of the lead has room for so many probes.
const PROBES_PER_HOP: u32 = 64;

/// A mote with nothing else to do acknowledges within this time.
const REPLY_TIME: Micros = Micros::from_millis(1);

impl ReliableModel {
    /// The rings that a plan must allow for.
    pub fn fewest_rings(&self) -> u32 {
        BroadcastModel(self.0).deepest_ring().max(1)
    }

    /// The rings that leave room for detours, and for routes that avoid poor links.
    pub fn ample_rings(&self) -> u32 {
        self.detour_rings().min(self.0.motes - 1).max(self.fewest_rings())
    }

    /// The same if there were motes enough.
    fn detour_rings(&self) -> u32 {
        (2 * u32::from(self.0.config.shape.depth.0) + 4).max(USUAL_RINGS)
    }

    /// The shortest epoch with slots for so many `rings`, in whole milliseconds.
    pub fn period_for_rings(&self, rings: u32) -> Micros {
        let round = self.least_slot() * (rings + 2);
        Micros::from_millis((round + round.part(9)).as_millis() + 1).max(SHORTEST_PERIOD)
    }

    pub fn least_slot(&self) -> Micros {
        // The ring next to the root sends all that there is, perhaps twice.
        (self.longest_try() * FEWEST_TRIES.max(2 * self.contenders()))
            .max(self.longest_transfer() * 8)
    }

    /// Divides a `period` that is no shorter than the shortest.
    pub fn divide(&self, period: Micros, epochs: Option<u32>) -> Schedule {
        let (rounds, slot) = (self.rounds_of(period), self.slot(period));
        let interval = period.part(rounds.per_epoch.into());
        let guard =
            (self.0.config.radio.slack + Schedule::drift_in(interval) * 3).min(slot.part(4));
        let probes =
            (self.bare_rounds().gap(&self.0.config.radio) * PROBES_PER_HOP).min(self.longest_hop());
        // A mote that misses the plan hears of it from a beacon, so the flood can be more crowded.
        let hop = BroadcastModel(self.0).hop().part(2).max(probes);
        let rings = self.detour_rings().min(2 * u32::from(rounds.last_ring.0) + 2);
        let lead = (hop * (rings + SPARE_HOPS)).min(Schedule::LONGEST_PERIOD);
        Schedule { period, epochs, slot, guard, hop, lead, allows_repeats: false }
    }

    pub fn rounds_of(&self, period: Micros) -> Rounds {
        let (rings, slot) = (self.rings(period), self.slot(period));
        // Clocks may drift apart by a fiftieth of a slot from one round to the next.
        let longest = (slot.part(50) * (LONGEST_INTERVAL / Schedule::drift_in(LONGEST_INTERVAL)))
            .min(LONGEST_INTERVAL);
        let wanted = (period - Micros(1)) / longest + 1;
        let per_epoch =
            wanted.min(period / (slot * (rings + 2) * 2)).clamp(1, u16::MAX.into()) as u16;
        Rounds { last_ring: Ring(rings as u16), per_epoch, ..self.bare_rounds() }
    }

    /// The time from the start of a try with the longest frame to the start of the next.
    pub fn longest_try(&self) -> Micros {
        let PlannerConfig { radio, frame_bytes, .. } = self.0.config;
        let bytes = usize::from(frame_bytes) + usize::from(Data::extra_bytes(frame_bytes));
        radio.airtime(bytes) + self.bare_rounds().gap(&radio)
    }

    /// The frames of the mote that has most to send.
    pub fn most_frames(&self) -> u32 {
        let PlannerConfig { radio, frame_bytes, .. } = self.0.config;
        (self.0.longest_burst - Micros(1)) / radio.airtime(frame_bytes.into()) + 1
    }

    /// The neighbours whose frames can collide with a mote's.
    pub fn contenders(&self) -> u32 {
        let PlannerConfig { radio, shape, .. } = self.0.config;
        if radio.collides { u32::from(shape.degree).min(self.0.motes - 1) } else { 0 }
    }

    fn longest_transfer(&self) -> Micros {
        self.longest_try() * self.most_frames()
    }

    /// A radio that is slow only to reply needs no long hops, since its probes are seldom lost.
    fn longest_hop(&self) -> Micros {
        self.bare_rounds().gap(&self.0.config.radio)
            * if self.0.config.radio.collides { PROBES_PER_HOP } else { 16 }
    }

    /// A crowded network gives up the spare rings for longer slots.
    fn rings(&self, period: Micros) -> u32 {
        let fitting = |round: Micros, slot: Micros| (round / slot).saturating_sub(2);
        let depth = u32::from(self.0.config.shape.depth.0);
        let usual = (2 * depth + 4).min(3 * depth + 1);
        let roomy = fitting(self.round(period), self.crowded_slot()).max(usual);
        let most = fitting(longest_round(period), self.least_slot());
        self.ample_rings()
            .min(roomy)
            .min(most)
            .max(self.fewest_rings())
            .min(u32::from(u16::MAX - 1))
    }

    fn slot(&self, period: Micros) -> Micros {
        let slots = self.rings(period) + 2;
        let usual = USUAL_ROUND.part(slots).min(self.longest_try() * AMPLE_TRIES);
        let wanted = usual
            .max(self.crowded_slot().min(self.round(period).part(slots)))
            .max(self.least_slot());
        Micros::from_millis(wanted.min(longest_round(period).part(slots)).as_millis())
    }

    /// The slot in which neighbours seldom get in each other's way.
    fn crowded_slot(&self) -> Micros {
        (self.longest_try() * (TRIES_PER_CONTENDER * self.contenders())).max(self.least_slot())
    }

    /// How long a round may take for the sake of such slots.
    fn round(&self, period: Micros) -> Micros {
        (USUAL_ROUND * self.0.motes.div_ceil(USUAL_MOTES)).min(longest_round(period))
    }

    fn bare_rounds(&self) -> Rounds {
        // More slack than a board's means a host that may run something else meanwhile.
        let slack = self.0.config.radio.slack;
        let reply_time = if slack > RadioProfile::IEEE_802_15_4.slack { slack } else { REPLY_TIME };
        Rounds { last_ring: Ring::ROOT, per_epoch: 1, reply_time }
    }
}

/// The longest round that leaves a pause in an epoch of `period`.
fn longest_round(period: Micros) -> Micros {
    period - period.part(10)
}
