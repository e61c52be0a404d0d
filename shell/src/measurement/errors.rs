//! How far one column's answers lay from the truth.

use motesql_planner::{Answer, Value};

use super::Mean;

/// One column's errors and intervals. The truth is over all live motes, so lost ones count as error.
#[derive(Clone, Default)]
pub(crate) struct ColumnErrors {
    squared_error: Mean,
    squared_truth: Mean,
    /// Half the width of the intervals.
    pub half_width: Mean,
    /// The share of the intervals that held the truth.
    pub held: Mean,
}

impl ColumnErrors {
    pub(super) fn add(&mut self, answer: &Answer, truth: Option<&Value>) {
        let truth = truth.and_then(Value::as_f64);
        if let Some((value, truth)) = answer.value.as_f64().zip(truth) {
            self.squared_error.add((value - truth).powi(2));
            self.squared_truth.add(truth.powi(2));
        }
        let bounds = answer.bounds.as_ref().map(|ends| ends.each_ref().map(Value::as_f64));
        if let Some([Some(low), Some(high)]) = bounds {
            self.half_width.add((high - low) / 2.0);
            truth.into_iter().for_each(|truth| self.held.add((low..=high).contains(&truth).into()));
        }
    }

    /// The root of the mean squared error, if any answer was a number with a truth.
    pub fn rms(&self) -> Option<f64> {
        self.squared_error.value().map(f64::sqrt)
    }

    /// The same as a share of the truth's, unless there was an error and the truth was always 0.
    pub fn relative(&self) -> Option<f64> {
        let (error, truth) = (self.rms()?, self.squared_truth.value()?.sqrt());
        if error == 0.0 { Some(0.0) } else { (truth > 0.0).then(|| error / truth) }
    }
}
