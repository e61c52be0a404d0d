//! One answer for each aggregate, from the pages of an epoch and from any copies of those.

use motesql_synopsis::{End, Estimate, Z_95};

use super::projector::Quantity;
use crate::layout::{Column, Layout};
use crate::synopses::DecodedPage;
use crate::{Answer, Value};

/// The standard normal quantile for 99.9%: copies of the same motes disagree in one epoch of a thousand.
const Z_DISAGREEMENT: f64 = 3.09;

/// The answer of each column of `layout`, which is NULL if its page is missing.
pub(super) fn pooled(layout: &Layout, pages: &[Option<DecodedPage<'_>>]) -> Vec<Option<Answer>> {
    let of_column = |column: &Column| {
        let copies = pages[column.page..].iter().step_by(pages.len() / layout.copies).flatten();
        let answers = copies.filter_map(|page| column.formula.answer(page, &column.aggregate));
        pool(column, answers.collect())
    };
    within_extremes(&layout.columns, layout.columns.iter().map(of_column).collect())
}

/// Keeps each estimate of a mean or a quantile, and its interval, between the MIN and the MAX of the
/// same motes.
pub(super) fn within_extremes(
    columns: &[Column],
    mut answers: Vec<Option<Answer>>,
) -> Vec<Option<Answer>> {
    for (index, extreme) in columns.iter().enumerate() {
        let Some(limit) = extreme.aggregate.extreme().and(answers[index].clone()) else { continue };
        for (column, answer) in columns.iter().zip(&mut answers) {
            let end =
                extreme.aggregate.bounds(&column.aggregate).filter(|_| column.page == extreme.page);
            if let (Some(end), Some(Answer { value, bounds: Some(bounds) })) = (end, answer) {
                let numbers = bounds.iter_mut().chain([value]);
                numbers
                    .filter(|number| is_beyond(number, &limit.value, end))
                    .for_each(|number| number.clone_from(&limit.value));
            }
        }
    }
    answers
}

fn is_beyond(value: &Value, limit: &Value, end: End) -> bool {
    value.as_f64().zip(limit.as_f64()).is_some_and(|(value, limit)| match end {
        End::Min => value < limit,
        End::Max => value > limit,
    })
}

/// One answer from those of the copies.
fn pool(column: &Column, answers: Vec<Answer>) -> Option<Answer> {
    if let Some(end) = column.aggregate.extreme() {
        let farther = |a: Answer, b: Answer| if is_beyond(&b.value, &a.value, end) { b } else { a };
        return answers.into_iter().reduce(farther);
    }
    if answers.len() < 2
        || !column.aggregate.properties().gains_by_copies
        || answers.iter().all(|answer| *answer == answers[0] && answer.bounds.is_none())
    {
        return answers.into_iter().next();
    }
    let parts = Vec::from_iter(answers.iter().filter_map(Quantity::of));
    let weight = 1.0 / parts.len() as f64;
    let mean = Quantity::weighted_sum(parts.iter().map(|&part| (weight, part)))?.estimate();
    let parts = Vec::from_iter(parts.into_iter().map(Quantity::estimate));
    if agree(&parts, mean) {
        return Some(Answer::real(mean));
    }
    // They are of different motes, so the interval has to hold for each.
    let span = |all: Estimate, one: &Estimate| Estimate {
        low: all.low.min(one.low),
        high: all.high.max(one.high),
        ..all
    };
    Some(Answer::real(parts.iter().fold(mean, span)))
}

/// Whether chance explains how far the `parts` lie from their `mean`, by a chi-squared test.
fn agree(parts: &[Estimate], mean: Estimate) -> bool {
    let count = parts.len() as f64;
    let variance = count * ((mean.high - mean.low) / 2.0 / Z_95).powi(2);
    let squares: f64 = parts.iter().map(|part| (part.value - mean.value).powi(2)).sum();
    // The approximation of Wilson and Hilferty.
    let (freedom, spread) = (count - 1.0, 2.0 / (9.0 * (count - 1.0)));
    squares <= variance * freedom * (1.0 - spread + Z_DISAGREEMENT * spread.sqrt()).powi(3)
}
