//! The bytes that cross the air and a gateway's serial line. `docs/wire-format.md` specifies them.

mod active_queries;
mod frame;
mod key;
mod packed;
pub mod serial;

pub use self::active_queries::ActiveQueries;
pub use self::frame::{Fragment, Frame, REPORT_HEADER_BYTES, Report, Wake};
pub use self::key::{Key, Scope};
pub use self::packed::Packed;

/// The version of the wire format, which every frame and packet begins with.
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
