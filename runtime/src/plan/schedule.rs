//! When things happen in a query's life. All times here count from the start of its epoch 0.
//!
//! ```text
//!  -lead                0                                              period
//!    | flood, outward   | sample | stops, outward ...  ... reports, inward |
//!    | hop | hop | hop  |                     | ring 3 | ring 2 | ring 1 | root |
//! ```
//!
//! Slots are counted back from the epoch's end, so a mote needs to know only its own ring, and not
//! how many there are. Each slot ends in a guard, in which nobody begins to speak.

use serde::{Deserialize, Serialize};

use crate::limits::{DRIFT_PPM, LONGEST_QUERY};
use crate::{Epoch, Micros, RadioProfile, Report, Ring, Rounds};

/// The timing of a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Schedule {
    /// The length of an epoch.
    pub period: Micros,
    /// The number of epochs, if the query ends by itself.
    pub epochs: Option<u32>,
    /// The time that each ring has for its reports, its guard included.
    pub slot: Micros,
    /// How far the clocks of neighbours may differ.
    pub guard: Micros,
    /// The time that each ring has to pass the plan on.
    pub hop: Micros,
    /// How long before epoch 0 the flood begins.
    pub lead: Micros,
    /// Whether the few motes that only the root can hear may send their reports twice.
    pub allows_repeats: bool,
}

impl Schedule {
    /// The longest epoch: 366 days.
    pub const LONGEST_PERIOD: Micros = Micros::from_millis(366 * 24 * 3600 * 1000);

    /// How far two clocks can drift apart in `time`.
    pub fn drift_in(time: Micros) -> Micros {
        Micros(time.0 / i64::from(1_000_000 / (2 * DRIFT_PPM)))
    }

    /// The first epoch that does not take place.
    pub fn end(&self) -> Epoch {
        Epoch(self.epochs.unwrap_or(u32::MAX).min(LONGEST_QUERY / self.period))
    }

    /// When `epoch` begins.
    pub fn start_of(&self, epoch: Epoch) -> Micros {
        self.period * epoch.0
    }

    /// The outermost ring that has a slot.
    pub fn last_ring(&self) -> Ring {
        Ring((self.period / self.slot - 1).min(u32::from(u16::MAX - 1)) as u16)
    }

    /// When a report of `epoch` from `ring` was sent, by the sender's clock.
    pub fn time_of(&self, report: Report, epoch: Epoch, ring: Ring) -> Micros {
        self.start_of(epoch) + self.slot_of(ring) + self.stamp_unit() * report.stamp.into()
    }

    /// The stamp of a report that goes out `into_slot` after its slot began.
    pub(crate) fn stamp(&self, into_slot: Micros) -> u16 {
        let unit = self.stamp_unit();
        ((into_slot + Micros(unit.0 >> 1)) / unit).min(Report::LAST_STAMP.into()) as u16
    }

    /// The resolution of a report's stamp. Stamps reach over two slots, since a busy channel can
    /// hold a report up.
    pub(crate) fn stamp_unit(&self) -> Micros {
        Micros((self.slot.0 >> 10) + 1)
    }

    /// The first epoch that begins at or after `age`.
    pub fn first_epoch_from(&self, age: Micros) -> Epoch {
        Epoch((age + self.period - Micros(1)) / self.period)
    }

    /// When the slot of `ring` begins, from the start of an epoch.
    pub(crate) fn slot_of(&self, ring: Ring) -> Micros {
        self.period - self.slot * (u32::from(ring.0) + 1)
    }

    /// When `ring` passes on a stop or a wake, from the start of an epoch.
    pub fn stop_window_of(&self, ring: Ring, radio: &RadioProfile) -> Micros {
        self.guard + (radio.brief_window() + self.guard) * ring.0.into()
    }

    /// When it is the turn of `ring` to pass the plan on.
    pub(crate) fn hop_of(&self, ring: Ring) -> Micros {
        self.hop * ring.0.into() - self.lead
    }

    /// The hops that a wake-up or a stop is given time for, which are a few more than there are rings.
    /// The lead has about two hops for each ring, and the planner adds more to spare without `rounds`.
    pub fn command_hops(&self, rounds: Option<Rounds>) -> u32 {
        let half = self.lead / self.hop / 2;
        if rounds.is_some() { half + 1 } else { half.saturating_sub(2).max(1) }
    }

    /// Whether its times make sense. The other methods rely on that.
    pub fn is_valid(&self) -> bool {
        let within = |time: Micros, least, most| least <= time && time <= most;
        within(self.slot, Micros(1), self.period)
            && self.period <= Self::LONGEST_PERIOD
            && within(self.guard, Micros::ZERO, self.slot - Micros(1))
            && within(self.hop, Micros(1), Micros(u32::MAX.into()))
            && within(self.lead, Micros::ZERO, Self::LONGEST_PERIOD)
    }
}
