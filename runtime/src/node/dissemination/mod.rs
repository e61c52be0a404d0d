//! Dissemination: getting plans and stops from the root to every mote, and waking motes for them.
//!
//! Nothing here knows when neighbours listen for synopses. A query's engine says so, as a time or a
//! [`Window`].

mod announcer;
mod broadcaster;
mod fetcher;
mod reassembler;
mod rendezvous;
mod requester;
mod solicitor;
mod stops;
mod wake_relay;

pub use self::announcer::{Announcement, Announcer, Burst, Topics};
pub use self::broadcaster::PlanBroadcaster;
pub use self::fetcher::PlanFetcher;
pub use self::reassembler::Reassembler;
pub use self::rendezvous::Rendezvous;
pub use self::requester::PlanRequester;
pub use self::solicitor::Solicitor;
pub use self::stops::Stops;
pub use self::wake_relay::{WakeRelay, Window};
