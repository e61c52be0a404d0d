//! Choosing a query's schedule from what the station knows of the network.

use std::time::Duration;

use motesql_query::ast::{Limit, Pace, Select, Spanned};
use motesql_query::{Diagnostic, format_duration};
use motesql_runtime::baseline::Routing;
use motesql_runtime::limits::LONGEST_QUERY;
use motesql_runtime::{Micros, Schedule};

use crate::{PlannerConfig, roughly};

/// TinyDB's epoch.
const DEFAULT_PERIOD: Micros = Micros::from_millis(1024);

/// A slot or hop has room for at least this many neighbours to speak one after another.
const FEWEST_TURNS: u32 = 16;

/// How many turns a slot has for a crowd of neighbours, where frames collide.
#[derive(Clone, Copy)]
enum Room {
    /// If the epoch allows. Carrier sense cannot keep apart two motes that do not hear each other,
    /// or that look at the same moment; only room can.
    Ample,
    /// With less, many would not get to speak at all. A small crowd needs less for each.
    Least,
}

/// What a fragment's header usually takes.
const FRAGMENT_HEADER_BYTES: usize = 15;

/// Hops of the flood beyond two a ring: time for the last repeats.
const SPARE_HOPS: u32 = 8;

/// In the plane, at most five of the root's neighbours are out of each other's range. Their
/// repeats then add no more than an eighth to the frames of this many motes.
const FEWEST_MOTES_FOR_REPEATS: u32 = 40;

/// What a query asks of the air.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Demand {
    pub settings: PlannerConfig,
    pub motes: u32,
    /// The air time of one mote's reports.
    pub burst: Micros,
    /// The same for the longest that they get, which a baseline's can be by far.
    pub longest_burst: Micros,
    /// The same on average, which is all that an epoch that is asked for must allow for.
    pub mean_burst: Micros,
    pub plan_bytes: usize,
    /// What one reading of each of its sensors takes.
    pub sensing_joules: f64,
}

impl Demand {
    /// The slots to allow for, beside the root's.
    pub fn rings(&self) -> u32 {
        self.deepest_ring().max(self.shared_slots())
    }

    /// The slots in which all motes speak, if the routing has any.
    pub fn shared_slots(&self) -> u32 {
        let PlannerConfig { method, shape, .. } = self.settings;
        method.routing.shared_slots(shape.depth, self.deepest_ring()).min(u32::from(u16::MAX - 1))
    }

    /// A lossy flood can run deeper than the survey's did.
    fn deepest_ring(&self) -> u32 {
        let depth = u32::from(self.settings.shape.depth.0);
        (depth + depth / 4 + 2).min(self.motes - 1)
    }

    /// The shortest epoch, in whole milliseconds, that gives every ring a slot.
    pub fn shortest_period(&self) -> Micros {
        // A longer epoch needs longer guards, which need a longer epoch. Past some thousands of
        // rings that has no end, and the guards stay shorter than they should be.
        const ROUNDS: u32 = 24;
        let talk = self.talk(Room::Least);
        (0..ROUNDS).fold(Micros::ZERO, |period, _| {
            let slot = talk + self.guard(period, talk).min(talk * 16 + self.settings.radio.slack);
            Micros::from_millis((slot * (self.rings() + 1) + Micros(999)).as_millis())
        })
    }

    pub fn default_period(&self) -> Micros {
        Self { mean_burst: self.burst, ..*self }.shortest_period().max(DEFAULT_PERIOD)
    }

    pub fn schedule(&self, select: &Select) -> Result<Schedule, Diagnostic> {
        let period = self.period(select)?;
        let epochs = select.limit.as_ref().map(|limit| epochs_within(limit, period)).transpose()?;
        Ok(self.schedule_with(period, epochs))
    }

    /// For a `period` that is no shorter than the shortest.
    pub fn schedule_with(&self, period: Micros, epochs: Option<u32>) -> Schedule {
        let longest_slot = Micros(period.0 / i64::from(self.rings() + 1));
        let talk = self.roomy_talk().min(longest_slot);
        let guard = self.guard(period, talk).min(longest_slot - self.talk(Room::Least));
        let slot = longest_slot.min(talk + guard);
        let PlannerConfig { method, shape, radio, .. } = self.settings;
        // In a cramped slot, repeats would collide with more frames than they save.
        let has_room = !radio.collides || slot - guard >= self.talk(Room::Least) * 2;
        let is_large = self.motes >= FEWEST_MOTES_FOR_REPEATS && shape.depth.0 > 1;
        let allows_repeats = !method.is_baseline() && is_large && has_room;
        let (hop, lead) = (self.hop(), self.lead());
        Schedule { period, epochs, slot, guard, hop, lead, allows_repeats }
    }

    fn turns(&self, room: Room) -> u32 {
        let PlannerConfig { radio, shape, .. } = self.settings;
        let crowd = if radio.collides { u32::from(shape.crowd).min(self.motes - 1) } else { 0 };
        FEWEST_TURNS.max(match room {
            Room::Ample => 8 * crowd,
            Room::Least => 2 * crowd + 2 * crowd.saturating_sub(FEWEST_TURNS),
        })
    }

