//! The bytes that cross the air and a gateway's serial line. `docs/wire-format.md` specifies them.

mod active_queries;
mod any_frame;
mod frame;
pub mod ieee802154;
mod key;
mod link_frame;
mod packed;
pub mod serial;

pub use self::active_queries::ActiveQueries;
pub use self::any_frame::AnyFrame;
pub use self::frame::{Fragment, Frame, REPORT_HEADER_BYTES, Report, Wake};
pub use self::key::{Key, Scope};
pub use self::link_frame::{
    Ack, Address, Ancestors, Beacon, Cost, Data, EchoRequest, LINK_VERSION, LinkFrame, Nonce,
    PlanRequest, Probe, Receipt, Route, Unicast, WakeUp, WrappedTime,
};
pub use self::packed::Packed;

/// The version that a [`Frame`] and a serial packet begin with.
const VERSION: u8 = 1;

/// Why bytes could not be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum WireError {
    /// The frame comes from a release that speaks another version.
    #[error("wire format version {0} is not the supported version {VERSION}")]
    Version(u8),
    /// The bytes are cut short, or hold values that make no sense.
    #[error("malformed frame")]
    Malformed,
}

impl From<postcard::Error> for WireError {
    fn from(_: postcard::Error) -> Self {
        Self::Malformed
    }
}

impl From<motesql_synopsis::Malformed> for WireError {
    fn from(_: motesql_synopsis::Malformed) -> Self {
        Self::Malformed
    }
}
