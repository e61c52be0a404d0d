//! A mote on the nRF52840 DK. It has run in an emulator, and not yet on hardware: see
//! `docs/nrf52840.md`.

#![no_std]
#![no_main]

mod converter;
mod crystal;
mod flash;
mod hygrometer;
mod instruments;
mod polling;
mod serial;
mod settings;
mod timer;
mod transceiver;

use embassy_nrf::config::{Config, LfclkSource};
use embassy_nrf::gpio::{Level, Output, OutputDrive};
use embassy_nrf::wdt::{self, HaltConfig, Watchdog, WatchdogHandle};
use embassy_nrf::{Peri, pac, peripherals};
use motesql_firmware::{BlockMap, Pages, notify};
use motesql_runtime::embedded::{Actions, Board, Busy, Clock, Heard, Mote, Port, Radio, Storage};
use motesql_runtime::limits::{AMPLE_STATE_WORDS, BLOCKS, QUERIES, SPARE_PAGES};
use motesql_runtime::serial::emulation::Notice;
use motesql_runtime::serial::{Provision, Refusal, Settings};
use motesql_runtime::{
    Action, BLOCK_WORDS, Held, Key, Measurement, Micros, Moment, Name, Node, NodeId, RadioProfile,
    Rssi, Sensing, SensorSpec, Sensors, SniffRate,
};

use crate::converter::Converter;
use crate::flash::{Flash, JOURNAL, LAYOUT};
use crate::hygrometer::Hygrometer;
use crate::instruments::Instruments;
use crate::serial::Serial;
use crate::timer::Timer;
use crate::transceiver::{Taken, Transceiver};

/// The watchdog runs on while a probe writes new firmware, so it leaves time for that.
const WATCHDOG_SECONDS: u32 = 30;

/// The watchdog is fed as each sleep begins.
const LONGEST_SLEEP: Micros = Micros::from_millis(8000);

/// The second is also the one event, which it fires.
const ACTIONS: [&str; 2] = ["led", "evtTest"];
const LED: Name = Name::of(ACTIONS[0]);
const TEST: Name = Name::of(ACTIONS[1]);

/// The register that Nordic's workaround for erratum 246 sets. Without that, the chip now and then draws
/// 350 µA more for the whole of a sleep.
const ERRATUM_246: *mut u32 = 0x4007_ac84 as _;

struct Nrf52840 {
    settings: Settings,
    key: Option<Key>,
    timer: Timer,
    transceiver: Transceiver,
    last_frame: Option<Taken>,
    sniff_rate: SniffRate,
    next_sniff: Micros,
    preamble_end: Option<Micros>,
    serial: Serial,
    instruments: Instruments,
    block_map: BlockMap,
    flash: Flash,
    test_firings: u32,
    led: Output<'static>,
    watchdog: WatchdogHandle,
    /// As the last notice had them.
    queries: [Option<Held>; QUERIES],
}

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut MOTE: Mote = Mote::new();
    static mut SYNOPSES: [u32; AMPLE_STATE_WORDS] = [0; AMPLE_STATE_WORDS];

    MOTE.lend_memory(SYNOPSES);
    MOTE.run(&mut Nrf52840::start())
}

/// A mote that restarts learns its queries again from a neighbour.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    cortex_m::peripheral::SCB::sys_reset()
}

