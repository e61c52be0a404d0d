//! What a station and its gateway say to each other. The order of the variants is part of the
//! wire format.

use serde::{Deserialize, Serialize};

use super::Message;
use crate::limits::QUERIES;
use crate::{Held, Micros, NodeId, QueryId, RadioProfile, SensorSpec};

/// From the station.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ToGateway<'a> {
    /// A fragment of a plan, or a stop.
    Frame(&'a [u8]),
    /// Asks for the gateway's [`Identity`].
    Identify,
    /// Asks for the sensor with this index.
    Describe(u8),
}

/// To the station.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FromGateway<'a> {
    /// A report of the root's.
    Frame(&'a [u8]),
    /// The answer to [`ToGateway::Identify`].
    Identity(Identity),
    /// The answer to [`ToGateway::Describe`]; without a sensor if the index is past the last.
    Sensor(u8, #[serde(borrow)] Option<SensorSpec<'a>>),
}

/// Who a gateway is, and what earlier stations have left behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    /// Its id as a mote.
    pub id: NodeId,
    /// Its radio.
    pub radio: RadioProfile,
    /// The latest query that it knows of. Motes remember ended queries, so ids must move on.
    pub last_query: Option<QueryId>,
    /// How long until that query should be over on every mote, if it is on this one.
    pub settles_in: Micros,
    /// The queries that it runs.
    pub running: [Option<Held>; QUERIES],
    /// Whether it can run the methods of the papers.
    pub has_baselines: bool,
}

impl Message for ToGateway<'_> {
    const CHANNEL: u8 = 0;
}

impl Message for FromGateway<'_> {
    const CHANNEL: u8 = 1;
}
