//! A mote's sensors, events and actions, as plans refer to them.
//!
//! They go by name, and a plan says what resolution it wants. So motes of different makes can
//! share a network, and one that lacks a sensor reads NULL.

use serde::{Deserialize, Serialize};

use crate::{Epoch, Micros};

/// The name of a sensor, an event or an action, hashed to three bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Name([u8; 3]);

impl Name {
    /// The FNV-1a hash of `text`, with ASCII letters in lower case.
    pub const fn of(text: &str) -> Self {
        let (mut hash, mut rest) = (0x811c_9dc5_u32, text.as_bytes());
        while let [byte, after @ ..] = rest {
            hash = (hash ^ byte.to_ascii_lowercase() as u32).wrapping_mul(0x0100_0193);
            rest = after;
        }
        // A last letter hardly reaches the top byte, so the lowest is folded in.
        let [top, upper, lower, lowest] = hash.to_be_bytes();
        Self([top ^ lowest, upper, lower])
    }
}

/// A sensor, and the resolution at which a plan reads it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SensorId {
    /// Which sensor.
    pub name: Name,
    /// The plan counts in units of `10^-decimals`.
    pub decimals: u8,
}

/// What a sensor read: the number `units / 10^decimals`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Measurement {
    /// The digits.
    pub units: i64,
    /// How many of them follow the point.
    pub decimals: u8,
}

impl Measurement {
    /// The value in units of `10^-decimals`, rounded to the nearest, unless that overflows.
    pub fn at(self, decimals: u8) -> Option<i64> {
        let factor = 10_i64.checked_pow(self.decimals.abs_diff(decimals).into())?;
        if decimals >= self.decimals {
            self.units.checked_mul(factor)
        } else {
            Some(self.units.checked_add(self.units.signum() * (factor / 2))? / factor)
        }
    }
}

/// The epoch that a reading is taken for. A recorded trace looks its readings up by this, and a
/// real sensor ignores it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Moment {
    /// The query's epoch.
    pub epoch: Epoch,
    /// The length of its epochs.
    pub period: Micros,
}

impl Moment {
    /// The time since the query began.
    pub fn elapsed(self) -> Micros {
        self.period * self.epoch.0
    }
}

/// What a data sheet would say of a sensor. A gateway tells its station this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SensorSpec<'a> {
    /// The attribute's name in queries, of at most [`NAME_BYTES`](Self::NAME_BYTES).
    pub name: &'a str,
    /// Its resolution is `10^-decimals`.
    pub decimals: u8,
    /// Its least value, in units of the resolution.
    pub min: i64,
    /// Its greatest value.
    pub max: i64,
}

impl SensorSpec<'_> {
    /// The longest name that a gateway can tell its station.
    pub const NAME_BYTES: usize = 64;
}

/// A mote's sensors.
pub trait Sensors {
    /// Takes a reading. `None`, for a sensor that the mote lacks or that failed, is NULL.
    fn read(&mut self, sensor: Name, moment: Moment) -> Option<Measurement>;

    /// The sensors one by one, from index 0, and then `None`.
    fn describe(&self, _index: u8) -> Option<SensorSpec<'_>> {
        None
    }

    /// The energy that one reading of the sensor at `index` takes, in nanojoules. Plans read the
    /// cheap sensors first, and the others only if they have to.
    fn nanojoules(&self, _index: u8) -> u32 {
        0
    }

    /// How often `event` has fired since the mote booted. The count may wrap.
    fn firings(&mut self, _event: Name) -> u32 {
        0
    }

    /// The names of the events one by one, from index 0, and then `None`.
    fn event(&self, _index: u8) -> Option<&str> {
        None
    }
}

impl<F: FnMut(Name, Moment) -> Option<Measurement>> Sensors for F {
    fn read(&mut self, sensor: Name, moment: Moment) -> Option<Measurement> {
        self(sensor, moment)
    }
}

/// Something for a mote to do in each epoch in which its row passes a query's WHERE.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Action {
    /// Which action.
    pub name: Name,
    /// Its argument.
    pub argument: i32,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn measurements_round_to_the_resolution_asked_for() {
        let at = |units, decimals| Measurement { units, decimals: 3 }.at(decimals);
        assert_eq!([at(21_456, 2), at(-21_456, 2), at(21_456, 0)], [2146, -2146, 21].map(Some));
        assert_eq!([at(5, 5), at(i64::MAX, 4), at(1, 200)], [Some(500), None, None]);
    }
}
