//! Dissemination: getting plans, stops and wake frames from the root to every mote.
//!
//! Nothing here knows when neighbours listen. A query's engine says so, as a time or a [`Window`].

mod broadcaster;
mod reassembler;
mod requester;
mod stops;
mod wake_relay;

pub use self::broadcaster::PlanBroadcaster;
pub use self::reassembler::Reassembler;
pub use self::requester::PlanRequester;
pub use self::stops::Stops;
pub use self::wake_relay::{WakeRelay, Window};
