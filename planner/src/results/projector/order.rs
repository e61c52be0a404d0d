//! DISTINCT, ORDER BY and LIMIT over an epoch's rows. An estimate is sorted by its value.

use std::cmp::Ordering;
use std::collections::HashSet;

use super::{Quantity, ResultRow};
use crate::logical::{Projection, SortKey};

/// A row, with what decides its place.
pub(super) struct RankedRow {
    pub row: ResultRow,
    /// Whether it passes HAVING; `None` if that is NULL.
    pub passes: Option<bool>,
    pub is_shown: bool,
    /// One for each term of ORDER BY.
    pub sort_values: Vec<Option<Quantity>>,
    /// That of its first column, with any text as its code.
    pub first_value: Option<Quantity>,
}

/// Sorts `rows`, and leaves only those shown that DISTINCT and LIMIT keep.
pub(super) fn arrange(rows: &mut [RankedRow], projection: &Projection) {
    rows.sort_by(|a, b| {
        let pairs = projection.order.iter().zip(a.sort_values.iter().zip(&b.sort_values));
        pairs.fold(Ordering::Equal, |order, (key, (a, b))| order.then_with(|| compare(key, *a, *b)))
    });
    if projection.is_distinct {
        let mut seen = HashSet::new();
        for RankedRow { row, is_shown, .. } in rows.iter_mut() {
            let values = row.answers.iter().map(|answer| Some(answer.as_ref()?.value.to_string()));
            *is_shown = *is_shown && seen.insert(Vec::from_iter(values));
        }
    }
    if let Some(limit) = projection.limit {
        for (place, row) in (0u32..).zip(rows.iter_mut().filter(|row| row.is_shown)) {
            row.is_shown = place.checked_sub(limit.offset).is_some_and(|place| place < limit.count);
        }
    }
}

fn compare(key: &SortKey, a: Option<Quantity>, b: Option<Quantity>) -> Ordering {
    // Adding 0 makes a negative zero a plain one.
    let real = |quantity: Quantity| quantity.estimate().value + 0.0;
    let (order, is_reversed) = match (a, b) {
        (Some(a), Some(b)) => (real(a).total_cmp(&real(b)), key.is_descending),
        _ => (a.is_some().cmp(&b.is_some()), !key.nulls_first),
    };
    if is_reversed { order.reverse() } else { order }
}
