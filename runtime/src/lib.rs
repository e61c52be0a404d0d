//! What runs on a mote: the wire format, and the [`Node`] that speaks it.
//!
//! The crate is `no_std`, with no heap, floating point or I/O. Each folder imports only those after it:
//!
//! | folder | holds |
//! |---|---|
//! | `embedded` | a real mote's main loop, and the traits that a board implements |
//! | `node` | the protocol, as a state machine |
//! | `plan` | a compiled query, and how a mote evaluates it |
//! | `wire` | frames, serial packets and their authentication |
//! | `hal` | sensors, the radio's timing and flash |
//!
//! `docs/protocol.md` explains the protocol and `docs/wire-format.md` the bytes.
//!
//! The `embedded` feature adds that folder. Its traits, and the types that they mention, are stable;
//! the rest is the inside of `motesql`. The `baselines` feature adds the methods of the papers, which
//! alone need a heap.

#![no_std]
#![deny(clippy::float_arithmetic)]

#[cfg(feature = "baselines")]
extern crate alloc;

mod deprecated;
#[cfg(feature = "embedded")]
pub mod embedded;
mod hal;
pub mod limits;
mod node;
mod place;
mod plan;
mod units;
mod wire;

#[expect(deprecated)]
pub use deprecated::Lineup;
pub use hal::{
    Action, BLOCK_WORDS, ERASED, Measurement, Moment, Name, RadioProfile, Rssi, Sensing, SensorId,
    SensorSpec, Sensors, SniffRate, Storage,
};
pub use limits::MIC_BYTES;
pub use node::{DecodeCache, Effect, Node, Reception, Transmit, Usage, baseline};
pub use place::{Held, Place};
pub use plan::{
    Accumulator, Attribute, Buffer, Comparison, EpochRun, Extra, Fold, Grouping, Groups, IdMap,
    LOG_BITS, Load, Op, Page, Part, Plan, Program, Rounds, Schedule, Taper, Verdict, Written,
    diagnostic,
};
use plan::{Diagnostics, LinkQuality};
pub use units::{Epoch, Micros, NodeId, QueryId, Ring};
pub use wire::{
    Ack, ActiveQueries, Address, Ancestors, AnyFrame, Beacon, Cost, Data, EchoRequest, Fragment,
    Frame, Key, LINK_VERSION, LinkFrame, Nonce, Packed, PlanRequest, Probe, REPORT_HEADER_BYTES,
    Receipt, Report, Route, Scope, Unicast, Wake, WakeUp, WireError, WrappedTime, ieee802154,
    serial,
};
