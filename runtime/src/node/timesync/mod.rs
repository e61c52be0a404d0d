//! Time synchronisation: keeping a mote's idea of a query's epochs close to its neighbours'.
//!
//! The root's clock is the network's; where there are several roots, the station sets them. Every
//! report says when it was sent, and a mote that hears one from an inner ring sets its clock by it.
//! In between the clocks drift, so a mote listens earlier and longer the longer ago that was. No rate
//! is estimated: errors in one grow from ring to ring, and a crystal's rate changes with the weather.

mod clock;
mod correction;

pub use self::clock::QueryClock;
pub use self::correction::{Correction, SyncStatus, Timestamp, is_unsynchronised};
