//! What a query draws from the battery of the mote that works hardest.
//!
//! The radio's time follows from the schedule, and its factors were fitted to simulations. The root
//! is taken to have the station's power. A mote that loses touch listens for far longer, which no
//! schedule can foresee.

use motesql_runtime::{Micros, Schedule};

use crate::timing::Demand;

/// In each epoch a mote listens for so many slots before its turn, and on average after it: where
/// frames pass through each other, and where they collide.
const SLOTS_LISTENED: [f64; 2] = [2.2, 2.4];

/// A mote that has just joined listens for so many more slots, over its first epochs together.
const SLOTS_SETTLING: f64 = 40.0;

/// LIFETIME plans for this much more than it was asked, since links and clocks differ.
const MARGIN: f64 = 1.2;

/// The motes' power.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PowerModel {
    /// What a mote draws while it sends.
    pub sending_watts: f64,
    /// While it listens.
    pub listening_watts: f64,
    /// While it does neither.
    pub sleeping_watts: f64,
    /// What the running queries draw beyond that.
    pub committed_watts: f64,
    /// What is left in a battery.
    pub battery_joules: f64,
}

/// An nRF52840 on two fresh AA cells.
impl Default for PowerModel {
    fn default() -> Self {
        Self {
            sending_watts: 19.2e-3,
            listening_watts: 19.59e-3,
            sleeping_watts: 10e-6,
            committed_watts: 0.0,
            battery_joules: 27_000.0,
        }
    }
}

impl PowerModel {
    /// The seconds that a battery lasts if a further query draws so many `watts`.
    pub fn seconds_at(&self, watts: f64) -> f64 {
        self.battery_joules.max(0.0) / (watts + self.committed_watts + self.sleeping_watts)
    }
}

pub(crate) fn seconds(time: Micros) -> f64 {
    time.0 as f64 / 1e6
}

impl Demand {
    /// For one epoch of `schedule`, if every sensor is read.
    pub fn joules_an_epoch(&self, schedule: &Schedule) -> f64 {
        let (radio, supply) = (self.settings.radio, self.settings.supply);
        let reports = seconds(schedule.slot) * SLOTS_LISTENED[usize::from(radio.collides)];
        let rest = schedule.guard * 4 + radio.brief_window() + radio.reply_window();
        // It stays up for the time whenever its drift could use up half the guard.
        let (drift, allowance) =
            (seconds(Schedule::drift_in(schedule.period)), seconds(schedule.guard) / 2.0);
        let for_time =
            drift / (allowance - drift).max(drift) * seconds(schedule.slot + schedule.guard * 2);
        let listening = (reports + seconds(rest) + for_time).min(seconds(schedule.period));
        listening * supply.listening_watts
            + seconds(self.longest_burst) * supply.sending_watts
            + self.sensing_joules
    }

    /// For the flood, and for finding a place in the rings.
    pub fn joules_to_begin(&self, schedule: &Schedule) -> f64 {
        // The flood has passed the last ring in half its time.
        (seconds(schedule.lead) / 2.0 + SLOTS_SETTLING * seconds(schedule.slot))
            * self.settings.supply.listening_watts
    }

    /// The seconds until the first battery is empty.
    pub fn battery_seconds(&self, schedule: &Schedule) -> f64 {
        let supply = self.settings.supply;
        let left = PowerModel {
            battery_joules: supply.battery_joules - self.joules_to_begin(schedule),
            ..supply
        };
        left.seconds_at(self.joules_an_epoch(schedule) / seconds(schedule.period))
    }

    /// The shortest epoch from the default up, to two digits, with which the batteries last `lifetime` seconds; or else
    /// the longest that they can be made to last.
    pub fn period_for(&self, lifetime: f64) -> Result<Micros, f64> {
        let lasts = |period| self.battery_seconds(&self.schedule_with(period, None)) / MARGIN;
        let shortest = self.default_period();
        let round = (0..10).flat_map(|power| {
            (10..100).map(move |digits| Micros::from_millis(digits * 10i64.pow(power)))
        });
        let mut periods = [shortest]
            .into_iter()
            .chain(round.filter(|&period| shortest < period && period <= Schedule::LONGEST_PERIOD));
        let longest = periods.clone().map(lasts).fold(0.0, f64::max);
        periods.find(|&period| lasts(period) >= lifetime).ok_or(longest)
    }
}

/// A length of time in round figures, none of them too high.
pub fn roughly(seconds: f64) -> String {
    const UNITS: [(f64, &str); 4] =
        [(86_400.0, "days"), (3600.0, "hours"), (60.0, "min"), (1.0, "s")];
    let (length, unit) =
        UNITS.into_iter().find(|(length, _)| seconds >= 2.0 * length).unwrap_or(UNITS[3]);
    let count = seconds / length;
    if count < 10.0 {
        format!("{:.1} {unit}", (count * 10.0).floor() / 10.0)
    } else {
        format!("{} {unit}", count.floor())
    }
}
