//! The peripherals, one to a file, and what they have in common.

mod clock;
mod events;
mod flash;
mod gpio;
mod nvic;
mod radio;
mod rtc;
mod saadc;
mod sht4x;
#[cfg(test)]
mod tests;
mod thermometer;
mod twim;
mod uart;
mod watchdog;

use std::cell::RefCell;
use std::ops::Range;

use anyhow::{Error, Result, anyhow, ensure};

pub use self::clock::{Clock, Clocks};
use self::events::Events;
pub use self::flash::{FLASH_BYTES, Flash, PAGE_BYTES};
pub use self::gpio::Gpio;
pub use self::nvic::Nvic;
pub use self::radio::Radio;
pub use self::rtc::Rtc;
pub use self::saadc::Saadc;
pub use self::thermometer::Thermometer;
pub use self::twim::Twim;
pub use self::uart::Uart;
pub use self::watchdog::Watchdog;
use crate::messages::{Fittings, FromChip, Quantity, Time};

pub const RAM: Range<u32> = 0x2000_0000..0x2004_0000;

/// Whatever is outside the chip.
pub trait Host {
    fn tell(&mut self, message: FromChip) -> Result<()>;

    /// The true value of `quantity`, if it has one.
    fn sense(&mut self, quantity: Quantity) -> Result<Option<f64>>;
}

pub trait Memory {
    fn load(&self, address: u32, bytes: &mut [u8]) -> Result<()>;
    fn store(&mut self, address: u32, bytes: &[u8]) -> Result<()>;
}

/// What a peripheral can reach.
pub struct Context<'a> {
    pub now: Time,
    pub clocks: Clocks,
    pub fittings: Fittings,
    pub memory: &'a mut dyn Memory,
    pub host: &'a RefCell<dyn Host>,
}

impl Context<'_> {
    fn dma_load(&self, address: u32, len: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; len];
        self.memory.load(in_ram(address, len)?, &mut bytes)?;
        Ok(bytes)
    }

    fn dma_store(&mut self, address: u32, bytes: &[u8]) -> Result<()> {
        self.memory.store(in_ram(address, bytes.len())?, bytes)
    }

    fn sense(&self, quantity: Quantity) -> Result<Option<f64>> {
        self.host.borrow_mut().sense(quantity)
    }
}

fn in_ram(address: u32, len: usize) -> Result<u32> {
    let is_inside = RAM.contains(&address) && len <= (RAM.end - address) as usize;
    ensure!(is_inside, "DMA reaches only RAM, and not {address:#010x}");
    Ok(address)
}

/// A block of registers. Its offsets are those of Nordic's description, `nrf52840.svd`.
pub trait Peripheral {
    fn name(&self) -> &'static str;

    fn events(&mut self) -> &mut Events;

    /// Carries out the task at `offset`.
    fn trigger(&mut self, offset: u32, _cx: &mut Context<'_>) -> Result<()> {
        Err(unknown(offset))
    }

    /// Reads the register at `offset`, or writes a `value` to it.
    fn register(&mut self, offset: u32, value: Option<u32>, cx: &mut Context<'_>) -> Result<u32>;

    /// When it next does anything by itself.
    fn due(&self, _clocks: &Clocks) -> Option<Time> {
        None
    }

    /// Does that.
    fn advance(&mut self, _cx: &mut Context<'_>) -> Result<()> {
        Ok(())
    }

    /// Reads or writes any of its registers. Every peripheral has its tasks and events at the same offsets.
    fn access(&mut self, offset: u32, value: Option<u32>, cx: &mut Context<'_>) -> Result<u32> {
        match (offset, value) {
            (..0x100, Some(1)) => self.trigger(offset, cx).map(|()| 0),
            (..0x100, _) => Err(anyhow!("the task at {offset:#05x} takes only a write of 1")),
            (0x100..0x200 | 0x300..=0x308, _) => self.events().access(offset, value),
            _ => self.register(offset, value, cx),
        }
    }
}

/// Reads a register that only holds what was written, or writes a `value` to it.
fn plain(register: &mut u32, value: Option<u32>) -> Result<u32> {
    *register = value.unwrap_or(*register);
    Ok(*register)
}

fn unknown(offset: u32) -> Error {
    anyhow!("the emulator has no such use of the register at {offset:#05x}")
}
