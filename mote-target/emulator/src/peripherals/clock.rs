//! CLOCK, with the registers of POWER and APPROTECT that share its addresses.

use anyhow::{Result, bail, ensure};

use super::{Context, Events, Peripheral, plain, unknown};
use crate::messages::Time;

const HFCLKSTART: u32 = 0x000;
const HFCLKSTOP: u32 = 0x004;
const LFCLKSTART: u32 = 0x008;
const LFCLKSTOP: u32 = 0x00c;
const HFCLKSTARTED: u32 = 0x100;
const LFCLKSTARTED: u32 = 0x104;
const HFCLKSTAT: u32 = 0x40c;
const LFCLKSTAT: u32 = 0x418;
const LFCLKSRC: u32 = 0x518;
const APPROTECT_DISABLE: u32 = 0x558;
const DCDCEN: u32 = 0x578;

const RUNNING: u32 = 1 << 16;
const RC: u32 = 0;
const CRYSTAL: u32 = 1;

/// The starting times are the data sheet's typical ones. It gives none for stopping.
const HFXO_START: Time = 360;
const LFXO_START: Time = 250_000;
const LFRC_START: Time = 1000;
const HFXO_STOP: Time = 8;
const LF_STOP: Time = 61;

/// How fast the RC oscillator runs. Without calibration it can be off by 5%.
const RC_PPM: f64 = 20_000.0;

const TICKS_PER_MICRO: f64 = 0.032_768;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Oscillator {
    Off,
    /// Until this time.
    Starting(Time),
    On,
    Stopping(Time),
}

/// What other peripherals see of the clocks.
#[derive(Clone, Copy)]
pub struct Clocks {
    /// Whether the 32 MHz crystal is steady.
    pub has_crystal: bool,
    /// The low-frequency clock had made `ticks` by `since`, and makes `rate` in a microsecond.
    ticks: f64,
    since: Time,
    rate: f64,
}

pub struct Clock {
    events: Events,
    high: Oscillator,
    low: Oscillator,
    source: u32,
    drift_ppm: f64,
    clocks: Clocks,
    dcdc: u32,
}

impl Clocks {
    /// The ticks of the low-frequency clock up to `time`.
    pub fn ticks_at(&self, time: Time) -> u64 {
        self.exact_ticks_at(time) as u64
    }

    /// When it makes that `tick`, if it runs.
    pub fn time_of(&self, tick: u64) -> Option<Time> {
        let near = self.since + ((tick as f64 - self.ticks) / self.rate).min(1e18) as Time;
        (self.rate > 0.0).then(|| (near..).find(|&time| self.ticks_at(time) >= tick))?
    }

    fn exact_ticks_at(&self, time: Time) -> f64 {
        self.ticks + (time - self.since) as f64 * self.rate
    }
}

impl Default for Clock {
    fn default() -> Self {
        Self {
            events: Events::at(&[HFCLKSTARTED, LFCLKSTARTED]),
            high: Oscillator::Off,
            low: Oscillator::Off,
            source: RC,
            drift_ppm: 0.0,
            clocks: Clocks { has_crystal: false, ticks: 0.0, since: 0, rate: 0.0 },
            dcdc: 0,
        }
    }
}

impl Clock {
    pub fn after_reset(has_watchdog: bool, now: Time) -> Self {
        let low = if has_watchdog { Oscillator::On } else { Oscillator::Off };
        let mut clock = Self { low, ..Self::default() };
        clock.set_drift(0.0, now);
        clock
    }

    pub fn state(&self) -> Clocks {
        Clocks { has_crystal: self.high == Oscillator::On, ..self.clocks }
    }

    pub fn is_crystal_starting(&self) -> bool {
        matches!(self.high, Oscillator::Starting(_))
    }

    pub fn is_crystal_on(&self) -> bool {
        self.high != Oscillator::Off
    }

    /// The least time from `now` until the 32 MHz crystal is steady.
    pub fn least_delay(&self, now: Time) -> Time {
        match self.high {
            Oscillator::On => 0,
            Oscillator::Starting(until) => until - now,
            Oscillator::Off | Oscillator::Stopping(_) => HFXO_START,
        }
    }

