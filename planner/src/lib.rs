//! From a syntax tree to a plan for motes, and from the root's reports back to rows.
//!
//! The planner knows what a real station would: the [`Catalog`], and the shape that a [`survey`]
//! found the network to have. It never sees links or readings.
//!
//! # The life of a query
//!
//! 1. [`Optimizer::new`] has `logical::check` resolve names and types. That gives a `LogicalPlan`.
//! 2. [`Optimizer::finish`] has `layout::lay_out` fit synopses into frames, in each of several ways.
//!    An aggregate's `Formula` says what it requires, and each `SynopsisModel` what it can offer.
//! 3. `Optimizer::assemble` has the engine's `ProtocolModel` make a schedule for the best layout. That
//!    gives a [`QueryPlan`].
//! 4. [`QueryPlan::encode`] gives the bytes that the station floods.
//! 5. [`EpochReports::add_from`] takes the roots' reports, and [`ResultDecoder::read`] makes rows of them.
//!
//! Each stage has a folder, which imports only those before it in this order: `types`, `catalog`,
//! `expr`, `synopses`, `aggregates`, `logical`, `layout`, `protocol`, `physical`, `results`,
//! `optimizer`, `explain`. The optimizer comes after the results because a pilot run reads answers.
//!
//! This crate is a part of `motesql` and has no stable interface of its own.

mod aggregates;
mod catalog;
mod explain;
mod expr;
mod layout;
mod logical;
mod optimizer;
mod physical;
mod protocol;
mod results;
mod synopses;
mod types;

pub use aggregates::{aggregates, functions};
pub use catalog::{
    Buffers, Catalog, Definition, Dialect, Domain, Engine, Family, FieldSchema, Footprint,
    LIST_BLOCKS, MOTES, Method, PlannerConfig, PowerModel, RoutingChoice, SENSORS, Schema, Shape,
    parse_routing,
};
pub use layout::WORDS_LEFT_FREE;
pub use logical::{Alert, DIAGNOSTICS, distinct_names, new_buffer, with_backfill_log};
pub use optimizer::{
    Optimizer, Recovered, RouteFindings, SurveyFindings, check_names, plan, reliable_survey, survey,
};
pub use physical::QueryPlan;
pub use results::{
    AbsentMotes, Coverage, DecodedEpoch, EpochReports, EpochTime, GroupKey, Observation, Oracle,
    ResultDecoder, ResultRow, Subject, TableAnswer, Truth, select_from_table,
};
pub use types::{Answer, Decimal, Scientific, Value, percent, roughly};
