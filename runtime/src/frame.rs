//! The frames that cross the air, and the link between the root and the station.
//!
//! A frame is a version byte, a postcard header, and for some kinds a payload that runs to the
//! frame's end and so needs no length.

use serde::{Deserialize, Serialize};

use crate::limits::{LONGEST_QUERY, PLAN_BYTES};
use crate::{Micros, NodeId, QueryId, Ring};

const VERSION: u8 = 1;

/// The bytes of a report that come before its synopses.
pub const REPORT_HEADER_BYTES: usize = 6;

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

/// A frame's header. The order of the variants is part of the wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Frame {
    /// One page of a mote's synopses follows.
    Report(Report),
    /// A piece of a plan follows.
    Fragment(Fragment),
    /// The sender heard a report for a query that it lacks, and asks for the plan.
    Request {
        /// The [tag](QueryId::tag) of the query.
        query: u8,
        /// The [tag](Ring::tag) of the ring that should answer.
        ring: u8,
    },
    /// The query is over.
    Stop(QueryId),
}

/// The header of a mote's synopses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    /// The [tag](QueryId::tag) of the query.
    pub query: u8,
    /// The [tag](crate::Epoch::tag) of the epoch.
    pub epoch: u8,
    /// The [tag](Ring::tag) of the sender's ring.
    pub ring: u8,
    /// Which of the plan's pages this is.
    pub page: u8,
}

/// The header of a piece of a plan. Pieces from different senders combine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fragment {
    /// The query that the plan is for.
    pub query: QueryId,
    /// Who sent the piece.
    pub sender: NodeId,
    /// The sender's ring.
    pub ring: Ring,
    /// The time from the start of epoch 0 to the start of this frame, negative beforehand. It
    /// lets a mote place the epochs on its own clock.
    pub age: Micros,
    /// The length of the whole plan.
    pub total: u16,
    /// Where in the plan the piece begins.
    pub offset: u16,
}

impl Frame {
    /// Splits `bytes` into a header and its payload.
    pub fn decode(bytes: &[u8]) -> Result<(Self, &[u8]), WireError> {
        let (version, rest) = postcard::take_from_bytes(bytes)?;
        if version != VERSION {
            return Err(WireError::Version(version));
        }
        let (frame, payload) = postcard::take_from_bytes(rest)?;
        let sound = match frame {
            Self::Report(_) => true,
            Self::Fragment(Fragment { age, total, offset, .. }) => {
                age.0.unsigned_abs() <= LONGEST_QUERY.0.unsigned_abs()
                    && usize::from(offset) + payload.len() <= usize::from(total)
                    && usize::from(total) <= PLAN_BYTES
            }
            Self::Request { .. } | Self::Stop(_) => payload.is_empty(),
        };
        if sound { Ok((frame, payload)) } else { Err(WireError::Malformed) }
    }

    /// Writes the version and the header, and gives their length.
    ///
    /// # Panics
    /// If `out` is shorter than [`MIN_FRAME_BYTES`](crate::limits::MIN_FRAME_BYTES).
    pub fn encode(&self, out: &mut [u8]) -> usize {
        postcard::to_slice(&(VERSION, self), out).expect("every header fits the least frame").len()
    }
}

impl Fragment {
    /// Fills `out` with this header and as much of `plan`, from the offset on, as fits. Gives the
    /// frame's length, and the offset of the next piece if there is one.
    pub fn encode(self, plan: &[u8], out: &mut [u8]) -> (usize, Option<u16>) {
        let header = Frame::Fragment(self).encode(out);
        let rest = &plan[self.offset.into()..];
        let piece = rest.len().min(out.len() - header);
        out[header..][..piece].copy_from_slice(&rest[..piece]);
        (header + piece, (piece < rest.len()).then_some(self.offset + piece as u16))
    }
}
