//! The methods of the papers, which motesql's own is measured against.
//!
//! They run in the same [`Node`](crate::Node), and share its flood, clock, stops and carrier sense.
//! Their messages can be of any size, so they need a heap, and firmware leaves them out.

mod message;
mod plan;
mod routing;
mod rows;

pub use self::message::{Label, MESSAGE_FRAMES, Pieces, frames_for};
pub use self::plan::{BaselinePlan, MESSAGE_WORDS};
pub use self::routing::{Patience, Routing};
pub use self::rows::Rows;
pub use crate::node::{Settlement, View};

pub(crate) use self::message::split;
pub(crate) use self::routing::{TRIES, ack_wait};
