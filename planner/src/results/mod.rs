//! From the roots' reports back to rows: decoding synopses, estimating, and the station's expressions.

mod coverage;
mod decoder;
mod pooling;
mod projector;
mod reports;
mod subjects;
mod table;
mod truth;

pub use self::coverage::{AbsentMotes, Coverage};
pub use self::decoder::{DecodedEpoch, ResultDecoder};
pub use self::projector::{EpochTime, GroupKey, ResultRow};
pub(crate) use self::projector::{Groups, Projector, Quantity};
pub use self::reports::EpochReports;
pub use self::subjects::{Observation, Subject};
pub use self::table::{TableAnswer, select_from_table};
pub use self::truth::{Oracle, Truth};
