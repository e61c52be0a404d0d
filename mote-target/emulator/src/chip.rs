//! All of the chip but its core: which peripheral has which address, and what they do to each other.

use std::cell::RefCell;

use anyhow::{Context as _, Result, bail, ensure};

use crate::messages::{Activity, Fittings, Input, Pause, Signal, Time};
use crate::peripherals::{
    Clock, Context, FLASH_BYTES, Flash, Gpio, Host, Memory, Nvic, Peripheral, Radio, Rtc, Saadc,
    Thermometer, Twim, Uart, Watchdog,
};

/// The ids of the peripherals. Each id is also an interrupt's number, and places the registers.
const CLOCK: u32 = 0;
const RADIO: u32 = 1;
const UART0: u32 = 2;
const TWIM0: u32 = 3;
const GPIOTE: u32 = 6;
const SAADC: u32 = 7;
const TEMP: u32 = 12;
const WDT: u32 = 16;
const RTC1: u32 = 17;
const NVMC: u32 = 30;
const IDS: [u32; 10] = [CLOCK, RADIO, UART0, TWIM0, GPIOTE, SAADC, TEMP, WDT, RTC1, NVMC];

/// The register that Nordic's workaround for erratum 246 writes.
const ERRATUM_246: u32 = 0x4007_ac84;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reset {
    Soft,
    Watchdog,
}

pub struct Chip<'a> {
    pub host: &'a RefCell<dyn Host>,
    pub is_core_awake: bool,
    now: Time,
    fittings: Fittings,
    parts: Parts,
    nvic: Nvic,
    /// When some peripheral next does anything by itself.
    due: Option<Time>,
    activity: Activity,
    watchdog_resets: u32,
}

#[derive(Default)]
struct Parts {
    clock: Clock,
    radio: Radio,
    uart: Uart,
    twim: Twim,
    gpio: Gpio,
    saadc: Saadc,
    thermometer: Thermometer,
    watchdog: Watchdog,
    rtc: Rtc,
    flash: Flash,
}

impl Parts {
    fn get(&mut self, id: u32) -> Option<&mut dyn Peripheral> {
        Some(match id {
            CLOCK => &mut self.clock,
            RADIO => &mut self.radio,
            UART0 => &mut self.uart,
            TWIM0 => &mut self.twim,
            GPIOTE => &mut self.gpio,
            SAADC => &mut self.saadc,
            TEMP => &mut self.thermometer,
            WDT => &mut self.watchdog,
            RTC1 => &mut self.rtc,
            NVMC => &mut self.flash,
            _ => return None,
        })
    }
}

impl<'a> Chip<'a> {
    /// A chip whose flash is erased beyond its first `program_bytes`.
    pub fn new(program_bytes: usize, host: &'a RefCell<dyn Host>) -> Self {
        Self {
            host,
            is_core_awake: false,
            now: 0,
            fittings: Fittings::default(),
            parts: Parts { flash: Flash::erased_from(program_bytes), ..Parts::default() },
            nvic: Nvic::default(),
            due: None,
            activity: Activity::default(),
            watchdog_resets: 0,
        }
    }

    pub fn power_on(&mut self, now: Time, fittings: Fittings) {
        (self.now, self.fittings) = (now, fittings);
        self.parts.watchdog = Watchdog::default();
        self.reset(Reset::Soft);
    }

    /// A soft reset leaves the watchdog running, and with it the 32 kHz RC oscillator.
    pub fn reset(&mut self, reset: Reset) {
        let old = std::mem::take(&mut self.parts);
        let watchdog = if reset == Reset::Soft { old.watchdog } else { Watchdog::default() };
        self.watchdog_resets += u32::from(reset == Reset::Watchdog);
        self.parts = Parts {
            clock: Clock::after_reset(watchdog.is_running(), self.now),
            uart: old.uart.after_reset(),
            flash: old.flash.after_reset(),
            watchdog,
            ..Parts::default()
        };
        self.nvic = Nvic::default();
        self.settle();
    }

    pub fn due_reset(&self) -> Option<Reset> {
        let soft = self.nvic.wants_reset.then_some(Reset::Soft);
        self.parts.watchdog.has_expired.then_some(Reset::Watchdog).or(soft)
    }

    pub fn due(&self) -> Option<Time> {
        self.due
    }

    /// Whether the core waits for the flash, from which it gets its instructions.
    pub fn is_stalled(&self) -> bool {
        self.parts.flash.is_busy()
    }

    /// The interrupt that the core is to take next.
    pub fn interrupt(&self) -> Option<u32> {
        self.nvic.next()
    }

    pub fn enter_handler(&mut self, number: u32) {
        self.nvic.enter(number);
    }

    pub fn leave_handler(&mut self) {
        self.nvic.leave();
        self.settle();
    }

