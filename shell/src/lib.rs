//! A declarative query processor for sensor networks: SQL goes in at a base station, and rows come
//! out, each exact or with its 95% interval.
//!
//! A [`Connection`] runs queries on a simulated or a real network, which the options of the
//! `motesql` command describe. [`Rows`] is a stream:
//!
//! ```
//! #[tokio::main]
//! async fn main() -> Result<(), motesql::Error> {
//!     let mut network = motesql::Connection::open(["--topology", "grid:20x20", "--loss", "0.2"]).await?;
//!     let mut rows = network.query("SELECT AVG(temp) AS t EPOCH DURATION 30s FOR 3").await?;
//!     while let Some(row) = rows.next_row().await? {
//!         println!("epoch {}: {:?} in {:?}", row.epoch(), row.value("t"), row.interval("t"));
//! #       assert!(row.value("t").is_some() && row.interval("t").is_none());
//!     }
//!     Ok(())
//! }
//! ```

mod cli;
mod command;
mod error;
mod experiments;
mod gateway;
mod health;
mod library;
mod measurement;
mod mote;
mod options;
mod os;
mod output;
mod provision;
mod repl;
mod schema;
mod server;
mod sink;

pub use crate::cli::run_command_line;
pub use crate::library::{Connection, Error, Row, Rows};
