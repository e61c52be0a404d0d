//! Port 0, and the event of GPIOTE that tells of a pin which has reached the level that it senses.

use anyhow::{Context as _, Result};

use super::uart::RX_PIN;
use super::{Context, Events, Peripheral, unknown};
use crate::messages::Fittings;

const PORT: u32 = 0x17c;

const OUT: u32 = 0x504;
const OUTSET: u32 = 0x508;
const OUTCLR: u32 = 0x50c;
const IN: u32 = 0x510;
const PIN_CNF: u32 = 0x700;

const IS_OUTPUT: u32 = 1;
const IS_INPUT_OFF: u32 = 2;
const PULL_UP: u32 = 3 << 2;
const SENSE_HIGH: u32 = 2;
const SENSE_LOW: u32 = 3;

pub struct Gpio {
    events: Events,
    out: u32,
    configs: [u32; 32],
    is_detecting: bool,
}

impl Default for Gpio {
    fn default() -> Self {
        Self {
            events: Events::at(&[PORT]),
            out: 0,
            configs: [IS_INPUT_OFF; 32],
            is_detecting: false,
        }
    }
}

impl Gpio {
    /// Reads the port's register at `offset`, or writes a `value` to it.
    pub fn access_port(&mut self, offset: u32, value: Option<u32>, board: Fittings) -> Result<u32> {
        let pin = (offset.wrapping_sub(PIN_CNF) / 4) as usize;
        match (offset, value) {
            (OUT, None) => return Ok(self.out),
            (IN, None) => {
                return Ok((0..32).map(|pin| u32::from(self.is_high(pin, board)) << pin).sum());
            }
            (_, None) if pin < 32 => return Ok(self.configs[pin]),
            (OUTSET, Some(bits)) => self.out |= bits,
            (OUTCLR, Some(bits)) => self.out &= !bits,
            (_, Some(config)) if pin < 32 => self.configs[pin] = config,
            _ => return Err(unknown(offset)).context("P0"),
        }
        let is_detecting = (0..32).any(|pin| {
            self.configs[pin] >> 16 == if self.is_high(pin, board) { SENSE_HIGH } else { SENSE_LOW }
        });
        if is_detecting && !self.is_detecting {
            self.events.raise(PORT);
        }
        self.is_detecting = is_detecting;
        Ok(0)
    }

    /// A station holds the receive pin high. Nothing else drives a pin from outside.
    fn is_high(&self, pin: usize, board: Fittings) -> bool {
        match self.configs[pin] {
            config if config & IS_INPUT_OFF != 0 => false,
            config if config & IS_OUTPUT != 0 => self.out >> pin & 1 != 0,
            config => config & PULL_UP == PULL_UP || pin as u32 == RX_PIN && board.has_station,
        }
    }
}

impl Peripheral for Gpio {
    fn name(&self) -> &'static str {
        "GPIOTE"
    }

    fn events(&mut self) -> &mut Events {
        &mut self.events
    }

    fn register(&mut self, offset: u32, _: Option<u32>, _: &mut Context<'_>) -> Result<u32> {
        Err(unknown(offset))
    }
}
