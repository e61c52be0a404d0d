//! The messages between the simulator and an emulated board.
//!
//! They take turns. The simulator wakes the board and tells it the time; the board does its work,
//! and says when it is asleep again. So no virtual time passes while firmware runs, and a run is
//! the same however fast the emulator is.

use serde::{Deserialize, Serialize};

use super::Message;
use crate::limits::QUERIES;
use crate::{
    Action, Held, Measurement, Micros, Moment, Name, NodeId, RadioProfile, Rssi, SniffRate,
};

/// A message from the simulator to the board.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ToBoard<'a> {
    /// The first message. The board answers it like a [`Wake`](Self::Wake) at time zero.
    Boot(NodeId, RadioProfile),
    /// Ends a sleep.
    Wake(Situation, #[serde(borrow)] Arrival<'a>, RadioStatus),
    /// The answer to [`FromBoard::Read`].
    Reading(Option<Measurement>),
    /// Ends a sleep by starting the firmware afresh, with its flash as it is.
    Reset,
}

/// What a mote's clock and radio show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Situation {
    /// The time on its own clock.
    pub now: Micros,
    /// Whether its last frame is still going out.
    pub is_sending: bool,
    /// Whether a neighbour's is.
    pub is_busy: bool,
}

/// The state of the board's radio. It comes last in its message, where older firmware ignores it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RadioStatus {
    /// How long it needs before it can send.
    pub time_to_wake: Micros,
    /// The strength of the frame that has come in.
    pub rssi: Option<Rssi>,
    /// Whether it has sensed a signal since the board's last turn.
    pub has_carrier: bool,
    /// How often the mote has been switched on since the simulation began.
    pub power_ons: u32,
}

/// What has come in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Arrival<'a> {
    /// Only time has passed.
    Nothing,
    /// A frame from the air.
    Frame(&'a [u8]),
    /// Bytes from a station.
    Serial(&'a [u8]),
}

/// To the simulator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FromBoard<'a> {
    /// Asks what a sensor reads, or how often an event has fired.
    Read(Name, Moment),
    /// A frame for the air.
    Send(&'a [u8]),
    /// Bytes for a station.
    Serial(&'a [u8]),
    /// An action that it has carried out.
    Act(Action),
    /// Ends the board's turn.
    Sleep(Sleep),
    /// A filler for the air, and how long the preamble that it makes lasts.
    Preamble(&'a [u8], Micros),
    /// The radio sniffs at this rate from now on.
    Sniff(SniffRate),
}

/// How a board's turn ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sleep {
    /// When to wake it, if nothing comes in.
    pub until: Option<Micros>,
    /// Whether its receiver is on.
    pub is_listening: bool,
    /// Whether it fused the frame that woke it.
    pub fused: bool,
    /// The queries that it runs.
    pub queries: [Option<Held>; QUERIES],
    /// What running has cost it.
    pub usage: Usage,
}

/// What firmware has needed since it booted, at most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Usage {
    /// The RAM that its variables take.
    pub static_bytes: u32,
    /// The deepest that its stack has been.
    pub stack_bytes: u32,
    /// The cycles of a 16 MHz timer from taking a report to sleeping again, when it was fused.
    pub fusing_cycles: u32,
}

/// What the firmware of a real board tells an emulator, or a debugger, that its pins do not show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Notice {
    /// It is about to read a sensor for this epoch.
    Sampling(Moment),
    /// It has fused the frame that had this checksum on the air.
    Fused(u16),
    /// It has carried out this action.
    Acted(Action),
    /// It now runs these queries.
    Queries([Option<Held>; QUERIES]),
}

impl Message for ToBoard<'_> {
    const CHANNEL: u8 = 2;
}

impl Message for FromBoard<'_> {
    const CHANNEL: u8 = 3;
}
