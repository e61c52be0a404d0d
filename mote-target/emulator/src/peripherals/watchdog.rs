//! WDT, with its first reload register.

use anyhow::{Result, bail};

use super::{Clocks, Context, Events, Peripheral, plain, unknown};
use crate::messages::Time;

const START: u32 = 0x000;
const TIMEOUT: u32 = 0x100;
const RUNSTATUS: u32 = 0x400;
const CRV: u32 = 0x504;
const RREN: u32 = 0x508;
const CONFIG: u32 = 0x50c;
const RR0: u32 = 0x600;

const RELOAD: u32 = 0x6e52_4635;
const RUNS_IN_SLEEP: u32 = 1;

pub struct Watchdog {
    events: Events,
    ticks: u32,
    config: u32,
    expires: Option<Time>,
    pub has_expired: bool,
}

impl Default for Watchdog {
    fn default() -> Self {
        let events = Events::at(&[TIMEOUT]);
        Self { events, ticks: u32::MAX, config: RUNS_IN_SLEEP, expires: None, has_expired: false }
    }
}

impl Watchdog {
    pub fn is_running(&self) -> bool {
        self.expires.is_some()
    }

    fn reload(&mut self, now: Time) {
        self.expires = Some(now + (Time::from(self.ticks) + 1) * 1_000_000 / 32_768);
    }
}

impl Peripheral for Watchdog {
    fn name(&self) -> &'static str {
        "WDT"
    }

    fn events(&mut self) -> &mut Events {
        &mut self.events
    }

    fn trigger(&mut self, offset: u32, cx: &mut Context<'_>) -> Result<()> {
        match offset {
            START if self.config & RUNS_IN_SLEEP != 0 => self.reload(cx.now),
            _ => return Err(unknown(offset)),
        }
        Ok(())
    }

    fn register(&mut self, offset: u32, value: Option<u32>, cx: &mut Context<'_>) -> Result<u32> {
        match (offset, value) {
            (RUNSTATUS, None) => Ok(self.is_running().into()),
            (CRV | RREN | CONFIG, Some(_)) if self.is_running() => bail!("set up while it runs"),
            (CRV, _) => plain(&mut self.ticks, value),
            (RREN, None | Some(1)) => Ok(1),
            (CONFIG, _) => plain(&mut self.config, value),
            (RR0, Some(RELOAD)) if self.is_running() => {
                self.reload(cx.now);
                Ok(0)
            }
            _ => Err(unknown(offset)),
        }
    }

    fn due(&self, _: &Clocks) -> Option<Time> {
        self.expires
    }

    fn advance(&mut self, _: &mut Context<'_>) -> Result<()> {
        (self.expires, self.has_expired) = (None, true);
        Ok(())
    }
}
