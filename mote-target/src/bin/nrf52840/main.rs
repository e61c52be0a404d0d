//! A mote on the nRF52840 DK. It has been built, and not yet run on hardware: see
//! `docs/nrf52840.md`.

#![no_std]
#![no_main]

mod crystal;
mod flash;
mod instruments;
mod polling;
mod serial;
mod settings;
mod timer;
mod transceiver;

use core::pin::{Pin, pin};

use embassy_nrf::config::{Config, LfclkSource};
use embassy_nrf::gpio::{Level, Output, OutputDrive};
use embassy_nrf::wdt::{self, HaltConfig, Watchdog, WatchdogHandle};
use embassy_nrf::{Peri, pac, peripherals};
use motesql_runtime::embedded::{Actions, Board, Busy, Clock, Heard, Mote, Port, Radio, Storage};
use motesql_runtime::limits::AMPLE_STATE_WORDS;
use motesql_runtime::{
    Action, BLOCK_WORDS, Key, Measurement, Micros, Moment, Name, NodeId, RadioProfile, Rssi,
    Sensing, SensorSpec, Sensors, SniffRate,
};

use crate::flash::{BLOCKS, Flash, JOURNAL};
use crate::instruments::Instruments;
use crate::serial::Serial;
use crate::timer::Timer;
use crate::transceiver::{Receive, Reception, Transceiver};

/// The watchdog runs on while a probe writes new firmware, so it leaves time for that.
const WATCHDOG_SECONDS: u32 = 30;

/// The watchdog is fed as each sleep begins.
const LONGEST_SLEEP: Micros = Micros::from_millis(8000);

/// The second is also the one event, which it fires.
const ACTIONS: [&str; 2] = ["led", "evtTest"];
const LED: Name = Name::of(ACTIONS[0]);
const TEST: Name = Name::of(ACTIONS[1]);

struct Nrf52840<'a, R> {
    timer: Timer,
    transceiver: Transceiver<'a, R>,
    sniff_rate: SniffRate,
    serial: Serial,
    instruments: Instruments,
    flash: Flash,
    test_firings: u32,
    led: Output<'static>,
    watchdog: WatchdogHandle,
}

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut MOTE: Mote = Mote::new();
    static mut SYNOPSES: [u32; AMPLE_STATE_WORDS] = [0; AMPLE_STATE_WORDS];

    MOTE.lend_memory(SYNOPSES);
    MOTE.run(&mut Nrf52840::start(pin!(None), transceiver::receive))
}

/// A mote that restarts learns its queries again from a neighbour.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    cortex_m::peripheral::SCB::sys_reset()
}

impl<'a, R: Reception> Nrf52840<'a, R> {
    fn start(reception: Pin<&'a mut Option<R>>, receive: Receive<R>) -> Self {
        // The defaults keep the debug port open and the 32 MHz crystal off.
        let mut config = Config::default();
        config.lfclk_source = LfclkSource::ExternalXtal;
        config.dcdc.reg1 = true;
        let chip = embassy_nrf::init(config);
        // Decoding has to keep up with the air, and flash has wait states.
        pac::NVMC.icachecnf().write(|register| register.set_cacheen(true));
        Self {
            watchdog: start_watchdog(chip.WDT),
            timer: Timer::start(chip.RTC1),
            transceiver: Transceiver::new(chip.RADIO, reception, receive),
            sniff_rate: SniffRate::Slow,
            serial: Serial::new(chip.UARTE0, chip.P0_06, chip.P0_08),
            instruments: Instruments::new(chip.TEMP, chip.SAADC),
            flash: Flash::new(chip.NVMC),
            test_firings: 0,
            led: Output::new(chip.P0_13, Level::High, OutputDrive::Standard),
        }
    }
}

fn start_watchdog(peripheral: Peri<'static, peripherals::WDT>) -> WatchdogHandle {
    let mut config = wdt::Config::default();
    config.timeout_ticks = WATCHDOG_SECONDS * timer::HZ;
    config.action_during_debug_halt = HaltConfig::Pause;
    match Watchdog::try_new(peripheral, config) {
        Ok((_, [handle])) => handle,
        // Earlier firmware left it running with other settings, which its own reset will clear.
        Err(_) => loop {
            cortex_m::asm::wfe();
        },
    }
}

