//! The mote's attributes, and the instrument that each is read from.

use embassy_nrf::temp::{self, Temp};
use embassy_nrf::{Peri, bind_interrupts, peripherals};
use motesql_runtime::{Measurement, Name, SensorSpec};

use crate::converter::Converter;
use crate::crystal::Crystal;
use crate::hygrometer::Hygrometer;
use crate::polling::block_on;
use crate::timer::Timer;

/// The ranges are those in which the chip is specified to work. Every mote lists all of these, since a
/// station learns the network's attributes from its gateway alone.
pub const SENSORS: [SensorSpec; 11] = [
    SensorSpec { name: "temp", decimals: 2, min: -4000, max: 8500 },
    SensorSpec { name: "voltage", decimals: 3, min: 1700, max: 3600 },
    SensorSpec { name: "humidity", decimals: 2, min: 0, max: 10_000 },
    input("ain0"),
    input("ain1"),
    input("ain2"),
    input("ain3"),
    input("ain4"),
    input("ain5"),
    input("ain6"),
    input("ain7"),
];
const TEMPERATURE: u8 = 0;
const VOLTAGE: u8 = 1;
const HUMIDITY: u8 = 2;
const FIRST_INPUT: u8 = 3;

/// From the data sheets: 0.32 mA for 7 ms, and the core awake for the transfers; and the core and the
/// converter for 50 µs, or the core and the crystal for 0.4 ms.
const HYGROMETER_NANOJOULES: u32 = 16_000;
const SAMPLE_NANOJOULES: u32 = 700;

bind_interrupts!(struct Interrupts {
    TEMP => temp::InterruptHandler;
});

pub struct Instruments {
    thermometer: Temp<'static>,
    converter: Converter,
    hygrometer: Option<Hygrometer>,
}

impl Instruments {
    pub fn new(
        thermometer: Peri<'static, peripherals::TEMP>,
        converter: Converter,
        hygrometer: Option<Hygrometer>,
    ) -> Self {
        Self { thermometer: Temp::new(thermometer, Interrupts), converter, hygrometer }
    }

    pub fn read(&mut self, sensor: Name, timer: &mut Timer) -> Option<Measurement> {
        let (index, spec) = (0..).zip(SENSORS).find(|(_, spec)| Name::of(spec.name) == sensor)?;
        let units = i64::from(match (index, &mut self.hygrometer) {
            (TEMPERATURE, Some(hygrometer)) => hygrometer.read(timer)?.centidegrees,
            (TEMPERATURE, None) => self.own_centidegrees(),
            (HUMIDITY, hygrometer) => hygrometer.as_mut()?.read(timer)?.centipercent,
            (VOLTAGE, _) => self.converter.supply_millivolts(),
            _ => self.converter.input_millivolts(index - FIRST_INPUT)?,
        });
        let reading = Measurement { units, decimals: spec.decimals };
        (spec.min..=spec.max).contains(&units).then_some(reading)
    }

    pub fn nanojoules(&self, index: u8) -> u32 {
        match index {
            TEMPERATURE | HUMIDITY if self.hygrometer.is_some() => HYGROMETER_NANOJOULES,
            TEMPERATURE | HUMIDITY | VOLTAGE => SAMPLE_NANOJOULES,
            _ => 4 * SAMPLE_NANOJOULES,
        }
    }

    fn own_centidegrees(&mut self) -> i32 {
        let _crystal = Crystal::start();
        let quarter_degrees = block_on(self.thermometer.read()).to_bits();
        quarter_degrees.saturating_mul(25)
    }
}

const fn input(name: &'static str) -> SensorSpec<'static> {
    SensorSpec { name, decimals: 3, min: 0, max: 3600 }
}
