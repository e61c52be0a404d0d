//! TWIM0, the I²C master, for transfers in one direction that end with a stop.

use anyhow::{Result, ensure};

use super::sht4x::{self, Sht4x};
use super::{Clocks, Context, Events, Peripheral, plain, unknown};
use crate::messages::Time;

const STARTRX: u32 = 0x000;
const STARTTX: u32 = 0x008;
const STOP: u32 = 0x014;
const STOPPED: u32 = 0x104;
const ERROR: u32 = 0x124;
const SUSPENDED: u32 = 0x148;
const SHORTS: u32 = 0x200;
const ERRORSRC: u32 = 0x4c4;
const ENABLE: u32 = 0x500;
const PSEL_SCL: u32 = 0x508;
const PSEL_SDA: u32 = 0x50c;
const FREQUENCY: u32 = 0x524;
const RXD_PTR: u32 = 0x534;
const RXD_MAXCNT: u32 = 0x538;
const RXD_AMOUNT: u32 = 0x53c;
const TXD_PTR: u32 = 0x544;
const TXD_MAXCNT: u32 = 0x548;
const TXD_AMOUNT: u32 = 0x54c;
const ADDRESS: u32 = 0x588;

const ENABLED: u32 = 6;
const LASTTX_STOP: u32 = 1 << 9;
const LASTRX_STOP: u32 = 1 << 12;
const ADDRESS_NACK: u32 = 1 << 1;
const KHZ_100: u32 = 0x0198_0000;

/// Eight bits and their acknowledgement.
const BYTE_TIME: Time = 90;

/// The pins that the DK marks SCL and SDA.
const SENSOR_PINS: [u32; 2] = [27, 26];

#[derive(Clone, Copy, Default)]
struct Buffer {
    pointer: u32,
    len: u32,
    moved: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Writing,
    Reading,
    Stopping,
}

pub struct Twim {
    events: Events,
    enable: u32,
    pins: [u32; 2],
    shorts: u32,
    errors: u32,
    address: u32,
    rx: Buffer,
    tx: Buffer,
    /// What it does, and until when.
    step: Option<(Time, Step)>,
    sensor: Sht4x,
}

impl Default for Twim {
    fn default() -> Self {
        Self {
            events: Events::at(&[STOPPED, ERROR, SUSPENDED]),
            enable: 0,
            pins: [u32::MAX; 2],
            shorts: 0,
            errors: 0,
            address: 0,
            rx: Buffer::default(),
            tx: Buffer::default(),
            step: None,
            sensor: Sht4x::default(),
        }
    }
}

impl Twim {
    /// Moves the bytes of a transfer, and tells whether any device acknowledged its address.
    fn transfer(&mut self, step: Step, cx: &mut Context<'_>) -> Result<bool> {
        if !cx.fittings.has_sht4x || self.pins != SENSOR_PINS || self.address != sht4x::ADDRESS {
            return Ok(false);
        }
        if step == Step::Writing {
            self.tx.moved = self.tx.len;
            return self.sensor.write(&cx.dma_load(self.tx.pointer, self.tx.len as usize)?, cx);
        }
        let Some(mut answer) = self.sensor.read(cx.now) else { return Ok(false) };
        answer.resize(self.rx.len as usize, u8::MAX);
        self.rx.moved = self.rx.len;
        cx.dma_store(self.rx.pointer, &answer).map(|()| true)
    }
}

impl Peripheral for Twim {
    fn name(&self) -> &'static str {
        "TWIM0"
    }

    fn events(&mut self) -> &mut Events {
        &mut self.events
    }

    fn trigger(&mut self, offset: u32, cx: &mut Context<'_>) -> Result<()> {
        ensure!(self.enable == ENABLED, "a task while it is disabled");
        ensure!(offset == STOP || self.step.is_none(), "a transfer begins during another");
        let (bytes, step) = match (offset, self.shorts) {
            (STARTTX, LASTTX_STOP) => (1 + self.tx.len, Step::Writing),
            (STARTRX, LASTRX_STOP) => (1 + self.rx.len, Step::Reading),
            (STOP, _) => (0, Step::Stopping),
            _ => return Err(unknown(offset)),
        };
        self.step = Some((cx.now + BYTE_TIME * Time::from(bytes), step));
        Ok(())
    }

    fn register(&mut self, offset: u32, value: Option<u32>, _: &mut Context<'_>) -> Result<u32> {
        match (offset, value) {
            (SHORTS, _) => plain(&mut self.shorts, value),
            (ERRORSRC, _) => {
                self.errors &= !value.unwrap_or(0);
                Ok(self.errors)
            }
            (ENABLE, None | Some(0 | ENABLED)) => plain(&mut self.enable, value),
            (PSEL_SCL, _) if value.is_none() || self.enable == 0 => plain(&mut self.pins[0], value),
            (PSEL_SDA, _) if value.is_none() || self.enable == 0 => plain(&mut self.pins[1], value),
            (FREQUENCY, Some(KHZ_100)) => Ok(0),
            (RXD_PTR, _) => plain(&mut self.rx.pointer, value),
            (RXD_MAXCNT, _) => plain(&mut self.rx.len, value),
            (RXD_AMOUNT, None) => Ok(self.rx.moved),
            (TXD_PTR, _) => plain(&mut self.tx.pointer, value),
            (TXD_MAXCNT, _) => plain(&mut self.tx.len, value),
            (TXD_AMOUNT, None) => Ok(self.tx.moved),
            (ADDRESS, _) => plain(&mut self.address, value),
            _ => Err(unknown(offset)),
        }
    }

    fn due(&self, _: &Clocks) -> Option<Time> {
        self.step.map(|(until, _)| until)
    }

    /// After an error, the chip stops only when it is told to.
    fn advance(&mut self, cx: &mut Context<'_>) -> Result<()> {
        let Some((_, step)) = self.step.take() else { return Ok(()) };
        if step == Step::Stopping || self.transfer(step, cx)? {
            self.events.raise(STOPPED);
        } else {
            self.errors |= ADDRESS_NACK;
            self.events.raise(ERROR);
        }
        Ok(())
    }
}
