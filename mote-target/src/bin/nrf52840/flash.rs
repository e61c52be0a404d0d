//! The page of flash that `memory.x` leaves free.

use embassy_nrf::nvmc::{FLASH_SIZE, Nvmc, PAGE_SIZE};
use embassy_nrf::{Peri, peripherals};
use embedded_storage::nor_flash::{NorFlash, ReadNorFlash};

const START: usize = FLASH_SIZE - PAGE_SIZE;

/// The HAL fails only for an address that is unaligned or beyond the flash, and none here is.
pub struct Page(Nvmc<'static>);

impl Page {
    pub const WORDS: usize = PAGE_SIZE / size_of::<u32>();

    pub fn new(peripheral: Peri<'static, peripherals::NVMC>) -> Self {
        Self(Nvmc::new(peripheral))
    }

    pub fn load(&mut self, index: usize) -> u32 {
        let mut bytes = u32::MAX.to_le_bytes();
        let _ = self.0.read(Self::address_of(index), &mut bytes);
        u32::from_le_bytes(bytes)
    }

    pub fn store(&mut self, index: usize, word: u32) {
        let _ = self.0.write(Self::address_of(index), &word.to_le_bytes());
    }

    /// Halts the processor, and so its interrupts too, for about 85 ms.
    pub fn erase(&mut self) {
        let _ = self.0.erase(START as u32, FLASH_SIZE as u32);
    }

    fn address_of(index: usize) -> u32 {
        (START + index % Self::WORDS * size_of::<u32>()) as u32
    }
}
