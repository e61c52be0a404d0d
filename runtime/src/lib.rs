//! What runs on a mote: the wire format, and the [`Node`] that speaks it.
//!
//! The crate is `no_std`, with no heap, floating point or I/O. `docs/architecture.md` explains the
//! protocol and `docs/wire-format.md` the bytes.
//!
//! The `embedded` feature adds the main loop and the traits that a board implements. Those, and
//! the types that they mention, are stable; the rest is the inside of `motesql`. The `baselines`
//! feature adds the methods of the papers, which alone need a heap.

#![no_std]
#![deny(clippy::float_arithmetic)]

#[cfg(feature = "baselines")]
extern crate alloc;

#[cfg(feature = "baselines")]
pub mod baseline;
mod buffer;
mod device;
#[cfg(feature = "embedded")]
pub mod embedded;
mod extra;
mod frame;
mod groups;
mod id_map;
mod key;
pub mod limits;
mod lineup;
pub mod link;
mod memo;
mod node;
mod packed;
mod plan;
mod program;
mod radio;
mod reader;
mod schedule;
mod storage;
mod units;
mod writer;

pub use buffer::Buffer;
pub use device::{Action, Measurement, Moment, Name, SensorId, SensorSpec, Sensors};
pub use extra::Extra;
pub use frame::{Fragment, Frame, REPORT_HEADER_BYTES, Report, Wake, WireError};
pub use groups::{Grouping, Groups, Written};
pub use id_map::IdMap;
pub use key::{Key, MIC_BYTES, Scope};
pub use lineup::ActiveQueries;
pub use memo::{Accumulator, Fold};
pub use node::{Effect, Held, Node, Place, Reception, Transmit};
pub use packed::Packed;
pub use plan::{Page, Part, Plan, Verdict};
pub use program::{Attribute, Comparison, LOG_BITS, Load, Op, Program};
pub use radio::RadioProfile;
pub use schedule::Schedule;
pub use storage::{BLOCK_WORDS, ERASED, Storage};
pub use units::{Epoch, Micros, NodeId, QueryId, Ring};
