//! What a real network consists of: its boards' devices, its list of buffers, and the user's
//! catalog file.

mod buffer_list;
mod devices;
mod file;
mod motes;

use motesql_input::SensorInfo;
use motesql_planner::{Catalog, Domain};

pub use self::buffer_list::BufferList;
pub use self::devices::Devices;
pub use self::file::CatalogFile;
pub use self::motes::with_motes;

pub fn with_sensors(mut catalog: Catalog, sensors: impl Iterator<Item = SensorInfo>) -> Catalog {
    for SensorInfo { name, decimals, min, max, nullable, nanojoules } in sensors {
        catalog.add_sensor(&name, Domain { decimals, min, max, nullable }, nanojoules);
    }
    catalog
}
