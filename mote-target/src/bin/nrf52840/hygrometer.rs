//! A Sensirion SHT4x on the I²C bus, for temperature and humidity.

use embassy_nrf::peripherals::{P0_26, P0_27, TWISPI0};
use embassy_nrf::twim::{self, Twim};
use embassy_nrf::{Peri, bind_interrupts, pac};
use motesql_runtime::Micros;
use sht4x::{Precision, Sht4x};

use crate::timer::Timer;

const SDA_PIN: usize = 26;
const SCL_PIN: usize = 27;

/// One measurement gives both quantities, and serves for so long.
const FRESH_FOR: Micros = Micros::from_millis(50);

bind_interrupts!(struct Interrupts {
    TWISPI0 => twim::InterruptHandler<TWISPI0>;
});

#[derive(Clone, Copy)]
pub struct Climate {
    pub centidegrees: i32,
    pub centipercent: i32,
}

pub struct Hygrometer {
    driver: Sht4x<Twim<'static>, Timer>,
    latest: (Micros, Option<Climate>),
}

impl Hygrometer {
    /// The sensor, if one answers.
    pub fn find(
        bus: Peri<'static, TWISPI0>,
        sda: Peri<'static, P0_26>,
        scl: Peri<'static, P0_27>,
        timer: &mut Timer,
    ) -> Option<Self> {
        let mut config = twim::Config::default();
        (config.sda_pullup, config.scl_pullup) = (true, true);
        let mut driver = Sht4x::new(Twim::new(bus, Interrupts, sda, scl, config, &mut []));
        // It may still be busy with a measurement from before a reset.
        let answers = (0..3).any(|_| {
            timer.pause(Micros::from_millis(5));
            is_bus_free() && driver.serial_number(timer).is_ok()
        });
        answers.then_some(Self { driver, latest: (Micros(i64::MIN), None) })
    }

    /// Sleeps for the 9 ms that a measurement takes.
    pub fn read(&mut self, timer: &mut Timer) -> Option<Climate> {
        if timer.now() > self.latest.0 + FRESH_FOR {
            let measurement = is_bus_free().then(|| self.driver.measure(Precision::High, timer));
            let climate = measurement.and_then(Result::ok).map(|measurement| Climate {
                centidegrees: hundredths(measurement.temperature_milli_celsius()),
                // The sensor's scale runs a little past both ends.
                centipercent: hundredths(measurement.humidity_milli_percent()).clamp(0, 10_000),
            });
            self.latest = (timer.now(), climate);
        }
        self.latest.1
    }
}

/// A transfer would never end on a line that is held low, as by water in the sensor.
fn is_bus_free() -> bool {
    let levels = pac::P0.in_().read();
    levels.pin(SDA_PIN) && levels.pin(SCL_PIN)
}

fn hundredths(thousandths: i32) -> i32 {
    (thousandths + 5).div_euclid(10)
}
