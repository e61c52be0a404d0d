//! The hardware as the node sees it: sensors and actions, the radio's timing, and flash.

mod radio;
mod sensors;
mod storage;

pub use self::radio::RadioProfile;
pub use self::sensors::{Action, Measurement, Moment, Name, SensorId, SensorSpec, Sensors};
pub use self::storage::{BLOCK_WORDS, ERASED, Storage};
