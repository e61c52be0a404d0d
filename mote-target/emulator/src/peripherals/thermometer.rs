//! TEMP, the chip's own thermometer.

use anyhow::{Result, ensure};

use super::{Clocks, Context, Events, Peripheral, unknown};
use crate::messages::{Quantity, Time};

const START: u32 = 0x000;
const STOP: u32 = 0x004;
const DATARDY: u32 = 0x100;
const TEMP: u32 = 0x508;

const MEASURING_TIME: Time = 36;

/// What it shows where the temperature has no value: far below its range.
const NO_VALUE_CELSIUS: f64 = -128.0;

pub struct Thermometer {
    events: Events,
    quarter_degrees: i32,
    ready_at: Option<Time>,
}

impl Default for Thermometer {
    fn default() -> Self {
        Self { events: Events::at(&[DATARDY]), quarter_degrees: 0, ready_at: None }
    }
}

impl Peripheral for Thermometer {
    fn name(&self) -> &'static str {
        "TEMP"
    }

    fn events(&mut self) -> &mut Events {
        &mut self.events
    }

    fn trigger(&mut self, offset: u32, cx: &mut Context<'_>) -> Result<()> {
        self.ready_at = match offset {
            START => Some(cx.now + MEASURING_TIME),
            STOP => None,
            _ => return Err(unknown(offset)),
        };
        Ok(())
    }

    fn register(&mut self, offset: u32, value: Option<u32>, _: &mut Context<'_>) -> Result<u32> {
        match (offset, value) {
            (TEMP, None) => Ok(self.quarter_degrees.cast_unsigned()),
            // Its calibration.
            (0x520..=0x534 | 0x540..=0x554 | 0x560..=0x570, Some(_)) => Ok(0),
            _ => Err(unknown(offset)),
        }
    }

    fn due(&self, _: &Clocks) -> Option<Time> {
        self.ready_at
    }

    fn advance(&mut self, cx: &mut Context<'_>) -> Result<()> {
        ensure!(cx.clocks.has_crystal, "it is not accurate without the 32 MHz crystal");
        let celsius = cx.sense(Quantity::Celsius)?.unwrap_or(NO_VALUE_CELSIUS);
        (self.quarter_degrees, self.ready_at) = ((4.0 * celsius).round() as i32, None);
        self.events.raise(DATARDY);
        Ok(())
    }
}
