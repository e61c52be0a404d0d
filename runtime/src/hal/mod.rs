//! The hardware as the node sees it: sensors and actions, the radio's timing, and flash.

mod radio;
mod sensors;
mod sniff;
mod storage;

pub use self::radio::{RadioProfile, Rssi, Sensing};
pub use self::sensors::{Action, Measurement, Moment, Name, SensorId, SensorSpec, Sensors};
pub use self::sniff::SniffRate;
pub use self::storage::{BLOCK_WORDS, ERASED, Storage};
