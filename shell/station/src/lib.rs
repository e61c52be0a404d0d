//! A base station: it plans queries, hands them to a simulated or a real network, and makes rows of
//! the reports that come back.
//!
//! A front end opens a [`Station`] from plain settings, and drives it with [`Station::step`]. The
//! station prints nothing. Results are [`StationEvent`]s in its [`EventQueue`], and what the user
//! should know meanwhile goes as a [`Note`] to the front end's [`Notes`].
//!
//! `query` runs the queries, over a `network`. `bridge` is a gateway's end of the MQTT protocol.
//!
//! This crate is a part of `motesql` and has no stable interface of its own.

mod alert;
mod bridge;
mod config;
mod error;
mod event;
mod gaps;
mod health;
mod network;
mod note;
mod pace;
mod query;
mod row;
mod shutdown;
mod time;

pub use alert::{AlertChange, AlertState, AlertStates, ChangeTime, SubjectState};
pub use bridge::run_gateway;
pub use config::{OutputOptions, StationConfig};
pub use error::{Error, Failure, KeyMismatch};
pub use event::{
    Checkpoint, EpochOffset, EpochResult, EpochSnapshot, EventQueue, MoteReport, StationEvent,
};
pub use gaps::Gaps;
pub use health::{Health, Link, MoteDetails, MoteHealth, MoteState};
pub use network::{
    Address, Broker, Credentials, Duplex, HEARTBEAT, LocalPort, Login, Network, NetworkConfig,
    Provisioner, RealConfig, SimulatedConfig, Target, cause_of, is_refusal, with_host,
};
pub use note::{Note, NoteKind, Notes};
pub use pace::Pace;
pub use query::{Launch, PlanInputs, PlanPurpose, ResumeOutcome, RunningQuery, Station};
pub use row::{Row, RowSource};
pub use shutdown::ShutdownHandle;
pub use time::{as_duration, as_micros};
