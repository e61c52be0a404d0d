//! A mote's row: the attributes that its programs read.

use heapless::Vec;
use serde::{Deserialize, Serialize};

use crate::limits::SENSORS_PER_QUERY;
use crate::{Attribute, Moment, NodeId, Ring, SensorId, Sensors};

/// Where a mote stands in a query's rings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    /// Its ring.
    pub ring: Ring,
    /// The neighbour that it learned the query from.
    pub parent: Option<NodeId>,
    /// How many times it heard neighbours announce the query.
    pub crowd: u16,
}

impl Place {
    pub(super) const ROOT: Self = Self { ring: Ring::ROOT, parent: None, crowd: 0 };
}

impl Attribute {
    /// The attribute's value at one mote.
    pub fn value(
        self,
        mote: NodeId,
        place: Option<Place>,
        read: impl FnOnce(SensorId) -> Option<i64>,
    ) -> Option<i64> {
        match self {
            Self::NodeId => Some(mote.0.into()),
            Self::Depth => Some(place?.ring.0.into()),
            Self::Parent => Some(place?.parent?.0.into()),
            Self::Sensor(sensor) => read(sensor),
            Self::Crowd => Some(place?.crowd.into()),
        }
    }
}

/// Reads each sensor at most once, so that all of an epoch's programs see the same row.
pub(super) fn read_once(
    sensors: &mut impl Sensors,
    moment: Moment,
) -> impl FnMut(SensorId) -> Option<i64> {
    // Apart, the two lists need no padding. No sensor has a range that reaches the mark for NULL.
    const NULL: i64 = i64::MIN;
    let mut taken = Vec::<SensorId, SENSORS_PER_QUERY, u8>::new();
    let mut readings = [NULL; SENSORS_PER_QUERY];
    move |sensor| {
        let index = taken.iter().position(|&known| known == sensor).or_else(|| {
            taken.push(sensor).ok()?;
            let reading =
                sensors.read(sensor.name, moment).and_then(|read| read.at(sensor.decimals));
            readings[taken.len() - 1] = reading.unwrap_or(NULL);
            Some(taken.len() - 1)
        })?;
        Some(readings[index]).filter(|&reading| reading != NULL)
    }
}
