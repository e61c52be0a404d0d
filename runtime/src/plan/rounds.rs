//! The timing that a plan adds to its [`Schedule`] to run on the `reliable` engine.
//!
//! ```text
//!  0                                                                          period
//!  | sample | ring 2 receives | ring 1 receives | root receives | answer |  ...  |
//!  '------------------------------ a round -----------------------------'
//! ```
//!
//! Slots count from the start of a round, so that a row is fresh however long the epoch is. A long
//! epoch has further rounds without synopses, which keep the clocks and the routes up to date.

use serde::{Deserialize, Serialize};

use crate::{Epoch, Micros, RadioProfile, Report, Ring, Schedule};

/// The most bytes that an acknowledgement takes.
const ACK_BYTES: usize = 28;

/// The rounds of a query on the `reliable` engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rounds {
    /// The outermost ring that a mote may take.
    pub last_ring: Ring,
    /// The rounds in an epoch. The first carries the synopses.
    pub per_epoch: u16,
    /// How long a mote may take from the end of a frame until it sends the acknowledgement.
    pub reply_time: Micros,
    /// How the slots lengthen toward the root.
    pub taper: Taper,
}

/// Longer slots for the inner rings, whose motes carry the rows of many.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Taper {
    /// The rings that have those, from the root's on.
    pub rings: u16,
    /// How much longer each one's slot is than that of the next ring out.
    pub step: Micros,
}

/// The time in which one ring receives, from the start of a round.
#[derive(Clone, Copy)]
pub(crate) struct Slot {
    pub start: Micros,
    pub len: Micros,
}

impl Slot {
    pub fn end(self) -> Micros {
        self.start + self.len
    }
}

impl Rounds {
    /// The time from one round to the next.
    pub fn interval(&self, schedule: &Schedule) -> Micros {
        Micros(schedule.period.0 / i64::from(self.per_epoch))
    }

    /// The slot in which `ring` receives.
    pub(crate) fn slot_of(&self, ring: Ring, schedule: &Schedule) -> Slot {
        let steps = u32::from(self.taper.rings.saturating_sub(ring.0));
        let steps_before = steps * steps.saturating_sub(1) / 2;
        let start = schedule.slot * self.last_ring.0.saturating_sub(ring.0).into();
        Slot {
            start: start + self.taper.step * steps_before,
            len: schedule.slot + self.taper.step * steps,
        }
    }

    /// The slot after that, in which `ring` sends. After the root's comes one of the same length.
    pub(crate) fn slot_after(&self, ring: Ring, schedule: &Schedule) -> Slot {
        let own = self.slot_of(ring, schedule);
        let is_longer = (1..=self.taper.rings).contains(&ring.0);
        Slot { start: own.end(), len: own.len + self.taper.step * is_longer.into() }
    }

    /// When the root answers, from the start of a round. It waits for a slot after its own, in which its
    /// late cell lies.
    pub fn answer_time(&self, schedule: &Schedule) -> Micros {
        let last = self.slot_after(Ring::ROOT, schedule);
        last.end() - last.len.part(4)
    }

    /// The length of a round, with time for the answer.
    pub fn length(&self, schedule: &Schedule) -> Micros {
        self.slot_after(Ring::ROOT, schedule).end()
    }

    /// When the root has handed its answer to the station. That can take long on a serial line, so it may
    /// go on into the pause after the round.
    pub fn handover_end(&self, schedule: &Schedule) -> Micros {
        let last = self.slot_after(Ring::ROOT, schedule);
        last.end() + last.len.part(4)
    }

    /// When the root sent a `report` of `epoch`, by its own clock.
    pub fn time_of(&self, report: Report, epoch: Epoch, schedule: &Schedule) -> Micros {
        let into_slot = schedule.stamp_unit() * report.stamp.into();
        schedule.start_of(epoch) + self.answer_time(schedule) + into_slot
    }

    /// How long a sender waits for an acknowledgement, from the end of its frame.
    pub fn ack_wait(&self, radio: &RadioProfile) -> Micros {
        self.reply_time + radio.airtime(ACK_BYTES)
    }

    /// The longest silence between two tries of a sender. A cell stays open for this long.
    pub fn gap(&self, radio: &RadioProfile) -> Micros {
        self.ack_wait(radio) + Micros(radio.per_frame.0 / 2)
    }

    /// Whether the rounds fit in the epochs of a valid `schedule`.
    pub(crate) fn fit(&self, schedule: &Schedule) -> bool {
        let (longest, Taper { rings, step }) = (Micros(u32::MAX.into()), self.taper);
        let is_slot_sound = (Micros::from_millis(1)..=longest).contains(&schedule.slot)
            && (Micros::ZERO..=longest.part(u32::from(rings) + 1)).contains(&step)
            && rings <= self.last_ring.0
            && self.slot_of(Ring::ROOT, schedule).len <= longest;
        self.per_epoch > 0
            && self.last_ring.0 < u16::MAX
            && is_slot_sound
            && (Micros::ZERO..=schedule.slot).contains(&self.reply_time)
            && self.length(schedule) <= self.interval(schedule)
    }
}
