//! Answers from a panel.

use motesql_synopsis::Poll;

use super::Answer;
use crate::Value;
use crate::aggregate::{Aggregate, Function, as_f64};

/// `poll` is `None` if no mote had a value.
pub(super) fn answer(poll: Option<Poll>, aggregate: &Aggregate) -> Option<Answer> {
    let exact = |values| aggregate.exact(values).map(Answer::exact);
    let Some(poll) = poll else { return exact(Vec::new()) };
    if let Some(values) = poll.census() {
        return exact(values);
    }
    Some(match (aggregate.function, poll.constant()) {
        (Function::Count, _) => Answer::total(poll.count(), 0),
        (_, Some(value)) => return exact(vec![value]),
        (Function::Quantile(q), _) => {
            let [low, value, high] =
                poll.quantile(as_f64(q)).map(|value| Value::Number(aggregate.label(value)));
            Answer { value, bounds: Some([low, high]) }
        }
        (Function::Avg, _) => {
            let (origin, mean) = poll.mean();
            Answer::estimated(origin, mean, aggregate.value.domain.decimals)
        }
        _ => Answer::real(poll.variance().map(|variance| aggregate.spread(variance))),
    })
}
