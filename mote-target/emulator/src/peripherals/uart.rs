//! UART0 without DMA, wired as on the DK to a station at 115200 baud.

use std::collections::VecDeque;

use anyhow::{Result, ensure};

use super::{Clocks, Context, Events, Peripheral, plain, unknown};
use crate::messages::{FromChip, Time};

const STARTRX: u32 = 0x000;
const STOPRX: u32 = 0x004;
const STARTTX: u32 = 0x008;
const STOPTX: u32 = 0x00c;
const RXDRDY: u32 = 0x108;
const TXDRDY: u32 = 0x11c;
const ERROR: u32 = 0x124;
const ENABLE: u32 = 0x500;
const PSEL_TXD: u32 = 0x50c;
const PSEL_RXD: u32 = 0x514;
const RXD: u32 = 0x518;
const TXD: u32 = 0x51c;
const BAUDRATE: u32 = 0x524;

const ENABLED: u32 = 4;
const BAUD_115200: u32 = 0x01d7_e000;
const BYTE_TIME: Time = 87;
const FIFO_BYTES: usize = 6;

const TX_PIN: u32 = 6;
pub const RX_PIN: u32 = 8;

pub struct Uart {
    events: Events,
    enable: u32,
    /// The pins to send and to receive on, and the rate.
    settings: [u32; 3],
    is_receiving: bool,
    is_sending: bool,
    fifo: VecDeque<u8>,
    /// The byte that is going out, and when it has.
    outgoing: Option<(Time, u8)>,
    /// The station's bytes, each with the time of its end.
    line: VecDeque<(Time, u8)>,
}

impl Default for Uart {
    fn default() -> Self {
        Self {
            events: Events::at(&[RXDRDY, TXDRDY, ERROR]),
            enable: 0,
            settings: [u32::MAX, u32::MAX, 0x0400_0000],
            is_receiving: false,
            is_sending: false,
            fifo: VecDeque::new(),
            outgoing: None,
            line: VecDeque::new(),
        }
    }
}

impl Uart {
    pub fn after_reset(self) -> Self {
        Self { line: self.line, ..Self::default() }
    }

    /// Has the station send `bytes` from `now` on, after any others.
    pub fn put_on_line(&mut self, bytes: Vec<u8>, now: Time) {
        let start = self.line.back().map_or(now, |&(end, _)| end.max(now));
        self.line.extend((1..).map(|count| start + count * BYTE_TIME).zip(bytes));
    }

    /// The least time until a byte that the core writes has gone out.
    pub fn least_delay(&self) -> Time {
        if self.enable == ENABLED { BYTE_TIME } else { Time::MAX }
    }
}

impl Peripheral for Uart {
    fn name(&self) -> &'static str {
        "UART0"
    }

    fn events(&mut self) -> &mut Events {
        &mut self.events
    }

    fn trigger(&mut self, offset: u32, _: &mut Context<'_>) -> Result<()> {
        ensure!(self.enable == ENABLED, "a task while it is disabled");
        ensure!(self.settings == [TX_PIN, RX_PIN, BAUD_115200], "not the station's pins and rate");
        match offset {
            STARTRX | STOPRX => self.is_receiving = offset == STARTRX,
            STARTTX | STOPTX => self.is_sending = offset == STARTTX,
            _ => return Err(unknown(offset)),
        }
        Ok(())
    }

    fn register(&mut self, offset: u32, value: Option<u32>, cx: &mut Context<'_>) -> Result<u32> {
        match (offset, value) {
            (ENABLE, None | Some(0 | ENABLED)) => plain(&mut self.enable, value),
            (PSEL_TXD, _) if self.enable == 0 => plain(&mut self.settings[0], value),
            (PSEL_RXD, _) if self.enable == 0 => plain(&mut self.settings[1], value),
            (BAUDRATE, _) => plain(&mut self.settings[2], value),
            (RXD, None) => {
                ensure!(!self.fifo.is_empty(), "RXD is read with no byte in it");
                if self.fifo.len() > 1 {
                    self.events.raise(RXDRDY);
                }
                Ok(self.fifo.pop_front().unwrap_or(0).into())
            }
            (TXD, Some(byte)) => {
                ensure!(self.is_sending && self.outgoing.is_none(), "TXD is not ready for a byte");
                self.outgoing = Some((cx.now + BYTE_TIME, byte as u8));
                Ok(0)
            }
            _ => Err(unknown(offset)),
        }
    }

    fn due(&self, _: &Clocks) -> Option<Time> {
        self.outgoing.iter().chain(self.line.front()).map(|&(end, _)| end).min()
    }

    fn advance(&mut self, cx: &mut Context<'_>) -> Result<()> {
        if let Some((_, byte)) = self.outgoing.take_if(|(end, _)| *end <= cx.now) {
            self.events.raise(TXDRDY);
            cx.host.borrow_mut().tell(FromChip::Serial(byte))?;
        }
        if let Some(&(_, byte)) = self.line.front().filter(|(end, _)| *end <= cx.now) {
            self.line.pop_front();
            match self.fifo.len() {
                _ if self.enable != ENABLED || !self.is_receiving => {}
                FIFO_BYTES => self.events.raise(ERROR),
                waiting => {
                    self.fifo.push_back(byte);
                    if waiting == 0 {
                        self.events.raise(RXDRDY);
                    }
                }
            }
        }
        Ok(())
    }
}
