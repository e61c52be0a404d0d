//! The analogue-to-digital converter, which is on only for a sample.
//!
//! The HAL's driver samples a fixed set of inputs, and cannot switch their resistors.

use core::sync::atomic::{Ordering, compiler_fence};

use embassy_nrf::pac::SAADC;
use embassy_nrf::pac::saadc::vals::{Psel, Resp, Tacq, Val};
use embassy_nrf::{Peri, peripherals};

/// With a reference of 0.6 V, a gain of 1/6 and 12 bits.
const FULL_SCALE_MILLIVOLTS: i32 = 3600;
const FULL_SCALE_STEPS: i32 = 1 << 12;

/// An input has nothing on it if the chip's 160 kΩ resistors move it by this much of the supply.
const FLOATING_PERCENT: i32 = 90;

pub struct Converter(());

impl Converter {
    pub fn new(_peripheral: Peri<'static, peripherals::SAADC>) -> Self {
        SAADC.resolution().write(|register| register.set_val(Val::_12bit));
        Self(())
    }

    pub fn supply_millivolts(&mut self) -> i32 {
        self.millivolts(Psel::Vdd, Resp::Bypass)
    }

    /// The voltage at the analogue input with this `number`, unless nothing is connected to it.
    pub fn input_millivolts(&mut self, number: u8) -> Option<i32> {
        let input = Psel::from_bits(Psel::AnalogInput0.to_bits() + number);
        // First, since the resistors disturb a weak source for a moment.
        let [millivolts, high, low] =
            [Resp::Bypass, Resp::Pullup, Resp::Pulldown].map(|pull| self.millivolts(input, pull));
        (100 * (high - low) < FLOATING_PERCENT * self.supply_millivolts()).then_some(millivolts)
    }

    /// A sample is too short to be worth a sleep.
    fn millivolts(&mut self, input: Psel, resistor: Resp) -> i32 {
        let (mut steps, channel) = (0i16, SAADC.ch(0));
        SAADC.enable().write(|register| register.set_enable(true));
        channel.pselp().write(|register| register.set_pselp(input));
        channel.config().write(|register| {
            register.set_resp(resistor);
            register.set_tacq(Tacq::_40us);
        });
        SAADC.result().ptr().write_value((&raw mut steps).expose_provenance() as u32);
        SAADC.result().maxcnt().write(|register| register.set_maxcnt(1));
        compiler_fence(Ordering::SeqCst);
        for (task, event) in [
            (SAADC.tasks_start(), SAADC.events_started()),
            (SAADC.tasks_sample(), SAADC.events_end()),
            (SAADC.tasks_stop(), SAADC.events_stopped()),
        ] {
            event.write_value(0);
            task.write_value(1);
            while event.read() == 0 {}
        }
        compiler_fence(Ordering::SeqCst);
        channel.pselp().write(|register| register.set_pselp(Psel::Nc));
        SAADC.enable().write(|register| register.set_enable(false));
        // Noise can take a sample of 0 V below that.
        (i32::from(steps.max(0)) * FULL_SCALE_MILLIVOLTS + FULL_SCALE_STEPS / 2) / FULL_SCALE_STEPS
    }
}