    /// The part of a slot in which motes speak.
    fn talk(&self, room: Room) -> Micros {
        self.talk_of_at_least(Micros::ZERO, room)
    }

    /// Short frames get more turns, since a mote overhears only those that end before its own.
    fn roomy_talk(&self) -> Micros {
        let PlannerConfig { radio, frame_bytes, .. } = self.settings;
        self.talk_of_at_least(radio.airtime(frame_bytes.into()) * FEWEST_TURNS, Room::Ample)
    }

    fn talk_of_at_least(&self, least: Micros, room: Room) -> Micros {
        let PlannerConfig { radio, method, .. } = self.settings;
        // Where nothing collides and nobody overhears, all of a ring can speak at once.
        let takes_turns = radio.collides || method.routing == Routing::Broadcast;
        let burst = if matches!(room, Room::Ample) { self.burst } else { self.mean_burst };
        let turns = if takes_turns { burst * self.turns(room) } else { Micros::ZERO };
        method.routing.talk(
            turns.max(self.longest_burst * 2).max(least),
            self.longest_burst,
            &radio,
        )
    }

    /// A mote stays up for the time whenever its drift could use up half the guard. That takes
    /// most of a slot, so a guard costs least near the geometric mean of slot and drift.
    fn guard(&self, period: Micros, talk: Micros) -> Micros {
        // The first epoch's clocks were set during the flood.
        let drift = Schedule::drift_in(period.max(Micros((period + self.lead()).0 / 2)));
        let cheapest = Micros((i128::from(drift.0) * i128::from(talk.0)).isqrt() as i64);
        let stamp_error = Micros(talk.0 / 512);
        self.settings.radio.slack + stamp_error + cheapest.max(drift * 2)
    }

    fn hop(&self) -> Micros {
        let PlannerConfig { radio, frame_bytes, .. } = self.settings;
        let piece_bytes = usize::from(frame_bytes) - FRAGMENT_HEADER_BYTES;
        let fragment = radio.airtime(FRAGMENT_HEADER_BYTES + piece_bytes.min(self.plan_bytes));
        let fragments = self.plan_bytes.div_ceil(piece_bytes) as u32;
        let hop = fragment * (fragments * self.turns(Room::Ample)) + radio.slack;
        hop.min(Micros(u32::MAX.into()))
    }

    fn lead(&self) -> Micros {
        (self.hop() * (2 * self.rings() + SPARE_HOPS)).min(Schedule::LONGEST_PERIOD)
    }

    fn period(&self, select: &Select) -> Result<Micros, Diagnostic> {
        let shortest = self.shortest_period();
        let Some(asked) = &select.pace else { return Ok(self.default_period()) };
        let time = match asked.value {
            Pace::Period(time) => time,
            Pace::Lifetime(time) => {
                return self.period_for(time.as_secs_f64()).map_err(|longest| {
                    let message = format!(
                        "no epoch makes the batteries last {}; the most that can be promised is {}",
                        format_duration(time),
                        roughly(longest)
                    );
                    Diagnostic::new(asked.span, message).help(
                        "--battery says how much they hold, and other queries draw on them too",
                    )
                });
            }
        };
        let text = format_duration(time);
        let period = Micros(time.as_micros().try_into().unwrap_or(i64::MAX));
        if period < shortest {
            let message = format!(
                "an epoch of {text} is too short for this network; the shortest that works is {}",
                shown(shortest)
            );
            let slots = self.rings() + 1;
            let takers = if self.shared_slots() > self.deepest_ring() { "rounds" } else { "rings" };
            let slot = shown(Micros(shortest.0 / i64::from(slots)));
            let help = format!("each of {slots} {takers} needs a slot of {slot}");
            return Err(Diagnostic::new(asked.span, message).help(help));
        }
        if period > Schedule::LONGEST_PERIOD {
            let message = format!(
                "an epoch of {text} is longer than the limit of {}",
                shown(Schedule::LONGEST_PERIOD)
            );
            return Err(Diagnostic::new(asked.span, message));
        }
        Ok(period)
    }
}

fn epochs_within(limit: &Spanned<Limit>, period: Micros) -> Result<u32, Diagnostic> {
    let epochs = match limit.value {
        Limit::Epochs(epochs) => Some(epochs),
        Limit::Time(time) => time.as_micros().div_ceil(period.0 as u128).try_into().ok(),
    };
    let most = LONGEST_QUERY / period;
    let refusal = || {
        Diagnostic::new(
            limit.span,
            format!("a query runs for at most {most} epochs of {}", shown(period)),
        )
    };
    epochs.filter(|&epochs| epochs <= most).ok_or_else(refusal)
}

/// A length of time as it would be typed in a query.
pub(crate) fn shown(time: Micros) -> String {
    format_duration(Duration::from_micros(time.0.unsigned_abs()))
}
