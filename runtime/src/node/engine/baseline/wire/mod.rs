//! The plans and messages of the papers' methods, as they cross the air.

mod message;
mod plan;
mod routing;
mod rows;

pub(crate) use self::message::split;
pub use self::message::{Label, MESSAGE_FRAMES, Pieces, frames_for};
pub use self::plan::{BaselinePlan, MESSAGE_WORDS};
pub use self::routing::{Patience, Routing};
pub(crate) use self::routing::{TRIES, ack_wait};
pub use self::rows::Rows;
