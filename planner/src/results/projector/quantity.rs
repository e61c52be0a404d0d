//! A number at the station: exact to its last digit, or with an interval.

use motesql_synopsis::Estimate;

use crate::{Answer, Decimal, Value};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Quantity {
    Exact(Decimal),
    /// An estimate; or, with an interval of no width, a number that is known to seven digits.
    Real(Estimate),
}

impl Quantity {
    /// `None` for a list, and for a number that no float holds.
    pub fn of(answer: &Answer) -> Option<Self> {
        if let Answer { value: Value::Number(number), bounds: None } = answer {
            return Some(Self::Exact(*number));
        }
        let value = answer.value.as_f64()?;
        let [low, high] = answer
            .bounds
            .as_ref()
            .map_or([Some(value); 2], |ends| ends.each_ref().map(Value::as_f64));
        Self::real(Estimate { value, low: low?, high: high? })
    }

    /// `None` if the estimate has no bounds.
    pub fn real(estimate: Estimate) -> Option<Self> {
        [estimate.value, estimate.low, estimate.high]
            .iter()
            .all(|end| end.is_finite())
            .then_some(Self::Real(estimate))
    }

    /// The sum of independent `parts`, each times its weight. Their margins add in quadrature.
    pub fn weighted_sum(parts: impl Iterator<Item = (f64, Self)>) -> Option<Self> {
        let parts: Vec<_> = parts.map(|(weight, part)| (weight, part.estimate())).collect();
        if let [(weight, only)] = parts[..] {
            return Self::real(Estimate::exact(0.0).plus(weight, only));
        }
        // However skewed each is, their sum is nearly normal.
        let margin = parts
            .iter()
            .map(|(weight, part)| weight * (part.high - part.low) / 2.0)
            .fold(0.0, f64::hypot);
        let value = parts.iter().map(|(weight, part)| weight * part.value).sum();
        Self::real(Estimate { value, low: value - margin, high: value + margin })
    }

    pub fn whole(units: i128) -> Self {
        Self::Exact(Decimal::new(units, 0))
    }

    pub fn estimate(self) -> Estimate {
        match self {
            Self::Exact(number) => {
                Estimate::exact(number.units as f64 / 10f64.powi(number.decimals.into()))
            }
            Self::Real(estimate) => estimate,
        }
    }

    /// Whether a condition holds. One on estimates goes by the best guess.
    pub fn is_true(self) -> bool {
        self.estimate().value != 0.0
    }

    pub fn answer(self) -> Answer {
        match self {
            Self::Exact(number) => Answer::exact(Value::Number(number.tidied())),
            Self::Real(estimate) => Answer::real(estimate),
        }
    }
}
