//! Turning a fused synopsis into an answer with its 95% interval, at the base station.

#[cfg(feature = "baselines")]
mod papers;
mod quantile;
mod quantized;
mod sampling;
mod total;

pub use self::quantized::SampleEstimator;
pub use self::sampling::Sampling;

/// A normal variable lies within this many standard deviations of its mean 95% of the time.
pub const Z_95: f64 = 1.959_964;

/// A value, and the interval that holds the true one 95% of the time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// The best single guess.
    pub value: f64,
    /// The lower end of the interval.
    pub low: f64,
    /// The upper end of the interval.
    pub high: f64,
}

impl Estimate {
    /// A value that is known for certain.
    pub fn exact(value: f64) -> Self {
        Self { value, low: value, high: value }
    }

    /// `self + factor × other`, for independent estimates. The margins on each side add in
    /// quadrature (Zou and Donner's MOVER), which keeps a skewed interval skewed.
    pub fn plus(self, factor: f64, other: Self) -> Self {
        let (down, up) = (other.value - other.low, other.high - other.value);
        let (down, up) = if factor < 0.0 { (up, down) } else { (down, up) };
        let value = self.value + factor * other.value;
        Self {
            value,
            low: value - (self.value - self.low).hypot(factor * down),
            high: value + (self.high - self.value).hypot(factor * up),
        }
    }

    /// `self / divisor`, for independent estimates and a positive divisor. As in Fieller's method,
    /// the interval holds each ratio `r` for which `self - r × divisor` may be zero.
    pub fn over(self, divisor: Self) -> Self {
        let value = self.value / divisor.value;
        let reach = (self.low.abs().max(self.high.abs()) / divisor.low + value.abs()) * 2.0;
        Self {
            value,
            low: falling_root(value - reach, value, |r| self.plus(-r, divisor).low),
            high: falling_root(value, value + reach, |r| self.plus(-r, divisor).high),
        }
    }

    /// The estimate of a rising `function` of the quantity.
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self { value: function(self.value), low: function(self.low), high: function(self.high) }
    }

    /// Narrows the estimate to what is known to be possible.
    pub fn clamp(self, min: f64, max: f64) -> Self {
        let [value, low, high] = [self.value, self.low, self.high].map(|x| x.clamp(min, max));
        Self { value, low, high }
    }
}

/// Where a falling function crosses zero between `low` and `high`, by bisection.
fn falling_root(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..60 {
        let middle = low.midpoint(high);
        if function(middle) > 0.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    low.midpoint(high)
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROUGH: Estimate = Estimate { value: 100.0, low: 97.0, high: 112.0 };

    #[test]
    fn a_difference_swaps_the_margins_of_what_is_taken_away() {
        let other = Estimate { value: 30.0, low: 25.0, high: 34.0 };
        assert_eq!(ROUGH.plus(-1.0, other), Estimate { value: 70.0, low: 65.0, high: 83.0 });
    }

    #[test]
    fn a_ratio_with_one_exact_side_divides_the_ends() {
        let quarter = ROUGH.over(Estimate::exact(4.0));
        assert!((quarter.low - 24.25).abs() < 1e-9 && (quarter.high - 28.0).abs() < 1e-9);
        let inverse = Estimate::exact(-1.0).over(ROUGH);
        assert!((inverse.low + 1.0 / 97.0).abs() < 1e-9);
        assert!((inverse.high + 1.0 / 112.0).abs() < 1e-9);
    }
}
