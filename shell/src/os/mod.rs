//! What the program needs of the operating system beside its streams: signals, and a folder of its own.

pub(crate) mod signal;
pub(crate) mod state;
