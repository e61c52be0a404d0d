//! Which aggregates each of the papers' synopses answers, and by what formula.
//!
//! An aggregate that is not named here is answered on a tree, by a list, or from a sample.

use motesql_runtime::baseline::Routing;

use super::avg::Avg;
use super::count::{Count, Distinct};
use super::extreme::Extreme;
use super::f2::SecondMoment;
use super::histogram::Histogram;
use super::iceberg::Iceberg;
use super::mode::Mode;
use super::product::Product;
use super::quantile::Quantile;
use super::range_count::RangeCount;
use super::sample::Sample;
use super::sum::Sum;
use super::top_k::TopK;
use super::variance::Variance;
use super::{Adder, Aggregate, AnyFormula, Bracketed, Direct, FormulaContext};
use crate::catalog::Motes;
use crate::synopses::Requirement;
use crate::{Family, Method};

/// The most values in one set of an iceberg query.
const WIDEST_ICEBERG: u64 = 64;

/// `None` if the method's synopsis cannot answer the aggregate.
pub(crate) fn paper_formula(
    aggregate: &Aggregate,
    query: &[Aggregate],
    method: Method,
    motes: Motes,
) -> Option<AnyFormula> {
    if method.routing == Routing::List {
        return Some(Direct::of(Requirement::AllValues(aggregate.row_value())));
    }
    let on_tree = matches!(method.synopsis, Family::Auto | Family::QDigest(_));
    let adder = if on_tree { Adder::Tree } else { Adder::Sketch };
    let usual = aggregate.formula(FormulaContext {
        query,
        paper_adder: Some(adder),
        counts_by_sample: false,
        sums_by_sample: false,
    });
    let is_count =
        aggregate.is::<Count>() || aggregate.is::<Distinct>() || aggregate.is::<RangeCount>();
    let value = || aggregate.value.clone();
    match method.synopsis {
        _ if aggregate.is::<Extreme>() => Some(usual),
        Family::Sample(capacity) => from_sample(aggregate, capacity),
        Family::Popular(_) => {
            let (kept, least_count) = popular_values(aggregate, motes)?;
            Some(Direct::of(Requirement::Popular { value: value(), kept, least_count }))
        }
        Family::Kmv(_) | Family::TwoPhase { .. } => is_count.then_some(usual),
        Family::QDigest(_)
            if is_of_ranks(aggregate) || popular_values(aggregate, motes).is_some() =>
        {
            Some(Direct::of(Requirement::Digest(value())))
        }
        _ if aggregate.is::<SecondMoment>() => Some(Direct::of(Requirement::SignedSums(value()))),
        Family::Auto
        | Family::QDigest(_)
        | Family::Fm(_)
        | Family::Radix(..)
        | Family::Extrema(_) => {
            let is_of_sums = is_count
                || aggregate.is::<Sum>()
                || aggregate.is::<Avg>()
                || aggregate.is::<Product>();
            let moments = aggregate
                .function::<Variance>()
                .and_then(|variance| variance.by_moments(&aggregate.value, adder));
            moments.or((is_of_sums || on_tree).then_some(usual))
        }
    }
}

fn from_sample(aggregate: &Aggregate, capacity: u8) -> Option<AnyFormula> {
    let is_too_large = aggregate.function().is_some_and(|&Sample(size)| size > capacity);
    if is_too_large
        || aggregate.is::<Sum>()
        || aggregate.is::<Product>()
        || aggregate.is::<Distinct>()
    {
        None
    } else if aggregate.is::<Avg>() || aggregate.is::<Variance>() {
        Some(Bracketed::of(&aggregate.value))
    } else {
        Some(Direct::of(Requirement::Values(aggregate.value.clone())))
    }
}

fn is_of_ranks(aggregate: &Aggregate) -> bool {
    aggregate.is::<Quantile>() || aggregate.is::<RangeCount>() || aggregate.is::<Histogram>()
}

/// How many values an aggregate of the commonest ones keeps, and the least count that matters.
fn popular_values(aggregate: &Aggregate, motes: Motes) -> Option<(u8, u64)> {
    if let Some(iceberg) = aggregate.function::<Iceberg>() {
        // A set holds a value with a chance of about twice its count over the threshold.
        let least_count = iceberg.least_count(motes.count.into()).max(1);
        let kept = (4 * u64::from(motes.count) / least_count + 4).min(WIDEST_ICEBERG);
        return Some((kept as u8, least_count));
    }
    let kept = aggregate.function().map(|&TopK(k)| k).or(aggregate.is::<Mode>().then_some(1));
    kept.map(|kept| (kept, 1))
}
