//! The core's interrupt controller, with all interrupts at one priority, and its request for a reset.

use anyhow::Result;

use super::unknown;

const ISER: u32 = 0x100;
const ICER: u32 = 0x180;
const ISPR: u32 = 0x200;
const ICPR: u32 = 0x280;
const AIRCR: u32 = 0xd0c;

const RESET_REQUEST: u32 = 0x05fa_0004;

/// Each interrupt has the bit of its number.
#[derive(Default)]
pub struct Nvic {
    enabled: u64,
    pending: u64,
    /// The one whose handler runs.
    active: u64,
    pub wants_reset: bool,
}

impl Nvic {
    /// Takes the `lines` that are high. One that still is when its handler ends is pending again.
    pub fn set_lines(&mut self, lines: u64) {
        self.pending |= lines & !self.active;
    }

    pub fn next(&self) -> Option<u32> {
        let ready = self.pending & self.enabled;
        (ready != 0 && self.active == 0).then(|| ready.trailing_zeros())
    }

    pub fn enter(&mut self, number: u32) {
        self.active = 1 << number;
        self.pending &= !self.active;
    }

    pub fn leave(&mut self) {
        self.active = 0;
    }

    pub fn access(&mut self, offset: u32, value: Option<u32>) -> Result<u32> {
        // Each of the first four has a second word, for the numbers from 32 on.
        let bits = value.map(|word| u64::from(word) << (8 * (offset & 4)));
        match (offset & !4, bits) {
            (ISER, Some(bits)) => self.enabled |= bits,
            (ICER, Some(bits)) => self.enabled &= !bits,
            (ISPR, Some(bits)) => self.pending |= bits,
            (ICPR, Some(bits)) => self.pending &= !bits,
            _ if offset == AIRCR && value.is_none_or(|word| word == RESET_REQUEST) => {
                self.wants_reset |= value.is_some();
            }
            _ => return Err(unknown(offset)),
        }
        Ok(0)
    }
}
