//! The frames of version 2: acknowledged synopses, and waking and finding neighbours.
//!
//! A frame is the postcard encoding of a [`LinkFrame`], with the version added to the high half of
//! its first byte. Firmware that knows only version 1 ignores them all.

use serde::{Deserialize, Serialize};

use super::WireError;
use crate::limits::LONGEST_QUERY;
use crate::{Micros, NodeId, QueryId, Report, Ring, SniffRate};

/// The version that these frames begin with, which is the latest.
pub const LINK_VERSION: u8 = 2;

/// A frame of version 2. The order of the variants is part of the wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum LinkFrame<'a> {
    /// A mote's synopses, for one neighbour.
    Data(Data<'a>),
    /// A test of the link to one neighbour.
    Probe(Probe),
    /// The reply to either.
    Ack(Ack),
    /// The sender runs a query.
    Beacon(Beacon),
    /// Asks the neighbours for their beacons.
    Solicitation,
    /// Asks the sender of a beacon for the plan.
    PlanRequest(PlanRequest),
    /// A flood is coming.
    WakeUp(WakeUp),
    /// One of the frames that a preamble is made of.
    Filler,
    /// Under `broadcast`, asks the sender of a report whether it hears this mote.
    EchoRequest(EchoRequest),
    /// The reply, with the request's nonce.
    EchoReply(Nonce),
}

/// The two bytes that stand for a mote among its neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Address(#[serde(with = "postcard::fixint::le")] pub u16);

/// A random number that a frame carries and its acknowledgement repeats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Nonce(#[serde(with = "postcard::fixint::le")] pub u16);

/// The low 32 bits of a time in microseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WrappedTime(#[serde(with = "postcard::fixint::le")] pub u32);

/// The cost of a link or of a path to the root, in sixteenths of a hop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Cost(pub u16);

/// A mote's parent and the three motes beyond, as a hash of each address. It tells a neighbour whether
/// the path leads through itself, with a false alarm for one neighbour in 64.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ancestors(pub [u8; 4]);

/// What a mote tells its neighbours of its way to the root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Route {
    /// Its ring.
    pub ring: Ring,
    /// The cost of its path.
    pub cost: Cost,
    /// The first motes on that path.
    pub ancestors: Ancestors,
}

/// The start of a frame that one neighbour is to acknowledge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unicast {
    /// That neighbour.
    pub to: Address,
    /// The sender.
    pub from: Address,
    /// Ties the acknowledgement to this frame.
    pub nonce: Nonce,
    /// The [short id](QueryId::short_id) of the query.
    pub query: u8,
}

/// One page of a mote's synopses, or one frame of its groups.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Data<'a> {
    /// Who sends it to whom.
    pub unicast: Unicast,
    /// The [short id](crate::Epoch::short_id) of the epoch.
    pub epoch: u8,
    /// A report's [`page`](Report::page), and above that its [`out_of_range`](Report::out_of_range).
    pub flags: u8,
    /// The compressed synopses, as in a report.
    pub synopses: &'a [u8],
}

/// A frame that only asks for an acknowledgement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Probe {
    /// Who sends it to whom.
    pub unicast: Unicast,
    /// Whether the sender may become the receiver's child, and so needs a dedicated cell.
    pub wants_cell: bool,
}

/// What the receiver of a frame has done with its synopses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Receipt {
    /// Nothing: it has none, or they could no longer reach the root in this epoch.
    Refused,
    /// It has fused them, but may not get through itself. They should go another way too.
    Doubtful,
    /// It has fused them.
    Accepted,
}

/// An acknowledgement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ack {
    /// The sender of the frame that it acknowledges.
    pub to: Address,
    /// That frame's.
    pub nonce: Nonce,
    /// What has become of the synopses.
    pub receipt: Receipt,
    /// The dedicated cell in which to send next time.
    pub cell: Option<u8>,
    /// The sender's route, if it has one.
    pub route: Option<Route>,
    /// A hash of the ids of the sender's queries.
    pub queries: u8,
    /// When the frame began, on the sender's own clock.
    pub clock: WrappedTime,
    /// The same moment, from the start of the query's epoch 0.
    pub age: WrappedTime,
}

/// A mote's word to all neighbours that it runs a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Beacon {
    /// The mote.
    pub sender: NodeId,
    /// The query.
    pub query: QueryId,
    /// When the frame began, on the sender's own clock.
    pub clock: WrappedTime,
    /// The same moment from the start of the query's epoch 0, which gives a replay away.
    pub age: WrappedTime,
    /// The sender's route, if it has one.
    pub route: Option<Route>,
}

/// A request to one neighbour for the fragments of a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PlanRequest {
    /// That neighbour.
    pub to: Address,
    /// The query.
    pub query: QueryId,
}

/// A request to a mote that has just broadcast its report. A report does not name its sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EchoRequest {
    /// The report's [short id](QueryId::short_id) of the query.
    pub query: u8,
    /// Its [short id](Ring::short_id) of the ring.
    pub ring: u8,
    /// Ties the reply to this frame.
    pub nonce: Nonce,
}

