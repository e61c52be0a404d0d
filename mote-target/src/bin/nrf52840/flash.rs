//! The flash that `memory.x` leaves free: a page for the settings, one for each block, and one for the journal.

use embassy_nrf::nvmc::{FLASH_SIZE, Nvmc, PAGE_SIZE};
use embassy_nrf::{Peri, peripherals};
use embedded_storage::nor_flash::{NorFlash, ReadNorFlash};
use motesql_firmware::Words;
use motesql_runtime::BLOCK_WORDS;

pub const BLOCKS: u8 = 48;

/// The addresses of the pages.
const JOURNAL: usize = FLASH_SIZE - PAGE_SIZE;
const FIRST_BLOCK: usize = JOURNAL - BLOCKS as usize * PAGE_SIZE;
const SETTINGS: usize = FIRST_BLOCK - PAGE_SIZE;

const _: () = assert!(PAGE_SIZE == BLOCK_WORDS * size_of::<u32>());

/// The HAL fails only for an address that is unaligned or beyond the flash, and none here is.
pub struct Flash(Nvmc<'static>);

/// One page of it.
pub struct Page<'a> {
    driver: &'a mut Nvmc<'static>,
    start: usize,
}

impl Flash {
    pub fn new(peripheral: Peri<'static, peripherals::NVMC>) -> Self {
        Self(Nvmc::new(peripheral))
    }

    pub fn settings(&mut self) -> Page<'_> {
        self.page(SETTINGS)
    }

    pub fn journal(&mut self) -> Page<'_> {
        self.page(JOURNAL)
    }

    pub fn block(&mut self, block: usize) -> Page<'_> {
        self.page(FIRST_BLOCK + block % usize::from(BLOCKS) * PAGE_SIZE)
    }

    fn page(&mut self, start: usize) -> Page<'_> {
        Page { driver: &mut self.0, start }
    }
}

impl Page<'_> {
    /// Halts the processor, and so its interrupts too, for about 85 ms.
    pub fn erase(&mut self) {
        let _ = self.driver.erase(self.start as u32, (self.start + PAGE_SIZE) as u32);
    }

    fn address_of(&self, index: usize) -> u32 {
        (self.start + index % BLOCK_WORDS * size_of::<u32>()) as u32
    }
}

impl Words for Page<'_> {
    fn load(&mut self, index: usize) -> u32 {
        let mut bytes = u32::MAX.to_le_bytes();
        let _ = self.driver.read(self.address_of(index), &mut bytes);
        u32::from_le_bytes(bytes)
    }

    fn store(&mut self, index: usize, word: u32) {
        let _ = self.driver.write(self.address_of(index), &word.to_le_bytes());
    }
}
