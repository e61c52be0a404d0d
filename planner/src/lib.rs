//! From a syntax tree to a plan for motes, and from the root's reports back to rows.
//!
//! The planner knows what a real station would: the [`Catalog`], and the shape that a [`survey`]
//! found the network to have. It never sees links or readings.
//!
//! This crate is a part of `motesql` and has no stable interface of its own.

mod aggregate;
mod answer;
mod attendance;
mod baseline;
mod buffers;
mod catalog;
mod compile;
mod decimal;
mod draft;
mod effort;
mod energy;
mod explain;
mod formula;
mod function;
mod inbox;
mod keyed;
mod method;
mod need;
mod numbering;
mod operator;
mod packing;
mod panel;
mod query_plan;
mod reading;
mod result;
mod scalar;
mod survey;
mod temporal;
mod timing;
mod truth;
mod value;

pub use answer::Answer;
pub use attendance::{Coverage, CoverageEstimator};
pub use buffers::{Buffers, FieldSchema, LIST_BLOCKS, Schema};
pub use catalog::{Catalog, Definition, Domain};
pub use compile::distinct_names;
pub use decimal::Decimal;
pub use draft::{Optimizer, check_names, plan};
pub use energy::{PowerModel, roughly};
pub use function::{aggregates, functions};
pub use inbox::EpochReports;
pub use method::{Family, Method, parse_routing};
pub use query_plan::{Footprint, PlannerConfig, QueryPlan};
pub use reading::{Outcome, ResultDecoder};
pub use result::{Key, ResultRow};
pub use survey::{Findings, Shape, survey};
pub use truth::{Oracle, Truth};
pub use value::{Scientific, Value};