impl<R: Reception> Board for Nrf52840<'_, R> {
    fn id(&self) -> NodeId {
        NodeId(settings::ID.unwrap_or_else(|| pac::FICR.deviceid(0).read()))
    }

    fn key(&self) -> Option<&Key> {
        motesql_firmware::key()
    }
}

impl<R: Reception> Clock for Nrf52840<'_, R> {
    fn now(&mut self) -> Micros {
        self.timer.now()
    }

    fn sleep_until(&mut self, deadline: Option<Micros>) {
        self.watchdog.pet();
        let latest = self.now() + LONGEST_SLEEP;
        let deadline = deadline.map_or(latest, |deadline| deadline.min(latest));
        let interval = self.sniff_rate.interval();
        let mut next_sniff = Micros((self.now().0 | (interval.0 - 1)) + 1);
        loop {
            if self.now() >= next_sniff {
                next_sniff += interval;
                if self.transceiver.sniff() {
                    return;
                }
            }
            self.transceiver.advance();
            self.serial.follow_line();
            if self.transceiver.has_frame()
                || self.serial.has_byte()
                || self.timer.nap(deadline.min(next_sniff)).is_break() && deadline <= next_sniff
            {
                return;
            }
        }
    }
}

impl<R: Reception> Radio for Nrf52840<'_, R> {
    fn profile(&self) -> RadioProfile {
        RadioProfile::IEEE_802_15_4
    }

    fn listen(&mut self, on: bool) {
        self.transceiver.listen(on);
    }

    fn take_frame(&mut self, buffer: &mut [u8]) -> Option<Heard> {
        let (len, end) = self.transceiver.take_frame(buffer)?;
        Some(Heard { len, at: self.timer.time_of(end) })
    }

    fn rssi(&self) -> Option<Rssi> {
        self.transceiver.rssi
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Busy> {
        self.transceiver.send(frame)
    }

    fn sensing(&self) -> Sensing {
        Sensing::Carrier
    }

    fn take_carrier(&mut self) -> bool {
        self.transceiver.take_carrier()
    }

    fn sniff(&mut self, rate: SniffRate) {
        self.sniff_rate = rate;
    }

    fn send_preamble(&mut self, filler: &[u8], lasts: Micros) {
        self.transceiver.fill(filler, lasts);
    }
}

impl<R> Sensors for Nrf52840<'_, R> {
    fn read(&mut self, sensor: Name, _: Moment) -> Option<Measurement> {
        self.instruments.read(sensor)
    }

    fn describe(&self, index: u8) -> Option<SensorSpec<'_>> {
        instruments::SENSORS.get(usize::from(index)).copied()
    }

    fn firings(&mut self, event: Name) -> u32 {
        if event == TEST { self.test_firings } else { 0 }
    }

    fn event(&self, index: u8) -> Option<&str> {
        (index == 0).then_some(ACTIONS[1])
    }
}

impl<R> Actions for Nrf52840<'_, R> {
    fn act(&mut self, action: Action) {
        if action.name == LED {
            // The LED lies between the supply and its pin.
            self.led.set_level(if action.argument == 0 { Level::High } else { Level::Low });
        }
        self.test_firings = self.test_firings.wrapping_add((action.name == TEST).into());
    }

    fn action(&self, index: u8) -> Option<&str> {
        ACTIONS.get(usize::from(index)).copied()
    }
}

impl<R> Storage for Nrf52840<'_, R> {
    fn words(&self) -> usize {
        BLOCK_WORDS
    }

    fn load(&mut self, index: usize) -> u32 {
        self.flash.load(JOURNAL + index)
    }

    fn store(&mut self, index: usize, word: u32) {
        self.flash.store(JOURNAL + index, word);
    }

    fn erase(&mut self) {
        self.flash.erase(BLOCKS);
    }

    fn blocks(&self) -> u8 {
        BLOCKS
    }

    fn load_from_blocks(&mut self, index: usize) -> u32 {
        self.flash.load(index)
    }

    fn store_in_blocks(&mut self, index: usize, word: u32) {
        self.flash.store(index, word);
    }

    fn erase_block(&mut self, block: u8) {
        self.flash.erase(block);
    }
}

impl<R> Port for Nrf52840<'_, R> {
    fn take_byte(&mut self) -> Option<u8> {
        self.serial.take_byte()
    }

    fn write(&mut self, packet: &[u8]) {
        self.serial.write(packet);
    }
}
