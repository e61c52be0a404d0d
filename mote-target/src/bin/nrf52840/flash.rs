//! The flash that `memory.x` leaves free, by its pages.

use embassy_nrf::nvmc::{Nvmc, PAGE_SIZE};
use embassy_nrf::{Peri, peripherals};
use embedded_storage::nor_flash::{NorFlash, ReadNorFlash};
use motesql_firmware::{Layout, Pages};
use motesql_runtime::BLOCK_WORDS;
use motesql_runtime::limits::{BLOCKS, SPARE_PAGES};

/// The pages, from the last one down. The journal and the blocks' homes lie where they always have.
pub const JOURNAL: u8 = u8::MAX;
const HOME: u8 = JOURNAL - BLOCKS;
pub const SETTINGS: u8 = HOME - 1;
const SPARE: u8 = SETTINGS - SPARE_PAGES;
pub const LAYOUT: Layout = Layout { home: HOME, spare: SPARE, log: SPARE - 2 };

const _: () = assert!(PAGE_SIZE == BLOCK_WORDS * size_of::<u32>());

/// The HAL fails only for an address that is unaligned or beyond the flash, and none here is.
pub struct Flash(Nvmc<'static>);

impl Flash {
    pub fn new(peripheral: Peri<'static, peripherals::NVMC>) -> Self {
        Self(Nvmc::new(peripheral))
    }
}

impl Pages for Flash {
    fn load(&mut self, page: u8, index: usize) -> u32 {
        let mut bytes = u32::MAX.to_le_bytes();
        let _ = self.0.read(address_of(page, index), &mut bytes);
        u32::from_le_bytes(bytes)
    }

    fn store(&mut self, page: u8, index: usize, word: u32) {
        let _ = self.0.write(address_of(page, index), &word.to_le_bytes());
    }

    /// Halts the processor, and so its interrupts too, for about 85 ms.
    fn erase(&mut self, page: u8) {
        let start = address_of(page, 0);
        let _ = self.0.erase(start, start + PAGE_SIZE as u32);
    }
}

fn address_of(page: u8, index: usize) -> u32 {
    (usize::from(page) * PAGE_SIZE + index % BLOCK_WORDS * size_of::<u32>()) as u32
}
