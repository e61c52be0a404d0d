//! A mote's row: the attributes that its programs read.

use heapless::LinearMap;

use crate::limits::SENSORS_PER_QUERY;
use crate::{Attribute, NodeId, Ring, SensorId};

/// A mote's sensors.
pub trait Sensors {
    /// Takes a reading, in whole units of the sensor's resolution, if there is one to be had.
    fn read(&mut self, sensor: SensorId) -> Option<i64>;
}

impl<F: FnMut(SensorId) -> Option<i64>> Sensors for F {
    fn read(&mut self, sensor: SensorId) -> Option<i64> {
        self(sensor)
    }
}

/// Where a mote stands in a query's rings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// Its ring.
    pub ring: Ring,
    /// The neighbour that it learned the query from.
    pub parent: Option<NodeId>,
}

impl Place {
    pub(super) const ROOT: Self = Self { ring: Ring::ROOT, parent: None };
}

impl Attribute {
    /// The attribute's value at one mote.
    pub fn value(
        self,
        mote: NodeId,
        place: Option<Place>,
        sensors: &mut impl Sensors,
    ) -> Option<i64> {
        match self {
            Self::NodeId => Some(mote.0.into()),
            Self::Depth => Some(place?.ring.0.into()),
            Self::Parent => Some(place?.parent?.0.into()),
            Self::Sensor(sensor) => sensors.read(sensor),
        }
    }
}

/// Reads each sensor at most once, so that all of an epoch's programs see the same row.
pub(super) fn read_once(sensors: &mut impl Sensors) -> impl Sensors {
    let mut taken = LinearMap::<SensorId, Option<i64>, SENSORS_PER_QUERY>::new();
    move |sensor| {
        if let Some(&reading) = taken.get(&sensor) {
            return reading;
        }
        let reading = sensors.read(sensor);
        taken.insert(sensor, reading).ok()?;
        reading
    }
}