/// Tells sleeping motes when to listen for the flood of a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WakeUp {
    /// The query.
    pub query: QueryId,
    /// The time from the start of this frame until the flood begins.
    pub flood_in: Micros,
    /// For how long from then on to listen for the plan.
    pub listen_for: Micros,
    /// The sniff rate that the preambles of its relays must allow for.
    pub rate: SniffRate,
    /// Whether the query runs for long enough that a mote which misses the flood should ask for it.
    pub is_lasting: bool,
}

impl<'a> LinkFrame<'a> {
    /// Reads a whole frame.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, WireError> {
        let (&first, rest) = bytes.split_first().ok_or(WireError::Malformed)?;
        let mut reader = postcard::Deserializer::from_bytes(rest);
        let frame = match (first >> 4, first & 0xf) {
            (LINK_VERSION, 0) => Self::Data(Data::deserialize(&mut reader)?),
            (LINK_VERSION, 1) => Self::Probe(Probe::deserialize(&mut reader)?),
            (LINK_VERSION, 2) => Self::Ack(Ack::deserialize(&mut reader)?),
            (LINK_VERSION, 3) => Self::Beacon(Beacon::deserialize(&mut reader)?),
            (LINK_VERSION, 4) => Self::Solicitation,
            (LINK_VERSION, 5) => Self::PlanRequest(PlanRequest::deserialize(&mut reader)?),
            (LINK_VERSION, 6) => Self::WakeUp(WakeUp::deserialize(&mut reader)?),
            (LINK_VERSION, 7) => Self::Filler,
            (LINK_VERSION, 8) => Self::EchoRequest(EchoRequest::deserialize(&mut reader)?),
            (LINK_VERSION, 9) => Self::EchoReply(Nonce::deserialize(&mut reader)?),
            (LINK_VERSION, _) => return Err(WireError::Malformed),
            (version, _) => return Err(WireError::Version(version)),
        };
        let is_bounded = |time: Micros| time.0.unsigned_abs() <= LONGEST_QUERY.0.unsigned_abs();
        let is_sound = match frame {
            Self::WakeUp(wake_up) => is_bounded(wake_up.flood_in) && is_bounded(wake_up.listen_for),
            _ => true,
        };
        (is_sound && reader.finalize()?.is_empty()).then_some(frame).ok_or(WireError::Malformed)
    }

    /// Writes the frame and gives its length, if it fits in `out`.
    pub fn encode(&self, out: &mut [u8]) -> Option<usize> {
        let frame = postcard::to_slice(self, out).ok()?;
        frame[0] |= LINK_VERSION << 4;
        Some(frame.len())
    }
}

impl Data<'_> {
    const OUT_OF_RANGE: u8 = 1 << 3;

    /// How many bytes longer a data frame is than a report of `frame_bytes` with the same synopses.
    pub fn extra_bytes(frame_bytes: u8) -> u8 {
        // The length of the synopses takes a second byte from 128 on.
        5 + u8::from(usize::from(frame_bytes) >= 128 + super::REPORT_HEADER_BYTES)
    }

    /// The [`flags`](Self::flags) that say so.
    pub fn flags_of(page: u8, out_of_range: bool) -> u8 {
        page | if out_of_range { Self::OUT_OF_RANGE } else { 0 }
    }

    /// The header that a report with these synopses would have, without a ring or a time.
    pub fn report(&self) -> Report {
        Report {
            query: self.unicast.query,
            epoch: self.epoch,
            page: self.flags & (Self::OUT_OF_RANGE - 1),
            out_of_range: self.flags & Self::OUT_OF_RANGE != 0,
            ..Report::default()
        }
    }
}

impl Address {
    /// The address of `mote`. Ids below 65,536 are their own addresses.
    pub const fn of(mote: NodeId) -> Self {
        Self(mote.0 as u16 ^ ((mote.0 >> u16::BITS) as u16).wrapping_mul(40_503))
    }
}

impl Ancestors {
    /// Those of a child of `parent`, whose own these are.
    pub fn below(self, parent: Address) -> Self {
        let [first, second, third, _] = self.0;
        Self([Self::hash(parent), first, second, third])
    }

    /// Whether `mote` seems to be among them.
    pub fn include(self, mote: Address) -> bool {
        self.0.contains(&Self::hash(mote))
    }

    /// It is never 0, which stands for no mote.
    fn hash(mote: Address) -> u8 {
        ((mote.0.wrapping_mul(40_503) >> u8::BITS) as u8).max(1)
    }
}

impl WrappedTime {
    /// The low bits of `time`.
    pub fn of(time: Micros) -> Self {
        Self(time.0 as u32)
    }

    /// How much later this is than `time`, if they are within 35 minutes of each other.
    pub fn since(self, time: Micros) -> Micros {
        Micros(self.0.wrapping_sub(time.0 as u32).cast_signed().into())
    }
}

impl Cost {
    /// So many hops.
    pub const fn hops(hops: u16) -> Self {
        Self(16 * hops)
    }
}

impl core::ops::Add for Cost {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}
