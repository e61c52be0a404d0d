//! Choosing a query's schedule from what the station knows of the network.

use std::time::Duration;

use motesql_query::ast::{Limit, Select, Spanned};
use motesql_query::{Mistake, format_duration};
use motesql_runtime::limits::LONGEST_QUERY;
use motesql_runtime::{Micros, Schedule};

use crate::Settings;

/// TinyDB's epoch.
const DEFAULT_PERIOD: Micros = Micros::from_millis(1024);

/// A slot or hop has room for this many neighbours to speak one after another.
const TURNS: u32 = 16;

/// What a fragment's header usually takes.
const FRAGMENT_HEADER_BYTES: usize = 16;

/// Hops of the flood beyond two a ring: time for the last repeats.
const SPARE_HOPS: u32 = 8;

/// What a query asks of the air.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Demand {
    pub settings: Settings,
    pub motes: u32,
    pub pages: u32,
    pub plan_bytes: usize,
}

impl Demand {
    /// The rings to allow for, beside the root. A lossy flood can run deeper than the survey's did.
    pub fn rings(&self) -> u32 {
        let depth = u32::from(self.settings.depth.0);
        (depth + depth / 4 + 2).min(self.motes - 1)
    }

    pub fn slot(&self) -> Micros {
        self.settings.radio.airtime(self.settings.frame_bytes.into()) * (self.pages * TURNS)
    }

    /// The shortest epoch, in whole milliseconds, that gives every ring a slot.
    pub fn shortest_period(&self) -> Micros {
        Micros::from_millis((self.slot() * (self.rings() + 1) + Micros(999)).as_millis())
    }

    pub fn fragments(&self) -> u32 {
        self.plan_bytes.div_ceil(usize::from(self.settings.frame_bytes) - FRAGMENT_HEADER_BYTES)
            as u32
    }

    pub fn schedule(&self, select: &Select) -> Result<Schedule, Mistake> {
        let period = self.period(select)?;
        let epochs = select.limit.as_ref().map(|limit| epochs_within(limit, period)).transpose()?;
        let hop = self.settings.radio.airtime(self.settings.frame_bytes.into())
            * (self.fragments() * TURNS);
        Ok(Schedule {
            period,
            epochs,
            slot: self.slot(),
            hop,
            lead: hop * (2 * self.rings() + SPARE_HOPS),
        })
    }

    fn period(&self, select: &Select) -> Result<Micros, Mistake> {
        let shortest = self.shortest_period();
        let Some(asked) = &select.period else { return Ok(shortest.max(DEFAULT_PERIOD)) };
        let text = format_duration(asked.value);
        let period = Micros(asked.value.as_micros().try_into().unwrap_or(i64::MAX));
        if period < shortest {
            let message = format!(
                "an epoch of {text} is too short for this network; the shortest that works is {}",
                shown(shortest)
            );
            let help = format!(
                "each of {} rings needs a slot of {}",
                self.rings() + 1,
                shown(self.slot())
            );
            return Err(Mistake::new(asked.span, message).help(help));
        }
        if period > Schedule::LONGEST_PERIOD {
            let message = format!(
                "an epoch of {text} is longer than the limit of {}",
                shown(Schedule::LONGEST_PERIOD)
            );
            return Err(Mistake::new(asked.span, message));
        }
        Ok(period)
    }
}

fn epochs_within(limit: &Spanned<Limit>, period: Micros) -> Result<u32, Mistake> {
    let epochs = match limit.value {
        Limit::Epochs(epochs) => Some(epochs),
        Limit::Time(time) => time.as_micros().div_ceil(period.0 as u128).try_into().ok(),
    };
    let most = LONGEST_QUERY / period;
    let refusal = || {
        Mistake::new(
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
