//! Sensirion's SHT4x, a sensor of temperature and humidity on the I²C bus.

use anyhow::{Result, bail};
use crc::{CRC_8_NRSC_5, Crc};

use super::Context;
use crate::messages::{Quantity, Time};

pub const ADDRESS: u32 = 0x44;

const MEASURE_PRECISELY: u8 = 0xfd;
const READ_SERIAL_NUMBER: u8 = 0x89;

/// The data sheet's longest.
const MEASURING_TIME: Time = 8300;

/// The polynomial 0x31, from 0xff.
const CHECKSUM: Crc<u8> = Crc::<u8>::new(&CRC_8_NRSC_5);

#[derive(Default)]
pub struct Sht4x {
    /// What it has to say, and from when on.
    answer: Option<(Time, [u16; 2])>,
}

impl Sht4x {
    /// Takes a command, and tells whether it acknowledged. It fails where a quantity has no value.
    pub fn write(&mut self, command: &[u8], cx: &Context<'_>) -> Result<bool> {
        if self.answer.is_some_and(|(ready_at, _)| cx.now < ready_at) {
            return Ok(false);
        }
        self.answer = match command {
            [READ_SERIAL_NUMBER] => Some((cx.now, [0x0bad, 0xbeef])),
            [MEASURE_PRECISELY] => {
                let ticks = |value: f64, least: f64, span: f64| {
                    ((value - least) / span * f64::from(u16::MAX)).round() as u16
                };
                let values = cx.sense(Quantity::Celsius)?.zip(cx.sense(Quantity::PercentHumidity)?);
                values.map(|(celsius, humidity)| {
                    let words = [ticks(celsius, -45.0, 175.0), ticks(humidity, -6.0, 125.0)];
                    (cx.now + MEASURING_TIME, words)
                })
            }
            _ => bail!("the emulator's SHT4x lacks the command {command:x?}"),
        };
        Ok(true)
    }

    /// Its answer, once, if that is ready.
    pub fn read(&mut self, now: Time) -> Option<Vec<u8>> {
        let (_, words) = self.answer.take_if(|(ready_at, _)| *ready_at <= now)?;
        let checked = |[high, low]: [u8; 2]| [high, low, CHECKSUM.checksum(&[high, low])];
        Some(words.map(u16::to_be_bytes).map(checked).concat())
    }
}
