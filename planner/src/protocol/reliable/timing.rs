//! The times of a plan beside its slots: the guard, the flood, and the rounds between epochs.

use motesql_runtime::{Data, Micros, RadioProfile, Ring, Rounds, Schedule, Taper};

use super::ReliableModel;
use crate::PlannerConfig;
use crate::protocol::broadcast::BroadcastModel;

/// The longest time between two rounds.
const LONGEST_INTERVAL: Micros = Micros::from_millis(300_000);

/// Hops of the lead beyond one a ring: routes form behind the flood, and the last need time to settle.
const SPARE_HOPS: u32 = 8;

/// A hop of the lead has room for so many probes.
const PROBES_PER_HOP: u32 = 64;

/// A mote with nothing else to do acknowledges within this time.
const REPLY_TIME: Micros = Micros::from_millis(1);

impl ReliableModel {
    /// Divides a `period` that is no shorter than the shortest.
    pub fn divide(&self, period: Micros, epochs: Option<u32>) -> Schedule {
        let (rounds, slot) = (self.rounds_of(period), self.slots(period).outer);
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
        let slots = self.slots(period);
        // Clocks may drift apart by a fiftieth of a slot from one round to the next.
        let longest = (slots.outer.part(50)
            * (LONGEST_INTERVAL / Schedule::drift_in(LONGEST_INTERVAL)))
        .min(LONGEST_INTERVAL);
        let wanted = (period - Micros(1)) / longest + 1;
        let per_epoch = wanted.min(period / (slots.round() * 2)).clamp(1, u16::MAX.into()) as u16;
        Rounds { last_ring: slots.last_ring, per_epoch, taper: slots.taper(), ..self.bare_rounds() }
    }

    /// The time from the start of a try with the longest frame to the start of the next.
    pub fn longest_try(&self) -> Micros {
        let PlannerConfig { radio, frame_bytes, .. } = self.0.config;
        let bytes = usize::from(frame_bytes) + usize::from(Data::extra_bytes(frame_bytes));
        radio.airtime(bytes) + self.bare_rounds().gap(&radio)
    }

    /// The neighbours whose frames can collide with a mote's.
    pub fn contenders(&self) -> u32 {
        let PlannerConfig { radio, shape, .. } = self.0.config;
        if radio.collides { u32::from(shape.degree).min(self.0.motes - 1) } else { 0 }
    }

    /// A radio that is slow only to reply needs no long hops, since its probes are seldom lost.
    fn longest_hop(&self) -> Micros {
        self.bare_rounds().gap(&self.0.config.radio)
            * if self.0.config.radio.collides { PROBES_PER_HOP } else { 16 }
    }

    fn bare_rounds(&self) -> Rounds {
        // More slack than a board's means a host that may run something else meanwhile.
        let slack = self.0.config.radio.slack;
        let reply_time = if slack > RadioProfile::IEEE_802_15_4.slack { slack } else { REPLY_TIME };
        Rounds { last_ring: Ring::ROOT, per_epoch: 1, reply_time, taper: Taper::default() }
    }
}
