//! The parts of an nRF51822 that QEMU has: a UART, timers and flash.

use cortex_m::peripheral::NVIC;
use motesql_runtime::embedded::Uptime;
use motesql_runtime::{BLOCK_WORDS, Micros};
use nrf_pac::nvmc::vals::Wen;
use nrf_pac::timer::vals::Bitmode;
use nrf_pac::uart::vals::{Baudrate, Enable};
use nrf_pac::{Interrupt, NVMC, TIMER0, TIMER1, UART0};

/// The micro:bit's pins to its USB bridge.
const TX_PIN: u32 = 24;
const RX_PIN: u32 = 25;

/// The flash that `memory.x` leaves free: the journal's page in a block of its own, and then the
/// blocks.
const STORAGE: *mut u32 = (128 * 1024) as *mut u32;
const STORAGE_WORDS: usize = FIRST_BLOCK + SIMULATED_BLOCKS as usize * BLOCK_WORDS;
pub const PAGE_WORDS: usize = 256;
pub const JOURNAL: usize = 0;
pub const FIRST_BLOCK: usize = BLOCK_WORDS;

/// The blocks that fit the chip's 256 KiB.
pub const BLOCKS: u8 = 31;

/// The simulator gives the chip more flash, so that it has as many blocks as a simulated mote.
pub const SIMULATED_BLOCKS: u8 = 48;

/// 16 MHz over 2 to this power is the clock's rate. Its 16 bits wrap every two seconds.
const CLOCK_PRESCALER: u8 = 9;
const CLOCK_HZ: u32 = 16_000_000 >> CLOCK_PRESCALER;

pub struct Chip {
    uptime: Uptime<16, CLOCK_HZ>,
}

impl Chip {
    pub fn start() -> Self {
        UART0.pseltxd().write_value(TX_PIN);
        UART0.pselrxd().write_value(RX_PIN);
        UART0.baudrate().write(|register| register.set_baudrate(Baudrate::Baud115200));
        UART0.enable().write(|register| register.set_enable(Enable::Enabled));
        UART0.intenset().write(|register| register.set_rxdrdy(true));
        UART0.tasks_starttx().write_value(1);
        UART0.tasks_startrx().write_value(1);

        for (timer, width, prescaler) in
            [(TIMER0, Bitmode::_32bit, 0), (TIMER1, Bitmode::_16bit, CLOCK_PRESCALER)]
        {
            timer.bitmode().write(|register| register.set_bitmode(width));
            timer.prescaler().write(|register| register.set_prescaler(prescaler));
            timer.tasks_start().write_value(1);
        }

        // An interrupt that is masked still ends a sleep, and needs no handler.
        cortex_m::interrupt::disable();
        for source in [Interrupt::UART0, Interrupt::TIMER1] {
            // SAFETY: no handler can run, so none can break a critical section.
            unsafe { NVIC::unmask(source) };
        }
        Self { uptime: Uptime::new() }
    }

    pub fn has_byte(&self) -> bool {
        UART0.events_rxdrdy().read() != 0
    }

    pub fn take_byte(&mut self) -> Option<u8> {
        self.has_byte().then(|| {
            UART0.events_rxdrdy().write_value(0);
            UART0.rxd().read().rxd()
        })
    }

    pub fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            UART0.txd().write(|register| register.set_txd(byte));
            while UART0.events_txdrdy().read() == 0 {}
            UART0.events_txdrdy().write_value(0);
        }
    }

    pub fn now(&mut self) -> Micros {
        self.uptime.at(capture(TIMER1))
    }

    /// The cycles of the 16 MHz clock, which wrap.
    pub fn cycles(&self) -> u32 {
        capture(TIMER0)
    }

    /// Sleeps until `deadline` or the next byte, and for at most a second.
    pub fn sleep_until(&mut self, deadline: Option<Micros>) {
        self.now();
        let Some(count) = self.uptime.alarm_for(deadline) else { return };
        TIMER1.cc(1).write_value(count);
        TIMER1.events_compare(1).write_value(0);
        TIMER1.intenset().write(|register| register.set_compare(1, true));
        NVIC::unpend(Interrupt::UART0);
        NVIC::unpend(Interrupt::TIMER1);
        // The count may have passed while the alarm was being set.
        let now = self.now();
        if !self.has_byte() && deadline.is_none_or(|deadline| now < deadline) {
            cortex_m::asm::wfi();
        }
    }

    pub fn load(&self, index: usize) -> u32 {
        // SAFETY: the word lies in the storage, which holds no code.
        unsafe { STORAGE.add(index.min(STORAGE_WORDS - 1)).read_volatile() }
    }

    pub fn store(&mut self, index: usize, word: u32) {
        // SAFETY: as for `load`.
        with_flash(Wen::Wen, || unsafe {
            STORAGE.add(index.min(STORAGE_WORDS - 1)).write_volatile(word)
        });
    }

    /// Erases the page that begins at `index`.
    pub fn erase(&mut self, index: usize) {
        let page = STORAGE.wrapping_add(index.min(STORAGE_WORDS - PAGE_WORDS));
        with_flash(Wen::Een, || NVMC.erasepage().write_value(page.addr() as u32));
    }
}

fn capture(timer: nrf_pac::timer::Timer) -> u32 {
    timer.tasks_capture(0).write_value(1);
    timer.cc(0).read()
}

fn with_flash(mode: Wen, change: impl FnOnce()) {
    NVMC.config().write(|register| register.set_wen(mode));
    change();
    while !NVMC.ready().read().ready() {}
    NVMC.config().write(|register| register.set_wen(Wen::Ren));
}

/// Starts the firmware afresh. A reset of the chip would end QEMU, as a panic does.
pub fn restart() -> ! {
    // SAFETY: the vector table lies at address 0, and the start-up code sets up all of RAM anew.
    unsafe { cortex_m::asm::bootload(core::hint::black_box(core::ptr::null())) }
}

/// The bytes of RAM that variables take, and the most that the stack has.
pub fn memory_used() -> (u32, u32) {
    unsafe extern "C" {
        static _ram_start: u32;
        static _stack_end: u32;
        static _stack_start: u32;
    }
    let (ram, floor, top) = (&raw const _ram_start, &raw const _stack_end, &raw const _stack_start);
    let mut deepest = floor;
    // SAFETY: the start-up code painted all from the floor up, and this very call has overwritten
    // some of it, so the search stays within the stack.
    unsafe {
        while deepest.read_volatile() == cortex_m_rt::STACK_PAINT_VALUE {
            deepest = deepest.add(1);
        }
    }
    ((floor.addr() - ram.addr()) as u32, (top.addr() - deepest.addr()) as u32)
}
