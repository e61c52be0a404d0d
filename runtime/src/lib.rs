//! What runs on a mote: the wire format, and the [`Node`] that speaks it.
//!
//! The crate is `no_std`, with no heap, floating point or I/O. `docs/architecture.md` explains the
//! protocol and `docs/wire-format.md` the bytes.
//!
//! This crate is a part of `motesql` and has no stable interface of its own.

#![no_std]
#![deny(clippy::float_arithmetic)]

pub mod coarse;
mod frame;
pub mod limits;
mod node;
mod packed;
mod plan;
mod program;
mod radio;
mod schedule;
mod units;

pub use frame::{Fragment, Frame, REPORT_HEADER_BYTES, Report, WireError};
pub use node::{Fused, Node, Place, Reception, Sensors, Transmit};
pub use packed::Packed;
pub use plan::{Page, Part, Plan};
pub use program::{Attribute, Comparison, Op, Program, SensorId};
pub use radio::RadioTiming;
pub use schedule::Schedule;
pub use units::{Epoch, Micros, NodeId, QueryId, Ring};
