//! The port to a station, which is powered only while one is there.
//!
//! An idle serial line is high, and the pin's pull-down makes an unplugged one low. The UART runs
//! without DMA, a byte to an interrupt: the HAL's buffered driver would own the pin that is watched,
//! and keep the UART on for as long as it exists.

use core::cell::RefCell;

use cortex_m::interrupt::{Mutex, free};
use embassy_nrf::gpio::{Input, Level, Output, OutputDrive, Pin, Pull};
use embassy_nrf::interrupt::InterruptExt;
use embassy_nrf::pac::gpio::vals::Sense;
use embassy_nrf::pac::uart::vals::{Baudrate, Enable};
use embassy_nrf::pac::{self, UART0};
use embassy_nrf::peripherals::{P0_06, P0_08};
use embassy_nrf::{Peri, interrupt, peripherals};
use heapless::Deque;
use motesql_runtime::Micros;

use crate::crystal::Crystal;
use crate::timer::Tick;

/// What arrives in 22 ms: while the longest packet is written, and the node works a little too.
const QUEUE_BYTES: usize = 256;

/// A line that is low for this long is not in the middle of a byte.
const HANG_UP: Micros = Micros::from_millis(100);

static RECEIVED: Mutex<RefCell<Deque<u8, QUEUE_BYTES>>> = Mutex::new(RefCell::new(Deque::new()));

pub struct Serial {
    line: Input<'static>,
    /// Held while the UART is on.
    crystal: Option<Crystal>,
    /// When the line was first found low since the last sign of a station.
    low_since: Option<Tick>,
}

impl Serial {
    /// `UARTE0` is the HAL's name for the same hardware as `UART0`.
    pub fn new(
        _uart: Peri<'static, peripherals::UARTE0>,
        tx: Peri<'static, P0_06>,
        rx: Peri<'static, P0_08>,
    ) -> Self {
        UART0.psel().txd().write_value(tx.psel_bits());
        UART0.psel().rxd().write_value(rx.psel_bits());
        UART0.baudrate().write(|register| register.set_baudrate(Baudrate::Baud115200));
        UART0.intenset().write(|register| register.set_rxdrdy(true));

        Output::new(tx, Level::High, OutputDrive::Standard).persist();
        let rx_config = pac::P0.pin_cnf(rx.pin().into());
        let line = Input::new(rx, Pull::Down);
        rx_config.modify(|register| register.set_sense(Sense::High));

        for source in [interrupt::UARTE0, interrupt::GPIOTE] {
            // SAFETY: both have handlers below, and no critical section rests on their masks.
            unsafe { source.enable() };
        }
        Self { line, crystal: None, low_since: None }
    }

    /// Turns the UART on when a station has come, and off when it has gone.
    pub fn follow_line(&mut self) {
        if self.crystal.is_none() {
            // Before the look at the line, so that a rise just after it still ends the sleep.
            pac::GPIOTE.events_port(0).write_value(0);
            pac::GPIOTE.intenset(0).write(|register| register.set_port(true));
            if self.line.is_high() {
                self.open();
            }
        } else if self.line.is_high() {
            self.low_since = None;
        } else if self.low_since.get_or_insert_with(Tick::now).elapsed() > HANG_UP {
            self.close();
        }
    }

    pub fn has_byte(&self) -> bool {
        free(|section| !RECEIVED.borrow(section).borrow().is_empty())
    }

    pub fn take_byte(&mut self) -> Option<u8> {
        let byte = free(|section| RECEIVED.borrow(section).borrow_mut().pop_front())?;
        // A line that is held low can read as zeros.
        if byte != 0 {
            self.low_since = None;
        }
        Some(byte)
    }

    /// Takes 87 µs for each byte, and no time without a station.
    pub fn write(&mut self, bytes: &[u8]) {
        if self.crystal.is_none() {
            return;
        }
        for &byte in bytes {
            UART0.events_txdrdy().write_value(0);
            UART0.txd().write(|register| register.set_txd(byte));
            while UART0.events_txdrdy().read() == 0 {}
        }
    }

    fn open(&mut self) {
        UART0.enable().write(|register| register.set_enable(Enable::Enabled));
        UART0.tasks_startrx().write_value(1);
        UART0.tasks_starttx().write_value(1);
        // Last, since the internal oscillator will do for a byte that comes meanwhile.
        (self.crystal, self.low_since) = (Some(Crystal::start()), None);
    }

    fn close(&mut self) {
        UART0.tasks_stoprx().write_value(1);
        UART0.tasks_stoptx().write_value(1);
        UART0.enable().write(|register| register.set_enable(Enable::Disabled));
        self.crystal = None;
        // The next look at the line then comes at once, and sets the watch for a station.
        cortex_m::asm::sev();
    }
}

/// Errors need no care: reception goes on, and a packet with a bad or lost byte fails its checksum.
#[interrupt]
fn UARTE0() {
    while UART0.events_rxdrdy().read() != 0 {
        // Reading the byte raises the event for the next one, so it is cleared first.
        UART0.events_rxdrdy().write_value(0);
        let byte = UART0.rxd().read().rxd();
        let _ = free(|section| RECEIVED.borrow(section).borrow_mut().push_back(byte));
    }
}

#[interrupt]
fn GPIOTE() {
    pac::GPIOTE.intenclr(0).write(|register| register.set_port(true));
}
