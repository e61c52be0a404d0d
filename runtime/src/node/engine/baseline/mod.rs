//! The methods of the papers, which motesql's own is measured against.
//!
//! One engine runs them all. It keeps the flood, the clock and the stops of the `broadcast` engine,
//! and leaves the reports to a *router*, which says when to listen, whom to heed and what to send.
//! Messages can be of any size, so all this needs a heap, and firmware leaves it out.

mod context;
mod engine;
mod outbox;
mod routers;
mod state;
mod synopses;
mod view;
mod wire;

pub use self::engine::BaselineEngine;
pub use self::routers::Settlement;
pub use self::view::View;
pub use self::wire::{
    BaselinePlan, Label, MESSAGE_FRAMES, MESSAGE_WORDS, Patience, Pieces, Routing, Rows, frames_for,
};

/// Whether this build can run the papers' methods.
pub const IS_AVAILABLE: bool = true;
