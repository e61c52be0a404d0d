//! The radio channel: what each mote's receiver hears, faults in the air, and the record of all frames.

mod bursts;
mod capture;
mod carrier_sense;
mod decode_cache;
mod faults;
mod rx_state;
mod signals;

pub(crate) use self::bursts::Bursts;
pub(crate) use self::capture::Capture;
pub(crate) use self::carrier_sense::CarrierSense;
pub(crate) use self::decode_cache::LastReport;
pub(crate) use self::faults::{FaultState, InFlightFrame};
pub use self::faults::{FrameFaultRates, InjectedFault};
pub(crate) use self::rx_state::RxState;
pub(crate) use self::signals::Signals;
