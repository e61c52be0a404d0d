//! The lengths of the slots, guards and hops, from what the station knows of the network.

use motesql_runtime::baseline::Routing;
use motesql_runtime::{Micros, Schedule};

use super::BroadcastModel;
use crate::PlannerConfig;

/// A slot or hop has room for at least this many neighbours to speak one after another.
const FEWEST_TURNS: u32 = 16;

/// How many turns a slot has for the neighbours of a mote, where frames collide.
#[derive(Clone, Copy)]
enum Room {
    /// If the epoch allows. Carrier sense cannot keep apart two motes that do not hear each other,
    /// or that look at the same moment; only room can.
    Ample,
    /// With less, many would not get to speak at all. A few neighbours need less each.
    Least,
}

/// What a fragment's header usually takes.
const FRAGMENT_HEADER_BYTES: usize = 15;

/// Hops of the flood beyond two a ring: time for the last repeats.
const SPARE_HOPS: u32 = 8;

/// In the plane, at most five of the root's neighbours are out of each other's range. Their
/// repeats then add no more than an eighth to the frames of this many motes.
const FEWEST_MOTES_FOR_REPEATS: u32 = 40;

impl BroadcastModel {
    /// The slots to allow for, beside the root's.
    pub fn rings(&self) -> u32 {
        self.deepest_ring().max(self.shared_slots())
    }

    /// The slots in which all motes speak, if the routing has any.
    pub fn shared_slots(&self) -> u32 {
        let PlannerConfig { method, shape, .. } = self.0.config;
        method.routing.shared_slots(shape.depth, self.deepest_ring()).min(u32::from(u16::MAX - 1))
    }

    /// A lossy flood can run deeper than the survey's did.
    pub fn deepest_ring(&self) -> u32 {
        let depth = u32::from(self.0.config.shape.depth.0);
        (depth + depth / 4 + 2).min(self.0.motes - 1)
    }

    /// The shortest epoch, in whole milliseconds, that gives every ring a slot.
    pub fn time_for_all_slots(&self) -> Micros {
        // A longer epoch needs longer guards, which need a longer epoch. Past some thousands of
        // rings that has no end, and the guards stay shorter than they should be.
        const ROUNDS: u32 = 24;
        let airtime = self.airtime(Room::Least);
        (0..ROUNDS).fold(Micros::ZERO, |period, _| {
            let slot =
                airtime + self.guard(period, airtime).min(airtime * 16 + self.0.config.radio.slack);
            Micros::from_millis((slot * (self.rings() + 1) + Micros(999)).as_millis())
        })
    }

    /// Divides a `period` that is no shorter than the shortest into slots.
    pub fn divide(&self, period: Micros, epochs: Option<u32>) -> Schedule {
        let longest_slot = Micros(period.0 / i64::from(self.rings() + 1));
        let airtime = self.ample_airtime().min(longest_slot);
        let guard = self.guard(period, airtime).min(longest_slot - self.airtime(Room::Least));
        let slot = longest_slot.min(airtime + guard);
        let PlannerConfig { method, shape, radio, .. } = self.0.config;
        // In a cramped slot, repeats would collide with more frames than they save.
        let has_room = !radio.collides || slot - guard >= self.airtime(Room::Least) * 2;
        let is_large = self.0.motes >= FEWEST_MOTES_FOR_REPEATS && shape.depth.0 > 1;
        let allows_repeats = !method.is_baseline() && is_large && has_room;
        let (hop, lead) = (self.hop(), self.lead());
        Schedule { period, epochs, slot, guard, hop, lead, allows_repeats }
    }

    fn turns(&self, room: Room) -> u32 {
        let PlannerConfig { radio, shape, .. } = self.0.config;
        let degree = if radio.collides { u32::from(shape.degree).min(self.0.motes - 1) } else { 0 };
        FEWEST_TURNS.max(match room {
            Room::Ample => 8 * degree,
            Room::Least => 2 * degree + 2 * degree.saturating_sub(FEWEST_TURNS),
        })
    }

    /// The part of a slot in which motes speak.
    fn airtime(&self, room: Room) -> Micros {
        self.airtime_of_at_least(Micros::ZERO, room)
    }

    /// Short frames get more turns, since a mote overhears only those that end before its own.
    fn ample_airtime(&self) -> Micros {
        let PlannerConfig { radio, frame_bytes, .. } = self.0.config;
        self.airtime_of_at_least(radio.airtime(frame_bytes.into()) * FEWEST_TURNS, Room::Ample)
    }

    fn airtime_of_at_least(&self, least: Micros, room: Room) -> Micros {
        let PlannerConfig { radio, method, .. } = self.0.config;
        // Where nothing collides and nobody overhears, all of a ring can speak at once.
        let takes_turns = radio.collides || method.routing == Routing::Broadcast;
        let burst = if matches!(room, Room::Ample) { self.0.burst } else { self.0.mean_burst };
        let turns = if takes_turns { burst * self.turns(room) } else { Micros::ZERO };
        method.routing.slot_airtime(
            turns.max(self.0.longest_burst * 2).max(least),
            self.0.longest_burst,
            &radio,
        )
    }

    /// A mote stays up for the time whenever its drift could use up half the guard. That takes
    /// most of a slot, so a guard costs least near the geometric mean of slot and drift.
    fn guard(&self, period: Micros, airtime: Micros) -> Micros {
        // The first epoch's clocks were set during the flood.
        let drift = Schedule::drift_in(period.max(Micros((period + self.lead()).0 / 2)));
        let cheapest = Micros((i128::from(drift.0) * i128::from(airtime.0)).isqrt() as i64);
        let stamp_error = Micros(airtime.0 / 512);
        self.0.config.radio.slack + stamp_error + cheapest.max(drift * 2)
    }

    pub fn hop(&self) -> Micros {
        let PlannerConfig { radio, frame_bytes, .. } = self.0.config;
        let piece_bytes = usize::from(frame_bytes) - FRAGMENT_HEADER_BYTES;
        let fragment = radio.airtime(FRAGMENT_HEADER_BYTES + piece_bytes.min(self.0.plan_bytes));
        let fragments = self.0.plan_bytes.div_ceil(piece_bytes) as u32;
        let hop = fragment * (fragments * self.turns(Room::Ample)) + radio.slack;
        hop.min(Micros(u32::MAX.into()))
    }

    fn lead(&self) -> Micros {
        (self.hop() * (2 * self.rings() + SPARE_HOPS)).min(Schedule::LONGEST_PERIOD)
    }
}
