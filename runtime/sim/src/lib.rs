//! A discrete-event simulator that runs real motesql nodes over a lossy air, in virtual time.
//!
//! A [`Scenario`] describes the world, and a [`Simulator`] runs it. One seed gives the same frames
//! on every run. A mote gets nothing but its id, its own readings, its own clock, and the frames
//! that arrive while its radio is on.
//!
//! `simulator` is the event loop. It drives each `mote`, carries frames over the `channel` by the links
//! of the `world`, and tells the `observer`, which alone sees everything.
//!
//! This crate is a part of `motesql` and has no stable interface of its own.

mod channel;
mod error;
mod event_queue;
mod fault;
mod hardware;
mod mote;
mod observer;
mod random;
mod scenario;
mod simulator;
mod world;

pub use channel::{FrameFaultRates, InjectedFault};
pub use error::SimError;
pub use fault::Fault;
pub use hardware::{Hardware, Mac};
use mote::Emulation;
pub use mote::{
    ACTIONS, AckTimes, ActionLog, BLOCKS, ChipTimes, EVENT, FirmwareUsage, share_left_at,
};
pub use observer::{Consensus, DutyCycle, EpochStats, MoteStats, TraceEvent, TraceKind};
use random::{Random, Stream};
pub use scenario::{Placement, Scenario};
pub use simulator::{Arrival, Simulator};
pub use world::{Dbm, Loss, PathLoss, Topology, World};
