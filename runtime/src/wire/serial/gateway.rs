//! What a station and its gateway say to each other. The order of the variants is part of the
//! wire format.

use serde::{Deserialize, Serialize};

use super::{Message, Provision, Refusal, Settings};
use crate::limits::QUERIES;
use crate::{ActiveQueries, Micros, NodeId, QueryId, RadioProfile, SensorSpec};

/// A message from the station to its gateway.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ToGateway<'a> {
    /// A fragment of a plan, a stop or a wake.
    Frame(&'a [u8]),
    /// Asks for the gateway's [`Identity`]. This alone needs no MIC.
    Identify,
    /// Asks for the sensor with this index.
    Describe(u8),
    /// Asks for the [`Details`] with this index.
    Detail(u8),
    /// Asks for the word at this index of the storage's blocks, after a change to it.
    Word(u32, Change),
    /// Asks for the mote's [`Settings`].
    Settings,
    /// Changes them. The answer is a [`FromGateway::Refusal`], or else the mote restarts.
    Provision(Provision),
    /// Asks how many spare pages share the wear of the blocks.
    SparePages,
}

/// What a station can do to its gateway's blocks, where it keeps the list of the buffers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Change {
    /// Nothing.
    None,
    /// Sets the word, if it is erased.
    Store(u32),
    /// Erases its block, if the word is this. So a repeat or a replay does no harm.
    Erase(u32),
}

/// What a board has at one index of its sensors, its actions and its events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Details<'a> {
    /// The energy of a reading.
    pub nanojoules: u32,
    /// The action's name.
    pub action: Option<&'a str>,
    /// The event's name.
    pub event: Option<&'a str>,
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
    /// The answer to [`ToGateway::Detail`].
    Details(u8, #[serde(borrow)] Details<'a>),
    /// The answer to [`ToGateway::Word`]: the index, and the word.
    Word(u32, u32),
    /// The answer to [`ToGateway::Settings`].
    Settings(Settings),
    /// The answer to that or to [`ToGateway::Provision`], if the mote cannot do as it asks.
    Refusal(Refusal),
    /// The answer to [`ToGateway::SparePages`].
    SparePages(u8),
}

/// Who a gateway is, and what earlier stations have left behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    /// Its id as a mote.
    pub id: NodeId,
    /// Its radio.
    pub radio: RadioProfile,
    /// The latest queries that it knows of. Motes remember ended queries, so ids must move on.
    pub active_queries: ActiveQueries,
    /// How long until the last query should be over on every mote, if it is on this one.
    pub settles_in: Micros,
    /// The queries that it runs, each with the time since its epoch 0 began.
    pub running: [Option<(QueryId, Micros)>; QUERIES],
    /// Whether it can run the methods of the papers.
    pub has_baselines: bool,
    /// The blocks that it has for buffers.
    pub blocks: u8,
    /// Whether it has a key.
    pub is_authenticated: bool,
}

impl Message for ToGateway<'_> {
    const CHANNEL: u8 = 0;
}

impl Message for FromGateway<'_> {
    const CHANNEL: u8 = 1;
}
