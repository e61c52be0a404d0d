//! Medium access: what a node asks its radio to send, and how it waits for a busy channel.

mod backoff;
mod transmit;

pub use self::backoff::Backoff;
pub use self::transmit::{Purpose, Transmit};
