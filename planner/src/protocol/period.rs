//! Choosing a query's epoch under any engine: the one that it names, the default, or one for a
//! LIFETIME.

use motesql_query::ast::{Extent, Pace, Select, Spanned};
use motesql_query::{Diagnostic, format_duration};
use motesql_runtime::limits::LONGEST_QUERY;
use motesql_runtime::{Micros, Schedule};

use super::ProtocolModel;
use crate::PowerModel;
use crate::types::{roughly, seconds, shown};

/// LIFETIME plans for this much more than it was asked, since links and clocks differ.
const MARGIN: f64 = 1.2;

impl dyn ProtocolModel {
    /// The schedule with the epochs that `select` asks for, or with a `period` that was chosen before.
    pub fn schedule_for(
        &self,
        select: &Select,
        period: Option<Micros>,
    ) -> Result<Schedule, Diagnostic> {
        let possible = self.shortest_period()..=self.longest_period();
        let period = period.filter(|period| possible.contains(period));
        let period = period.map_or_else(|| self.period(select), Ok)?;
        let epochs =
            select.extent.as_ref().map(|extent| epochs_within(extent, period)).transpose()?;
        Ok(self.schedule(period, epochs))
    }

    /// The seconds until the first battery is empty.
    pub fn battery_seconds(&self, schedule: &Schedule) -> f64 {
        let power = self.inputs().config.power;
        let left = PowerModel {
            battery_joules: power.battery_joules - self.joules_to_begin(schedule),
            ..power
        };
        left.seconds_at(self.joules_an_epoch(schedule) / seconds(schedule.period))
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
            return Err(Diagnostic::new(asked.span, message).help(self.why_not_shorter()));
        }
        if period > self.longest_period() {
            let message = format!(
                "an epoch of {text} is longer than the limit of {}",
                shown(self.longest_period())
            );
            return Err(Diagnostic::new(asked.span, message));
        }
        Ok(period)
    }

    /// The shortest epoch from the default up, to two digits, with which the batteries last
    /// `lifetime` seconds; or else the longest that they can be made to last.
    fn period_for(&self, lifetime: f64) -> Result<Micros, f64> {
        let lasts = |period| self.battery_seconds(&self.schedule(period, None)) / MARGIN;
        let shortest = self.default_period();
        let round = (0..10).flat_map(|power| {
            (10..100).map(move |digits| Micros::from_millis(digits * 10i64.pow(power)))
        });
        let mut periods = [shortest]
            .into_iter()
            .chain(round.filter(|&period| shortest < period && period <= self.longest_period()));
        let longest = periods.clone().map(lasts).fold(0.0, f64::max);
        periods.find(|&period| lasts(period) >= lifetime).ok_or(longest)
    }
}

fn epochs_within(extent: &Spanned<Extent>, period: Micros) -> Result<u32, Diagnostic> {
    let epochs = match extent.value {
        Extent::Epochs(epochs) => Some(epochs),
        Extent::Time(time) => time.as_micros().div_ceil(period.0 as u128).try_into().ok(),
    };
    let most = LONGEST_QUERY / period;
    let refusal = || {
        Diagnostic::new(
            extent.span,
            format!("a query runs for at most {most} epochs of {}", shown(period)),
        )
    };
    epochs.filter(|&epochs| epochs <= most).ok_or_else(refusal)
}
