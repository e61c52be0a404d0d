//! The values that queries give, and small helpers that every stage uses.

mod answer;
mod decimal;
mod time;
mod value;

use motesql_query::ast::Number;
use serde::Serialize;

pub use self::answer::Answer;
pub(crate) use self::answer::EXACT_DIGITS;
pub use self::decimal::Decimal;
pub use self::time::{percent, roughly};
pub(crate) use self::time::{seconds, shown};
pub use self::value::{Scientific, Value};

pub(crate) fn as_f64(number: Number) -> f64 {
    number.units as f64 / 10f64.powi(number.decimals.into())
}

/// The contents of a [`Packed`](motesql_runtime::Packed) list.
pub(crate) fn encoded<T: Serialize>(items: &[T]) -> Vec<u8> {
    items
        .iter()
        .flat_map(|item| postcard::to_allocvec(item).expect("a vector grows to fit"))
        .collect()
}