    /// Sets how much the 32 kHz crystal gains from `now` on.
    pub fn set_drift(&mut self, ppm: f64, now: Time) {
        let rate = match (self.low, self.source) {
            (Oscillator::On, CRYSTAL) => TICKS_PER_MICRO * (1.0 + ppm * 1e-6),
            (Oscillator::On, _) => TICKS_PER_MICRO * (1.0 + RC_PPM * 1e-6),
            _ => 0.0,
        };
        self.drift_ppm = ppm;
        if rate != self.clocks.rate {
            let ticks = self.clocks.exact_ticks_at(now);
            self.clocks = Clocks { ticks, since: now, rate, ..self.clocks };
        }
    }
}

impl Peripheral for Clock {
    fn name(&self) -> &'static str {
        "CLOCK"
    }

    fn events(&mut self) -> &mut Events {
        &mut self.events
    }

    fn trigger(&mut self, offset: u32, cx: &mut Context<'_>) -> Result<()> {
        let low_start = if self.source == CRYSTAL { LFXO_START } else { LFRC_START };
        let (oscillator, takes) = match offset {
            HFCLKSTART => (&mut self.high, HFXO_START),
            HFCLKSTOP => (&mut self.high, HFXO_STOP),
            LFCLKSTART => (&mut self.low, low_start),
            LFCLKSTOP => (&mut self.low, LF_STOP),
            _ => return Err(unknown(offset)),
        };
        *oscillator = match (matches!(offset, HFCLKSTART | LFCLKSTART), *oscillator) {
            (true, Oscillator::Off) => Oscillator::Starting(cx.now + takes),
            (true, Oscillator::On) => Oscillator::Starting(cx.now),
            (true, Oscillator::Stopping(_)) => bail!("a clock is started before it has stopped"),
            (false, Oscillator::On | Oscillator::Starting(_)) => {
                Oscillator::Stopping(cx.now + takes)
            }
            (_, unchanged) => unchanged,
        };
        self.set_drift(self.drift_ppm, cx.now);
        Ok(())
    }

    fn register(&mut self, offset: u32, value: Option<u32>, _: &mut Context<'_>) -> Result<u32> {
        let runs = |oscillator| matches!(oscillator, Oscillator::On | Oscillator::Stopping(_));
        match (offset, value) {
            (HFCLKSTAT, None) => Ok(RUNNING | u32::from(runs(self.high))),
            (LFCLKSTAT, None) => Ok(if runs(self.low) { RUNNING | self.source } else { 0 }),
            (LFCLKSRC, None | Some(RC | CRYSTAL)) => {
                let is_change = value.is_some_and(|source| source != self.source);
                ensure!(
                    !is_change || self.low == Oscillator::Off,
                    "LFCLKSRC changes while it runs"
                );
                plain(&mut self.source, value)
            }
            (APPROTECT_DISABLE, Some(_)) => Ok(0),
            (DCDCEN, _) => plain(&mut self.dcdc, value),
            _ => Err(unknown(offset)),
        }
    }

    fn due(&self, _: &Clocks) -> Option<Time> {
        let due = |oscillator| match oscillator {
            Oscillator::Starting(time) | Oscillator::Stopping(time) => Some(time),
            Oscillator::Off | Oscillator::On => None,
        };
        due(self.high).into_iter().chain(due(self.low)).min()
    }

    fn advance(&mut self, cx: &mut Context<'_>) -> Result<()> {
        for (oscillator, event) in [(&mut self.high, HFCLKSTARTED), (&mut self.low, LFCLKSTARTED)] {
            match *oscillator {
                Oscillator::Starting(time) if time <= cx.now => {
                    *oscillator = Oscillator::On;
                    self.events.raise(event);
                }
                Oscillator::Stopping(time) if time <= cx.now => *oscillator = Oscillator::Off,
                _ => {}
            }
        }
        self.set_drift(self.drift_ppm, cx.now);
        Ok(())
    }
}
