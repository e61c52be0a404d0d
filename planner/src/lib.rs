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
mod catalog;
mod compile;
mod decimal;
mod explain;
mod formula;
mod function;
mod inbox;
mod method;
mod need;
mod numbering;
mod packing;
mod panel;
mod query_plan;
mod reading;
mod scalar;
mod survey;
mod timing;
mod value;

pub use answer::Answer;
pub use attendance::{Attendance, Turnout};
pub use catalog::{Catalog, Definition, Domain};
pub use compile::distinct_names;
pub use decimal::Decimal;
pub use function::functions;
pub use inbox::Inbox;
pub use method::{Family, Method, parse_routing};
pub use query_plan::{QueryPlan, Settings, check_names, plan};
pub use survey::{Findings, Shape, survey};
pub use value::{Scientific, Value};
