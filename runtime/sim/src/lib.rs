//! A discrete-event simulator that runs real motesql nodes over a lossy air, in virtual time.
//!
//! A [`Scenario`] describes the world, and a [`Simulator`] runs it. One seed gives the same frames
//! on every run. A mote gets nothing but its id, its own readings, its own clock, and the frames
//! that arrive while its radio is on.
//!
//! This crate is a part of `motesql` and has no stable interface of its own.

mod air;
mod error;
mod fault;
mod hardware;
mod input;
mod recording;
mod scenario;
mod world;

use air::Emulation;
pub use air::{
    ACTIONS, ActionLog, Arrival, BLOCKS, Consensus, EVENT, EpochStats, FirmwareUsage,
    FrameFaultRates, InjectedFault, Simulator, TraceEvent, TraceKind,
};
pub use error::SimError;
pub use fault::Fault;
pub use hardware::{Hardware, Mac};
pub use input::{
    ColumnChoice, Contents, DateOrder, DecimalMark, Encoding, Lines, ReadOptions, Shape, TimeUnit,
    WallTime, inspect, parse_number,
};
pub use recording::Recording;
pub use scenario::{Layout, Scenario};
pub use world::{Loss, SensorInfo, Topology, World};

use rand::SeedableRng;

/// The generator behind every random choice. Its numbers are the same on every platform.
type Random = rand_pcg::Pcg64;

/// The uses of randomness. Each has a stream of its own, so that changing one leaves the others.
#[derive(Clone, Copy)]
enum Stream {
    Placement,
    Weather,
    Clocks,
    LinkLoss,
    NodeLoss,
}

impl Stream {
    fn of(self, seed: u64) -> Random {
        Random::seed_from_u64(seed ^ (self as u64) << 56)
    }
}
