//! Medium access: what a node asks its radio to send, how it waits for a busy channel, and how it
//! sleeps until a neighbour wakes it.

mod backoff;
mod sniffer;
mod transmit;

pub use self::backoff::Backoff;
pub use self::sniffer::Sniffer;
pub use self::transmit::{Purpose, Transmit};
