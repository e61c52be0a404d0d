//! RTC1, a counter of 24 bits on the low-frequency clock, with its first compare register.

use anyhow::Result;

use super::{Clocks, Context, Events, Peripheral, unknown};
use crate::messages::Time;

const START: u32 = 0x000;
const STOP: u32 = 0x004;
const CLEAR: u32 = 0x008;
const COMPARE0: u32 = 0x140;
const COUNTER: u32 = 0x504;
const PRESCALER: u32 = 0x508;
const CC0: u32 = 0x540;

const WRAP: u64 = 1 << 24;

pub struct Rtc {
    events: Events,
    /// The clock's tick at which it last started or was cleared, if it runs.
    since: Option<u64>,
    /// What it showed then.
    first: u64,
    compare: u32,
    /// The clock's tick at which it next shows that.
    next_match: Option<u64>,
}

impl Default for Rtc {
    fn default() -> Self {
        Self {
            events: Events::at(&[COMPARE0]),
            since: None,
            first: 0,
            compare: 0,
            next_match: None,
        }
    }
}

impl Rtc {
    fn counter(&self, tick: u64) -> u64 {
        (self.first + self.since.map_or(0, |since| tick - since)) % WRAP
    }

    /// Nordic warns that a match in less than two ticks may be missed. Here it always is.
    fn plan_match(&mut self, tick: u64) {
        let ahead = (u64::from(self.compare) + WRAP - self.counter(tick)) % WRAP;
        self.next_match = self.since.map(|_| tick + ahead + if ahead < 2 { WRAP } else { 0 });
    }
}

impl Peripheral for Rtc {
    fn name(&self) -> &'static str {
        "RTC1"
    }

    fn events(&mut self) -> &mut Events {
        &mut self.events
    }

    fn trigger(&mut self, offset: u32, cx: &mut Context<'_>) -> Result<()> {
        let tick = cx.clocks.ticks_at(cx.now);
        (self.first, self.since) = match offset {
            START => (self.counter(tick), Some(tick)),
            STOP => (self.counter(tick), None),
            CLEAR => (0, self.since.map(|_| tick)),
            _ => return Err(unknown(offset)),
        };
        self.plan_match(tick);
        Ok(())
    }

    fn register(&mut self, offset: u32, value: Option<u32>, cx: &mut Context<'_>) -> Result<u32> {
        let tick = cx.clocks.ticks_at(cx.now);
        match (offset, value) {
            (COUNTER, None) => return Ok(self.counter(tick) as u32),
            (PRESCALER, Some(0)) if self.since.is_none() => {}
            (CC0, Some(compare)) if u64::from(compare) < WRAP => {
                self.compare = compare;
                self.plan_match(tick);
            }
            _ => return Err(unknown(offset)),
        }
        Ok(0)
    }

    fn due(&self, clocks: &Clocks) -> Option<Time> {
        clocks.time_of(self.next_match?)
    }

    /// To save power, the chip raises only the events that are enabled.
    fn advance(&mut self, _: &mut Context<'_>) -> Result<()> {
        self.next_match = self.next_match.map(|tick| tick + WRAP);
        if self.events.is_enabled(COMPARE0) {
            self.events.raise(COMPARE0);
        }
        Ok(())
    }
}
