//! Reading users' files. `docs/simulator.md` describes the layouts.

mod links;
mod number;
mod positions;
mod readings;
mod table;
mod time;

pub(crate) use links::{MeasuredLink, read_links};
pub use number::parse_number;
pub(crate) use number::{MAX_DECIMALS, Series};
pub(crate) use positions::{Positions, read_positions};
pub(crate) use readings::{Indexing, Readings, read_readings};
pub use time::WallTime;

/// The names of a column of mote ids, likeliest first.
const MOTE_COLUMNS: &[&str] =
    &["nodeid", "moteid", "node", "mote", "stationid", "station", "sensorid", "id", "sensor"];
