//! Answers from a panel.

use motesql_synopsis::{Estimate, SampleEstimator};

use super::Answer;
use crate::Value;
use crate::aggregate::{Aggregate, Function, as_f64};

/// Across an interval of this many units, a quantile's last digits say nothing.
const WIDTH_TO_ROUND: u64 = 10_000;

/// `poll` is `None` if no mote had a value.
pub(super) fn answer(poll: Option<SampleEstimator>, aggregate: &Aggregate) -> Option<Answer> {
    let exact = |values| aggregate.exact(values).map(Answer::exact);
    let Some(poll) = poll else { return exact(Vec::new()) };
    if let Some(values) = poll.census() {
        return exact(values);
    }
    Some(match (aggregate.function, poll.constant()) {
        (Function::Count, _) => Answer::total(poll.count(), 0),
        (_, Some(value)) => return exact(vec![value]),
        (Function::Quantile(q), _) => quantile(poll.quantile(as_f64(q)), aggregate),
        (Function::Avg, _) => {
            let (origin, mean) = poll.mean();
            Answer::estimated(origin, mean, aggregate.value.domain.decimals)
        }
        _ => Answer::real(poll.variance().map(|variance| aggregate.spread(variance))),
    })
}

fn quantile([low, value, high]: [i64; 3], aggregate: &Aggregate) -> Answer {
    if high.abs_diff(low) >= WIDTH_TO_ROUND {
        let [down, up] = [low, high].map(|end| end.abs_diff(value) as f64);
        let around = Estimate { value: 0.0, low: -down, high: up };
        return Answer::estimated(value, around, aggregate.value.domain.decimals);
    }
    let [low, value, high] = [low, value, high].map(|units| Value::Number(aggregate.label(units)));
    Answer { value, bounds: Some([low, high]) }
}
