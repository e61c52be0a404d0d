//! Between the protocol's lengths of time and the standard library's.

use std::time::Duration;

use motesql_runtime::Micros;
use motesql_runtime::limits::LONGEST_QUERY;

/// The length of `time`, without its sign.
pub fn as_duration(time: Micros) -> Duration {
    Duration::from_micros(time.0.unsigned_abs())
}

/// At most the longest that a query can run.
pub fn as_micros(duration: Duration) -> Micros {
    duration.as_micros().try_into().map_or(LONGEST_QUERY, Micros)
}
