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
}

impl Rounds {
    /// The time from one round to the next.
    pub fn interval(&self, schedule: &Schedule) -> Micros {
        Micros(schedule.period.0 / i64::from(self.per_epoch))
    }

    /// When the slot begins in which `ring` receives, from the start of a round.
    pub(crate) fn slot_of(&self, ring: Ring, schedule: &Schedule) -> Micros {
        schedule.slot * self.last_ring.0.saturating_sub(ring.0).into()
    }

    /// When the root answers, from the start of a round. It waits for a slot after its own, in which its
    /// late cell lies.
    pub fn answer_time(&self, schedule: &Schedule) -> Micros {
        schedule.slot * (u32::from(self.last_ring.0) + 2) - schedule.slot.part(4)
    }

    /// The length of a round, with time for the answer.
    pub fn length(&self, schedule: &Schedule) -> Micros {
        schedule.slot * (u32::from(self.last_ring.0) + 2)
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
        let is_slot_sound =
            (Micros::from_millis(1)..=Micros(u32::MAX.into())).contains(&schedule.slot);
        self.per_epoch > 0
            && self.last_ring.0 < u16::MAX
            && is_slot_sound
            && (Micros::ZERO..=schedule.slot).contains(&self.reply_time)
            && self.length(schedule) <= self.interval(schedule)
    }
}
