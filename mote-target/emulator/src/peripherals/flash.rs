//! NVMC, the flash beyond the program, and the two pages of configuration: UICR and FICR.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

use super::{Clocks, Context, Events, Peripheral, plain, unknown};
use crate::messages::{Fittings, Time};

pub const FLASH_BYTES: usize = 1 << 20;
pub const PAGE_BYTES: usize = 4096;

const READY: u32 = 0x400;
const CONFIG: u32 = 0x504;
const ERASEPAGE: u32 = 0x508;
const ICACHECNF: u32 = 0x540;

const READ_ONLY: u32 = 0;
const WRITE: u32 = 1;
const ERASE: u32 = 2;

/// The data sheet's limits.
const WRITE_TIME: Time = 41;
const ERASE_TIME: Time = 85_000;
const MOST_WRITES: u8 = 2;
const MOST_ERASURES: u32 = 10_000;

pub struct Flash {
    events: Events,
    program_bytes: usize,
    /// Each word that has been written since its page was erased, and how often.
    words: BTreeMap<u32, (u32, u8)>,
    erasures: BTreeMap<u32, u32>,
    mode: u32,
    cache: u32,
    busy_until: Option<Time>,
}

impl Default for Flash {
    fn default() -> Self {
        Self::erased_from(0)
    }
}

impl Flash {
    pub fn erased_from(program_bytes: usize) -> Self {
        Self {
            events: Events::at(&[]),
            program_bytes,
            words: BTreeMap::new(),
            erasures: BTreeMap::new(),
            mode: READ_ONLY,
            cache: 0,
            busy_until: None,
        }
    }

    pub fn after_reset(self) -> Self {
        Self { mode: READ_ONLY, cache: 0, busy_until: None, ..self }
    }

    pub fn is_busy(&self) -> bool {
        self.busy_until.is_some()
    }

    pub fn load(&self, address: u32, size: usize) -> u32 {
        let byte = |address: u32| {
            let word = self.words.get(&(address & !3)).map_or(u32::MAX, |&(word, _)| word);
            word.to_le_bytes()[address as usize % 4]
        };
        (address..address + size as u32).rev().fold(0, |word, at| word << 8 | u32::from(byte(at)))
    }

    /// Clears the bits that are clear in `word`.
    pub fn store(&mut self, address: u32, word: u32, now: Time) -> Result<()> {
        ensure!(self.mode == WRITE, "NVMC: {address:#x} is written while writing is off");
        ensure!(!self.is_busy(), "NVMC: {address:#x} is written before it is ready");
        let (stored, writes) = self.words.entry(address).or_insert((u32::MAX, 0));
        ensure!(
            *writes < MOST_WRITES,
            "NVMC: {address:#x} is written a third time since an erasure"
        );
        (*stored, *writes, self.busy_until) = (*stored & word, *writes + 1, Some(now + WRITE_TIME));
        Ok(())
    }

    /// The word of FICR at `offset`, on a chip of the third revision.
    pub fn factory_word(offset: u32, fittings: Fittings) -> Result<u32> {
        match offset {
            0x060 => Ok(fittings.device_id),
            0x104 => Ok(u32::from_be_bytes(*b"AAF0")),
            // The thermometer's calibration, which the emulated one does not need.
            0x404..=0x444 => Ok(0),
            _ => Err(unknown(offset).context("FICR")),
        }
    }

    fn erase(&mut self, page: u32, now: Time) -> Result<()> {
        ensure!(
            self.mode == ERASE && !self.is_busy(),
            "a page is erased while that is not allowed"
        );
        let is_free = (self.program_bytes..FLASH_BYTES).contains(&(page as usize));
        ensure!(is_free && page.is_multiple_of(PAGE_BYTES as u32), "{page:#x} is no free page");
        let erasures = self.erasures.entry(page).or_default();
        *erasures += 1;
        ensure!(*erasures <= MOST_ERASURES, "the page at {page:#x} is worn out");
        self.words.retain(|address, _| !(page..page + PAGE_BYTES as u32).contains(address));
        self.busy_until = Some(now + ERASE_TIME);
        Ok(())
    }
}

impl Peripheral for Flash {
    fn name(&self) -> &'static str {
        "NVMC"
    }

    fn events(&mut self) -> &mut Events {
        &mut self.events
    }

    fn register(&mut self, offset: u32, value: Option<u32>, cx: &mut Context<'_>) -> Result<u32> {
        match (offset, value) {
            (READY, None) => Ok((!self.is_busy()).into()),
            (CONFIG, None | Some(READ_ONLY | WRITE | ERASE)) => plain(&mut self.mode, value),
            (ERASEPAGE, Some(page)) => self.erase(page, cx.now).map(|()| 0),
            (ICACHECNF, _) => plain(&mut self.cache, value),
            _ => Err(unknown(offset)),
        }
    }

    fn due(&self, _: &Clocks) -> Option<Time> {
        self.busy_until
    }

    fn advance(&mut self, _: &mut Context<'_>) -> Result<()> {
        self.busy_until = None;
        Ok(())
    }
}
