//! The smallest port, to copy for a new board. `docs/porting.md` walks through it.
//!
//! It uses only what every Cortex-M has, so its radio reaches nobody and it never sleeps deeply.

#![no_std]
#![no_main]

use cortex_m::peripheral::syst::SystClkSource;
use cortex_m::peripheral::{SCB, SYST};
use motesql_runtime::embedded::{
    Actions, Board, Busy, Clock, Heard, Mote, Port, Radio, Storage, Uptime,
};
use motesql_runtime::{
    Action, Key, Measurement, Micros, Moment, Name, NodeId, RadioProfile, SensorSpec, Sensors,
};

const CORE_HZ: u32 = 16_000_000;

/// What queries can name, beside the attributes that every mote has.
const SENSORS: [SensorSpec; 2] = [
    SensorSpec { name: "uptime", decimals: 1, min: 0, max: 1 << 34 },
    SensorSpec { name: "valve", decimals: 0, min: 0, max: 100 },
];
const UPTIME: Name = Name::of("uptime");
const VALVE: Name = Name::of("valve");

struct Template {
    uptime: Uptime<24, CORE_HZ>,
    valve_percent: i32,
}

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut MOTE: Mote = Mote::new();

    if let Some(cortex_m::Peripherals { SYST: mut counter, .. }) = cortex_m::Peripherals::take() {
        counter.set_clock_source(SystClkSource::Core);
        counter.set_reload(0xff_ffff);
        counter.clear_current();
        counter.enable_counter();
    }
    MOTE.run(&mut Template { uptime: Uptime::default(), valve_percent: 0 })
}

/// A mote that restarts learns its queries again from a neighbour.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    SCB::sys_reset()
}

impl Board for Template {
    /// Take it from the chip's serial number, or from a word of flash.
    fn id(&self) -> NodeId {
        NodeId(1)
    }

    fn key(&self) -> Option<&Key> {
        motesql_firmware::key()
    }
}

impl Clock for Template {
    fn now(&mut self) -> Micros {
        // SysTick counts down.
        self.uptime.at(!SYST::get_current())
    }

    /// Set an alarm for `self.uptime.alarm_for(deadline)` here, and wait for an interrupt.
    /// Returning at once is correct too, and only costs energy.
    fn sleep_until(&mut self, _deadline: Option<Micros>) {}
}

impl Radio for Template {
    fn profile(&self) -> RadioProfile {
        RadioProfile::IEEE_802_15_4
    }

    /// Power the receiver up or down.
    fn listen(&mut self, _on: bool) {}

    /// Copy out a frame that the receiver has, with the time at which it ended.
    fn take_frame(&mut self, _buffer: &mut [u8]) -> Option<Heard> {
        None
    }

    /// Give `Err(Busy)` if there is a carrier, and otherwise send the frame.
    fn send(&mut self, _frame: &[u8]) -> Result<(), Busy> {
        Ok(())
    }
}

impl Sensors for Template {
    fn read(&mut self, sensor: Name, _: Moment) -> Option<Measurement> {
        match sensor {
            UPTIME => Some(Measurement { units: self.now().0, decimals: 6 }),
            VALVE => Some(Measurement { units: self.valve_percent.into(), decimals: 0 }),
            _ => None,
        }
    }

    fn describe(&self, index: u8) -> Option<SensorSpec<'_>> {
        SENSORS.get(usize::from(index)).copied()
    }
}

impl Actions for Template {
    fn act(&mut self, action: Action) {
        if action.name == VALVE {
            self.valve_percent = action.argument.clamp(0, 100);
        }
    }

    fn action(&self, index: u8) -> Option<&str> {
        ["valve"].get(usize::from(index)).copied()
    }
}

impl Storage for Template {}

impl Port for Template {}