    pub fn advance_to(&mut self, end: Time, memory: &mut dyn Memory) -> Result<()> {
        while let Some(due) = self.due.filter(|&due| due <= end) {
            self.pass_time(due);
            for id in IDS {
                let mut cx = self.context(memory);
                if let Some(part) = self.parts.get(id)
                    && part.due(&cx.clocks).is_some_and(|own| own <= due)
                {
                    part.advance(&mut cx).context(part.name())?;
                }
            }
            self.settle();
        }
        self.pass_time(end);
        Ok(())
    }

    /// Reads the `size` bytes at `address`, or writes a `value` to them.
    pub fn access(
        &mut self,
        address: u32,
        size: usize,
        value: Option<u32>,
        memory: &mut dyn Memory,
    ) -> Result<u32> {
        let (cx, offset) = (&mut self.context(memory), address & 0xfff);
        let is_flash = (address as usize) < FLASH_BYTES || address >> 12 == 0x1_0001;
        if is_flash && value.is_none() {
            return Ok(self.parts.flash.load(address, size));
        }
        ensure!(size == 4 && address.is_multiple_of(4), "{address:#010x} takes only whole words");
        let outcome = match (address >> 12, value) {
            (_, Some(word)) if is_flash => {
                self.parts.flash.store(address, word, cx.now).map(|()| 0)
            }
            (0x1_0000, None) => Flash::factory_word(offset, self.fittings),
            (0x5_0000, _) => self.parts.gpio.access_port(offset, value, self.fittings),
            (0xe_000e, _) => self.nvic.access(offset, value),
            (_, Some(2)) if address == ERRATUM_246 => Ok(0),
            (page, _) => match self.parts.get(page.wrapping_sub(0x4_0000)) {
                Some(part) => part.access(offset, value, cx).context(part.name()),
                None => bail!("the emulator has no register at {address:#010x}"),
            },
        };
        let has_crystal = self.parts.clock.state().has_crystal;
        ensure!(has_crystal || !self.parts.radio.is_on(), "RADIO: on without the 32 MHz crystal");
        self.settle();
        outcome
    }

    /// Takes what has changed outside the chip.
    pub fn take(
        &mut self,
        drift_ppm: f64,
        signals: Vec<Signal>,
        input: Option<Input>,
        memory: &mut dyn Memory,
    ) -> Result<()> {
        self.parts.clock.set_drift(drift_ppm, self.now);
        let frame = match input {
            Some(Input::Frame(sender, bytes)) => Some((sender, bytes)),
            Some(Input::Serial(bytes)) => {
                self.parts.uart.put_on_line(bytes, self.now);
                None
            }
            Some(Input::Hang) | None => None,
        };
        self.parts.radio.hear(signals, frame, self.now);
        self.settle();
        self.advance_to(self.now, memory)
    }

    /// How things stand at the end of a turn, in which the core `is_running` or not.
    pub fn pause(&mut self, is_running: bool) -> Pause {
        let Parts { radio, uart, clock, .. } = &self.parts;
        let lead = radio.least_delay(clock.least_delay(self.now)).min(uart.least_delay());
        let of_core = (is_running && !self.is_stalled()).then_some(self.now + lead);
        Pause {
            until: self.due.into_iter().chain(of_core).min(),
            is_receiving: radio.is_receiving(),
            activity: std::mem::take(&mut self.activity),
            watchdog_resets: self.watchdog_resets,
            ..Pause::default()
        }
    }

    fn context<'m>(&self, memory: &'m mut dyn Memory) -> Context<'m>
    where
        'a: 'm,
    {
        let clocks = self.parts.clock.state();
        Context { now: self.now, clocks, fittings: self.fittings, memory, host: self.host }
    }

    fn pass_time(&mut self, end: Time) {
        let span = (end - self.now).max(0);
        let (Parts { radio, clock, .. }, activity) = (&self.parts, &mut self.activity);
        let is_listening = radio.is_on() && !radio.is_sending() || clock.is_crystal_starting();
        activity.sending += span * Time::from(radio.is_sending());
        activity.listening += span * Time::from(is_listening);
        activity.crystal += span * Time::from(clock.is_crystal_on());
        activity.core += span * Time::from(self.is_core_awake);
        self.now += span;
    }

    /// Works out the interrupts and the next due time, after any change.
    fn settle(&mut self) {
        let (clocks, mut lines) = (self.parts.clock.state(), 0);
        self.due = None;
        for id in IDS {
            let Some(part) = self.parts.get(id) else { continue };
            lines |= u64::from(part.events().is_interrupting()) << id;
            self.due = self.due.into_iter().chain(part.due(&clocks)).min();
        }
        self.nvic.set_lines(lines);
    }
}
