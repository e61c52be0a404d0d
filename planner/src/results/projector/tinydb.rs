//! TinyDB's DELTA and TREND, which pick the values of a series that are worth a row.

use motesql_query::ast::Number;
use motesql_runtime::Epoch;

use super::Quantity;
use crate::types::as_f64;

/// Differences of decimals are compared as floats, which can miss a threshold by this much.
const SLACK: f64 = 1e-9;

/// What either remembers, from the first value on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Picker {
    /// The value that was last given, and when.
    given: (Epoch, Quantity),
    /// The value that may be given next: the farthest from the last, or the extreme of the run.
    candidate: Quantity,
    /// For how many epochs the values have been rising, or falling if that is negative.
    run: i64,
}

impl Picker {
    /// A picker that has given its `first` value.
    pub fn new(epoch: Epoch, first: Quantity) -> Self {
        Self { given: (epoch, first), candidate: first, run: 0 }
    }

    /// See [`Temporal::Deviation`](crate::expr::Temporal::Deviation).
    pub fn deviation(
        &mut self,
        epoch: Epoch,
        value: Quantity,
        window: u32,
        threshold: Number,
    ) -> Option<Quantity> {
        let distance = |value| difference(value, self.given.1).abs();
        let is_far = threshold.units > 0 && distance(value) >= as_f64(threshold) - SLACK;
        if is_far || distance(value) > distance(self.candidate) {
            self.candidate = value;
        }
        (is_far || self.is_due(epoch, window)).then(|| self.give(epoch, self.candidate))
    }

    /// See [`Temporal::TurningPoint`](crate::expr::Temporal::TurningPoint).
    pub fn turning_point(
        &mut self,
        epoch: Epoch,
        value: Quantity,
        [window, run]: [u32; 2],
        threshold: Number,
    ) -> Option<Quantity> {
        let (direction, extreme) = (if self.run < 0 { -1 } else { 1 }, self.candidate);
        let advance = direction as f64 * difference(value, extreme);
        let has_turned = -advance > as_f64(threshold) + SLACK;
        let is_notable = has_turned && self.run.abs() >= run.into();
        self.run = if has_turned { -direction } else { self.run + direction };
        if has_turned || advance > 0.0 {
            self.candidate = value;
        }
        let picked =
            if is_notable { Some(extreme) } else { self.is_due(epoch, window).then_some(value) };
        picked.map(|value| self.give(epoch, value))
    }

    fn is_due(&self, epoch: Epoch, window: u32) -> bool {
        window > 0 && epoch.0 - self.given.0.0 >= window
    }

    fn give(&mut self, epoch: Epoch, value: Quantity) -> Quantity {
        self.given = (epoch, value);
        value
    }
}

fn difference(a: Quantity, b: Quantity) -> f64 {
    a.estimate().value - b.estimate().value
}
