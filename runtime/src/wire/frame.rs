//! The frames that cross the air. The root and its station exchange the same frames.
//!
//! A frame is a byte of version and kind, a postcard header, and for some kinds a payload that runs
//! to the frame's end and so needs no length.

use serde::{Deserialize, Serialize};

use super::{VERSION, WireError};
use crate::limits::{LONGEST_QUERY, PLAN_BYTES};
use crate::{Micros, NodeId, QueryId, Ring};

/// The kinds from this one on are all reports, and differ in the sender's [`Report::eighth`].
const FIRST_REPORT_KIND: u8 = 8;

/// The bytes of a report that come before its synopses.
pub const REPORT_HEADER_BYTES: usize = 6;

/// A frame's header. The order of the variants is part of the wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Frame {
    /// One page of a mote's synopses follows.
    Report(Report),
    /// A piece of a plan follows.
    Fragment(Fragment),
    /// The sender heard a report for a query that it lacks, and asks for the plan.
    Request {
        /// The [short id](QueryId::short_id) of the query.
        query: u8,
        /// The [short id](Ring::short_id) of the ring that should answer.
        ring: u8,
    },
    /// The query is over.
    Stop(QueryId),
    /// Motes that lack a query should stay awake for it.
    Wake(Wake),
}

/// A request to stay awake for a new query, sent to motes that sleep by the schedule of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Wake {
    /// The [short id](QueryId::short_id) of the query in whose stop windows the frame travels.
    pub host_query: u8,
    /// The short id of the query to stay awake for.
    pub query: u8,
    /// For how long at most.
    pub seconds: u32,
}

/// The header of a mote's synopses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "[u8; 5]", into = "[u8; 5]")]
pub struct Report {
    /// The [short id](QueryId::short_id) of the query.
    pub query: u8,
    /// The [short id](crate::Epoch::short_id) of the epoch.
    pub epoch: u8,
    /// The [short id](Ring::short_id) of the sender's ring.
    pub ring: u8,
    /// Which eighth of its ring the sender stands in, from the inner edge. It travels in the kind.
    pub eighth: u8,
    /// Which of the plan's pages this is; or, if it has groups, their [flags](crate::Grouping::MORE).
    pub page: u8,
    /// Whether some mote was left out because the plan has no room for its id or reading.
    pub out_of_range: bool,
    /// Whether the sender is not to be relied on: it has gone too long without setting its clock,
    /// or has just lost its way to the root.
    pub degraded: bool,
    /// How far into its slot the sender began the frame. Motes set their clocks by it.
    pub stamp: u16,
}

impl Report {
    pub(crate) const LAST_STAMP: u16 = (1 << 11) - 1;
}

impl From<[u8; 5]> for Report {
    fn from([query, epoch, ring, low, high]: [u8; 5]) -> Self {
        let (out_of_range, degraded) = (low & 1 << 3 != 0, low & 1 << 4 != 0);
        let stamp = u16::from_le_bytes([low, high]) >> 5;
        Self { query, epoch, ring, eighth: 0, page: low & 0b111, out_of_range, degraded, stamp }
    }
}

impl From<Report> for [u8; 5] {
    fn from(
        Report { query, epoch, ring, page, out_of_range, degraded, stamp, .. }: Report,
    ) -> Self {
        let [low, high] = (stamp << 5).to_le_bytes();
        [
            query,
            epoch,
            ring,
            low | u8::from(degraded) << 4 | u8::from(out_of_range) << 3 | page,
            high,
        ]
    }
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
        let (&first, rest) = bytes.split_first().ok_or(WireError::Malformed)?;
        let mut reader = postcard::Deserializer::from_bytes(rest);
        let frame = match (first >> 4, first & 0xf) {
            (VERSION, kind @ FIRST_REPORT_KIND..) => {
                let eighth = kind - FIRST_REPORT_KIND;
                Self::Report(Report { eighth, ..Report::deserialize(&mut reader)? })
            }
            (VERSION, 1) => Self::Fragment(Fragment::deserialize(&mut reader)?),
            (VERSION, 2) => {
                let (query, ring) = Deserialize::deserialize(&mut reader)?;
                Self::Request { query, ring }
            }
            (VERSION, 3) => Self::Stop(QueryId::deserialize(&mut reader)?),
            (VERSION, 4) => Self::Wake(Wake::deserialize(&mut reader)?),
            (VERSION, _) => return Err(WireError::Malformed),
            (version, _) => return Err(WireError::Version(version)),
        };
        let payload = reader.finalize()?;
        let sound = match frame {
            Self::Report(_) => true,
            Self::Fragment(Fragment { age, total, offset, .. }) => {
                age.0.unsigned_abs() <= LONGEST_QUERY.0.unsigned_abs()
                    && usize::from(offset) + payload.len() <= usize::from(total)
                    && usize::from(total) <= PLAN_BYTES
            }
            Self::Request { .. } | Self::Stop(_) | Self::Wake(_) => payload.is_empty(),
        };
        if sound { Ok((frame, payload)) } else { Err(WireError::Malformed) }
    }

    /// Writes the version and the header, and gives their length.
    ///
    /// # Panics
    /// If `out` is too short. [`MIN_FRAME_BYTES`](crate::limits::MIN_FRAME_BYTES) hold any header.
    pub fn encode(&self, out: &mut [u8]) -> usize {
        let len = postcard::to_slice(self, out).expect("every header fits the least frame").len();
        if let Self::Report(report) = self {
            out[0] = FIRST_REPORT_KIND + report.eighth;
        }
        out[0] |= VERSION << 4;
        len
    }
}

impl Fragment {
    /// The most epochs that a [`lease`](Self::lease) lasts.
    pub const LONGEST_LEASE: u8 = 31;

    /// A lease: a fragment without a plan, which a station sends to each of its several roots. It sets
    /// the query's `age`. Unless another follows, the root drops the query after so many more `epochs`.
    pub fn lease(query: QueryId, age: Micros, epochs: u8) -> Self {
        let ring = Ring(epochs.into());
        Self { query, sender: NodeId(0), ring, age, total: 0, offset: 0 }
    }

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
