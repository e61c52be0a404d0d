//! What a station is told of a sensor.

use motesql_runtime::{Name, SensorSpec};

use crate::{MAX_DECIMALS, Series, parse_number};

/// The sensors that give a mote's position.
pub const COORDINATES: [&str; 4] = ["x", "y", "latitude", "longitude"];

/// The microjoules of a reading of some common sensors. One that has to warm up takes far more than one
/// on a converter's pin.
const TYPICAL_MICROJOULES: [(Name, u32); 9] = [
    (Name::of("temp"), 6),
    (Name::of("humidity"), 500),
    (Name::of("light"), 2),
    (Name::of("voltage"), 1),
    (Name::of("accel_x"), 30),
    (Name::of("accel_y"), 30),
    (Name::of("mag_x"), 1500),
    (Name::of("mag_y"), 1500),
    (Name::of("noise"), 150),
];

/// Leaves room for the differences of values, which the planner works with.
const GREATEST_UNITS: i64 = 1 << 61;

/// What a data sheet would say of a sensor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SensorInfo {
    /// The attribute's name.
    pub name: String,
    /// Its resolution is `10^-decimals`.
    pub decimals: u8,
    /// Its least value, in units of the resolution.
    pub min: i64,
    /// Its greatest value.
    pub max: i64,
    /// Whether a reading can be missing.
    pub nullable: bool,
    /// The energy that a reading takes.
    pub nanojoules: u32,
}

impl SensorInfo {
    /// The coordinates of motes that do not know where they are.
    pub fn unknown_position() -> [Self; 2] {
        [0, 1].map(|axis| Self::recorded(COORDINATES[axis], 0, None))
    }

    /// A real sensor as a user describes it, or what is wrong with the description.
    pub fn declared(name: &str, decimals: u8, min: &str, max: &str) -> Result<Self, String> {
        let name = name.trim().to_lowercase();
        if name.is_empty() || name.len() > SensorSpec::NAME_BYTES {
            return Err(format!("a sensor's name has 1 to {} bytes", SensorSpec::NAME_BYTES));
        }
        if decimals > MAX_DECIMALS {
            return Err(format!(
                "`{name}` has {decimals} decimals, and the limit is {MAX_DECIMALS}"
            ));
        }
        let units = |end: &str, text: &str| {
            let number = parse_number(text)
                .ok_or_else(|| format!("the {end} of `{name}`, {text}, is not a number"))?;
            let units = number
                .at(decimals)
                .filter(|units| units.unsigned_abs() <= GREATEST_UNITS.unsigned_abs());
            units.ok_or_else(|| format!("the {end} of `{name}` has too many digits"))
        };
        let (min, max) = (units("min", min)?, units("max", max)?);
        if min > max {
            return Err(format!("the min of `{name}` is above its max"));
        }
        Ok(Self { name, decimals, min, max, nullable: true, nanojoules: 0 })
    }

    /// Whether a planner can work with it.
    pub fn is_sound(&self) -> bool {
        self.decimals <= MAX_DECIMALS
            && -GREATEST_UNITS <= self.min
            && self.min <= self.max
            && self.max <= GREATEST_UNITS
    }

    /// The sensor as a gateway describes it to its station.
    pub fn spec(&self) -> SensorSpec<'_> {
        SensorSpec { name: &self.name, decimals: self.decimals, min: self.min, max: self.max }
    }

    /// A sensor that has a value on every mote.
    pub fn of(name: &str, series: &Series) -> Self {
        Self { nullable: false, ..Self::recorded(name, series.decimals(), series.range()) }
    }

    /// A recorded sensor, whose values lie in `range` if it has any.
    pub(crate) fn recorded(name: &str, decimals: u8, range: Option<(i64, i64)>) -> Self {
        let ((min, max), nanojoules) =
            (range.unwrap_or_default(), typical_nanojoules(Name::of(name)));
        Self { name: name.into(), decimals, min, max, nullable: true, nanojoules }
    }
}

/// Any real sensor can fail, or be missing from some motes.
impl From<SensorSpec<'_>> for SensorInfo {
    fn from(SensorSpec { name, decimals, min, max }: SensorSpec<'_>) -> Self {
        Self { name: name.into(), decimals, min, max, nullable: true, nanojoules: 0 }
    }
}

/// The energy that a reading of a sensor with this name is taken to need, or 0 for an unknown one.
pub fn typical_nanojoules(sensor: Name) -> u32 {
    let known = TYPICAL_MICROJOULES.iter().find(|(name, _)| *name == sensor);
    known.map_or(0, |(_, microjoules)| 1000 * microjoules)
}