impl Nrf52840 {
    fn start() -> Self {
        // SAFETY: the register is always there, and nothing else uses it.
        unsafe { ERRATUM_246.write_volatile(2) };
        crystal::stop_wrong_low_frequency_source();
        // The defaults keep the debug port open and the 32 MHz crystal off.
        let mut config = Config::default();
        config.lfclk_source = LfclkSource::ExternalXtal;
        config.dcdc.reg1 = true;
        let chip = embassy_nrf::init(config);
        // Decoding has to keep up with the air, and flash has wait states.
        pac::NVMC.icachecnf().write(|register| register.set_cacheen(true));
        let watchdog = start_watchdog(chip.WDT);
        let (mut timer, mut flash) = (Timer::start(chip.RTC1), Flash::new(chip.NVMC));
        let (settings, key) = settings::load(&mut flash);
        let hygrometer = Hygrometer::find(chip.TWISPI0, chip.P0_26, chip.P0_27, &mut timer);
        Self {
            settings,
            key,
            timer,
            transceiver: Transceiver::new(chip.RADIO, settings),
            last_frame: None,
            sniff_rate: SniffRate::Slow,
            next_sniff: Micros::ZERO,
            preamble_end: None,
            serial: Serial::new(chip.UARTE0, chip.P0_06, chip.P0_08),
            instruments: Instruments::new(chip.TEMP, Converter::new(chip.SAADC), hygrometer),
            block_map: BlockMap::open(LAYOUT, &mut flash),
            flash,
            test_firings: 0,
            led: Output::new(chip.P0_13, Level::High, OutputDrive::Standard),
            watchdog,
            queries: [None; QUERIES],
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

impl Board for Nrf52840 {
    fn id(&self) -> NodeId {
        self.settings.id
    }

    fn key(&self) -> Option<&Key> {
        self.key.as_ref()
    }

    fn settings(&self) -> Option<Settings> {
        Some(self.settings)
    }

    fn provision(&mut self, provision: &Provision) -> Refusal {
        let outcome = settings::store(provision, self.settings, &mut self.flash);
        outcome.err().unwrap_or_else(|| cortex_m::peripheral::SCB::sys_reset())
    }

    fn observe(&mut self, node: &Node, fused: bool) {
        if let Some(frame) = self.last_frame.filter(|_| fused) {
            notify(&Notice::Fused(frame.checksum));
        }
        let queries = node.queries();
        if core::mem::replace(&mut self.queries, queries) != queries {
            notify(&Notice::Queries(queries));
        }
    }
}

impl Clock for Nrf52840 {
    fn now(&mut self) -> Micros {
        self.timer.now()
    }

    fn sleep_until(&mut self, deadline: Option<Micros>) {
        self.watchdog.pet();
        let latest = self.now() + LONGEST_SLEEP;
        let deadline = [deadline, self.preamble_end].into_iter().flatten().fold(latest, Ord::min);
        loop {
            let now = self.now();
            if self.preamble_end.take_if(|end| *end <= now).is_some() {
                return self.transceiver.end_preamble();
            }
            // A sniff that has fallen due while the node worked is made late, since a preamble may
            // span no other.
            let is_sniff_due = now >= self.next_sniff;
            let next_sniff = Micros((now.0 | (self.sniff_rate.interval().0 - 1)) + 1);
            self.next_sniff = next_sniff;
            if is_sniff_due && self.transceiver.sniff() {
                return;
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

impl Radio for Nrf52840 {
    fn profile(&self) -> RadioProfile {
        RadioProfile::IEEE_802_15_4
    }

    fn listen(&mut self, on: bool) {
        self.transceiver.listen(on);
    }

    fn take_frame(&mut self, buffer: &mut [u8]) -> Option<Heard> {
        let Taken { len, end, .. } = *self.last_frame.insert(self.transceiver.take_frame(buffer)?);
        Some(Heard { len, at: self.timer.time_of(end) })
    }

    fn rssi(&self) -> Option<Rssi> {
        self.last_frame?.rssi
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Busy> {
        self.transceiver.send(frame)
    }

    fn is_sending(&self) -> bool {
        self.preamble_end.is_some()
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
        self.transceiver.begin_preamble(filler);
        self.preamble_end = Some(self.now() + lasts);
    }
}

impl Sensors for Nrf52840 {
    fn read(&mut self, sensor: Name, moment: Moment) -> Option<Measurement> {
        notify(&Notice::Sampling(moment));
        self.instruments.read(sensor, &mut self.timer)
    }

    fn nanojoules(&self, index: u8) -> u32 {
        self.instruments.nanojoules(index)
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

impl Actions for Nrf52840 {
    fn act(&mut self, action: Action) {
        notify(&Notice::Acted(action));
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

impl Storage for Nrf52840 {
    fn words(&self) -> usize {
        BLOCK_WORDS
    }

    fn load(&mut self, index: usize) -> u32 {
        self.flash.load(JOURNAL, index)
    }

    fn store(&mut self, index: usize, word: u32) {
        self.flash.store(JOURNAL, index, word);
    }

    fn erase(&mut self) {
        self.flash.erase(JOURNAL);
    }

    fn blocks(&self) -> u8 {
        BLOCKS
    }

    fn spare_pages(&self) -> u8 {
        SPARE_PAGES
    }

    fn load_from_blocks(&mut self, index: usize) -> u32 {
        self.block_map.load(index, &mut self.flash)
    }

    fn store_in_blocks(&mut self, index: usize, word: u32) {
        self.block_map.store(index, word, &mut self.flash);
    }

    fn erase_block(&mut self, block: u8) {
        self.block_map.erase(block, &mut self.flash);
    }
}

impl Port for Nrf52840 {
    fn take_byte(&mut self) -> Option<u8> {
        self.serial.take_byte()
    }

    fn write(&mut self, packet: &[u8]) {
        self.serial.write(packet);
    }
}
