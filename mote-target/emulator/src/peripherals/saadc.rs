//! SAADC, the converter, with its first channel: single-ended, against the internal reference.

use anyhow::{Result, bail, ensure};

use super::{Clocks, Context, Events, Peripheral, plain, unknown};
use crate::messages::{Quantity, Time};

const START: u32 = 0x000;
const SAMPLE: u32 = 0x004;
const STOP: u32 = 0x008;
const STARTED: u32 = 0x100;
const END: u32 = 0x104;
const CALIBRATEDONE: u32 = 0x110;
const STOPPED: u32 = 0x114;
const ENABLE: u32 = 0x500;
const PSELP: u32 = 0x510;
const CONFIG: u32 = 0x518;
const RESOLUTION: u32 = 0x5f0;
const OVERSAMPLE: u32 = 0x5f4;
const RESULT_PTR: u32 = 0x62c;
const RESULT_MAXCNT: u32 = 0x630;

const VDD: u32 = 9;
const REFERENCE_VOLTS: f64 = 0.6;
const GAINS: [f64; 8] = [1.0 / 6.0, 0.2, 0.25, 1.0 / 3.0, 0.5, 1.0, 2.0, 4.0];
const ACQUISITION_TIMES: [Time; 6] = [3, 5, 10, 15, 20, 40];
const CONVERSION_TIME: Time = 2;

/// The bits of CONFIG for the resistor, the gain and the acquisition time.
const KNOWN_CONFIG: u32 = 0x7_0703;
const PULL_DOWN: u32 = 1;
const PULL_UP: u32 = 2;

/// What a pin with nothing on it shows, unless a resistor pulls it.
const FLOATING_VOLTS: f64 = 0.731;

pub struct Saadc {
    events: Events,
    enable: u32,
    input: u32,
    config: u32,
    resolution: u32,
    pointer: u32,
    /// Where the next result goes, once it has started.
    target: Option<u32>,
    ready_at: Option<Time>,
}

impl Default for Saadc {
    fn default() -> Self {
        Self {
            events: Events::at(&[STARTED, END, CALIBRATEDONE, STOPPED]),
            enable: 0,
            input: 0,
            config: 0x2_0000,
            resolution: 1,
            pointer: 0,
            target: None,
            ready_at: None,
        }
    }
}

impl Saadc {
    fn volts(&self, cx: &Context<'_>) -> Result<f64> {
        let quantity = match self.input {
            VDD => Quantity::SupplyVolts,
            input @ 1..VDD => Quantity::InputVolts(input as u8 - 1),
            _ => bail!("it samples no input"),
        };
        Ok(cx.sense(quantity)?.unwrap_or(match self.config & 3 {
            _ if self.input == VDD => 0.0,
            PULL_DOWN => 0.0,
            PULL_UP => 3.0,
            _ => FLOATING_VOLTS,
        }))
    }
}

impl Peripheral for Saadc {
    fn name(&self) -> &'static str {
        "SAADC"
    }

    fn events(&mut self) -> &mut Events {
        &mut self.events
    }

    fn trigger(&mut self, offset: u32, cx: &mut Context<'_>) -> Result<()> {
        ensure!(self.enable == 1, "a task while it is disabled");
        match (offset, ACQUISITION_TIMES.get(self.config as usize >> 16)) {
            (START, _) => {
                self.target = Some(self.pointer);
                self.events.raise(STARTED);
            }
            (SAMPLE, Some(takes)) => {
                ensure!(self.target.is_some() && self.ready_at.is_none(), "not ready to sample");
                self.ready_at = Some(cx.now + takes + CONVERSION_TIME);
            }
            (STOP, _) => {
                (self.target, self.ready_at) = (None, None);
                self.events.raise(STOPPED);
            }
            _ => return Err(unknown(offset)),
        }
        Ok(())
    }

    fn register(&mut self, offset: u32, value: Option<u32>, _: &mut Context<'_>) -> Result<u32> {
        match (offset, value) {
            (ENABLE, _) => plain(&mut self.enable, value),
            (PSELP, _) => plain(&mut self.input, value),
            (CONFIG, _) if value.unwrap_or(0) & !KNOWN_CONFIG == 0 => {
                plain(&mut self.config, value)
            }
            (RESOLUTION, None | Some(0..=3)) => plain(&mut self.resolution, value),
            (RESULT_PTR, _) => plain(&mut self.pointer, value),
            (OVERSAMPLE, Some(0)) | (RESULT_MAXCNT, Some(1)) => Ok(0),
            // The other channels, which may only be disconnected.
            (0x520..=0x580, Some(0)) if offset.is_multiple_of(16) => Ok(0),
            _ => Err(unknown(offset)),
        }
    }

    fn due(&self, _: &Clocks) -> Option<Time> {
        self.ready_at
    }

    fn advance(&mut self, cx: &mut Context<'_>) -> Result<()> {
        let steps = f64::from(1 << (8 + 2 * self.resolution));
        let share = self.volts(cx)? * GAINS[self.config as usize >> 8 & 7] / REFERENCE_VOLTS;
        let result = (share * steps).round().clamp(0.0, steps - 1.0) as i16;
        self.ready_at = None;
        self.events.raise(END);
        cx.dma_store(self.target.take().unwrap_or(0), &result.to_le_bytes())
    }
}
