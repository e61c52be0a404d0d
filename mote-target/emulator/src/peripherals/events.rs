//! A peripheral's events, and the interrupt that they raise.

use anyhow::{Result, ensure};

use super::unknown;

const FIRST: u32 = 0x100;
const INTEN: u32 = 0x300;
const INTENSET: u32 = 0x304;
const INTENCLR: u32 = 0x308;

/// Each event has the bit that it has in INTEN, which follows from its register's offset.
#[derive(Clone, Copy)]
pub struct Events {
    known: u32,
    raised: u32,
    enabled: u32,
}

impl Events {
    /// The events at these offsets, none of which has happened.
    pub fn at(offsets: &[u32]) -> Self {
        Self { known: offsets.iter().map(|&offset| bit(offset)).sum(), raised: 0, enabled: 0 }
    }

    pub fn raise(&mut self, event: u32) {
        self.raised |= bit(event);
    }

    pub fn is_enabled(&self, event: u32) -> bool {
        self.enabled & bit(event) != 0
    }

    pub fn is_interrupting(&self) -> bool {
        self.raised & self.enabled != 0
    }

    pub fn access(&mut self, offset: u32, value: Option<u32>) -> Result<u32> {
        match (offset, value) {
            (INTEN..=INTENCLR, None) => return Ok(self.enabled),
            (INTEN, Some(bits)) => self.enabled = bits,
            (INTENSET, Some(bits)) => self.enabled |= bits,
            (INTENCLR, Some(bits)) => self.enabled &= !bits,
            _ if self.known & bit(offset) == 0 => return Err(unknown(offset)),
            (_, None) => return Ok((self.raised & bit(offset) != 0).into()),
            (_, Some(0)) => self.raised &= !bit(offset),
            (_, Some(_)) => self.raise(offset),
        }
        let lacking = self.enabled & !self.known;
        ensure!(lacking == 0, "the emulator lacks the interrupts {lacking:#x}");
        Ok(0)
    }
}

fn bit(offset: u32) -> u32 {
    1u32.checked_shl((offset - FIRST) / 4).unwrap_or(0)
}
