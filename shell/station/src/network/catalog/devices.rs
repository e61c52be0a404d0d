//! What a board has, and what the boards of several gateways have between them.

use motesql_input::SensorInfo;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Devices {
    #[serde(with = "sensors")]
    pub sensors: Vec<SensorInfo>,
    pub actions: Vec<String>,
    pub events: Vec<String>,
    /// The pages that share the wear of its blocks. A broker does not pass this on.
    #[serde(skip)]
    pub spare_pages: u8,
}

impl Devices {
    /// Adds those of `other`. A sensor that both have gets the range and resolution to hold either's.
    pub fn absorb(&mut self, other: Self) {
        for theirs in other.sensors {
            match self.sensors.iter_mut().find(|ours| ours.name == theirs.name) {
                Some(ours) => *ours = holding_both(ours, &theirs).unwrap_or_else(|| ours.clone()),
                None => self.sensors.push(theirs),
            }
        }
        for (ours, theirs) in [(&mut self.actions, other.actions), (&mut self.events, other.events)]
        {
            for name in theirs {
                if !ours.contains(&name) {
                    ours.push(name);
                }
            }
        }
    }
}

fn holding_both(one: &SensorInfo, other: &SensorInfo) -> Option<SensorInfo> {
    let decimals = one.decimals.max(other.decimals);
    let range = |sensor: &SensorInfo| {
        let scale = 10i64.checked_pow((decimals - sensor.decimals).into())?;
        sensor.min.checked_mul(scale).zip(sensor.max.checked_mul(scale))
    };
    let (ours, theirs) = (range(one)?, range(other)?);
    let (min, max) = (ours.0.min(theirs.0), ours.1.max(theirs.1));
    let nanojoules = one.nanojoules.max(other.nanojoules);
    Some(SensorInfo { decimals, min, max, nanojoules, ..one.clone() }).filter(SensorInfo::is_sound)
}

/// Each as a gateway describes it on its line, and then its nanojoules.
mod sensors {
    use motesql_runtime::SensorSpec;
    use serde::{Deserializer, Serializer};

    use super::{Deserialize, SensorInfo};

    pub fn serialize<S: Serializer>(all: &[SensorInfo], out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(all.iter().map(|sensor| (sensor.spec(), sensor.nanojoules)))
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(input: D) -> Result<Vec<SensorInfo>, D::Error> {
        let all = Vec::<(SensorSpec<'a>, u32)>::deserialize(input)?;
        Ok(all
            .into_iter()
            .map(|(spec, nanojoules)| SensorInfo { nanojoules, ..spec.into() })
            .collect())
    }
}
