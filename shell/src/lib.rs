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
//! #       assert!(row.interval("t").unwrap().contains(&row.value("t").unwrap()));
//!     }
//!     Ok(())
//! }
//! ```

mod archive;
mod bridge;
mod broker;
mod command;
mod command_line;
mod error;
mod history;
mod inspect;
mod key_file;
mod library;
mod manual;
mod mote;
mod network;
mod options;
mod output;
mod progress;
mod prompt;
mod publish;
mod remarks;
mod reproduce;
mod row;
mod script;
mod serve;
mod shell;
mod signal;
mod state;
mod station;
mod time;

pub use crate::command_line::run_command_line;
pub use crate::library::{Connection, Error, Row, Rows};
