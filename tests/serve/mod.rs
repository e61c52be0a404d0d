//! `motesql serve`, as its clients see it.

mod api;
mod browser;
mod client;
mod page;
mod restart;
mod streams;

pub use self::client::{Client, Reply, Server, TOKEN, agent};
