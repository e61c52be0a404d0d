//! The chip's thermometer, and its converter on the supply.

use embassy_nrf::saadc::{self, ChannelConfig, Saadc, VddInput};
use embassy_nrf::temp::{self, Temp};
use embassy_nrf::{Peri, bind_interrupts, peripherals};
use motesql_runtime::{Measurement, Name, SensorSpec};

use crate::crystal::Crystal;
use crate::polling::block_on;

/// The ranges are those in which the chip is specified to work.
pub const SENSORS: [SensorSpec; 2] = [TEMP_SPEC, VOLTAGE_SPEC];
const TEMP_SPEC: SensorSpec = SensorSpec { name: "temp", decimals: 2, min: -4000, max: 8500 };
const VOLTAGE_SPEC: SensorSpec = SensorSpec { name: "voltage", decimals: 3, min: 1700, max: 3600 };
const TEMP_NAME: Name = Name::of(TEMP_SPEC.name);
const VOLTAGE_NAME: Name = Name::of(VOLTAGE_SPEC.name);

/// The HAL's defaults: a reference of 0.6 V, a gain of 1/6 and 12 bits.
const FULL_SCALE_MILLIVOLTS: i32 = 3600;
const FULL_SCALE_STEPS: i32 = 1 << 12;

bind_interrupts!(struct Interrupts {
    SAADC => saadc::InterruptHandler;
    TEMP => temp::InterruptHandler;
});

pub struct Instruments {
    thermometer: Temp<'static>,
    converter: Saadc<'static, 1>,
}

impl Instruments {
    pub fn new(
        thermometer: Peri<'static, peripherals::TEMP>,
        converter: Peri<'static, peripherals::SAADC>,
    ) -> Self {
        let supply = ChannelConfig::single_ended(VddInput);
        Self {
            thermometer: Temp::new(thermometer, Interrupts),
            converter: Saadc::new(converter, Interrupts, saadc::Config::default(), [supply]),
        }
    }

    pub fn read(&mut self, sensor: Name) -> Option<Measurement> {
        let (spec, units) = match sensor {
            TEMP_NAME => (TEMP_SPEC, self.centidegrees().into()),
            VOLTAGE_NAME => (VOLTAGE_SPEC, self.millivolts().into()),
            _ => return None,
        };
        let reading = Measurement { units, decimals: spec.decimals };
        (spec.min..=spec.max).contains(&units).then_some(reading)
    }

    fn centidegrees(&mut self) -> i32 {
        let _crystal = Crystal::start();
        let quarter_degrees = block_on(self.thermometer.read()).to_bits();
        quarter_degrees.saturating_mul(25)
    }

    fn millivolts(&mut self) -> i32 {
        let mut steps = [0];
        block_on(self.converter.sample(&mut steps));
        i32::from(steps[0]) * FULL_SCALE_MILLIVOLTS / FULL_SCALE_STEPS
    }
}
