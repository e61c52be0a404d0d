//! The quantities that experiments set and measure, and the statistics of their values.

use std::fmt;

pub(super) const SHARE: Measure = Measure::percent("share", "motes in the answer");
pub(super) const ANSWER: Measure = Measure::percent("answer", "mean answer over the true one");
pub(super) const MEAN_ERROR: Measure = Measure::percent("mean_error", "mean absolute error");
pub(super) const RMS_ERROR: Measure = Measure::percent("rms_error", "RMS error").pooled_as_rms();
pub(super) const FRAMES: Measure = Measure::number("frames", "frames per mote and epoch", 2);
pub(super) const BYTES: Measure = Measure::number("bytes", "bytes per mote and epoch", 1);
pub(super) const ENERGY: Measure = Measure::number("energy_mj", "mJ per mote and epoch", 2);
pub(super) const MEAN_RING: Measure = Measure::number("mean_ring", "mean ring", 2);
pub(super) const RING_ONE: Measure = Measure::number("ring_one", "motes in ring 1", 0);

pub(super) const LINK_LOSS: Measure = Measure::percent("link_loss", "link loss");
pub(super) const MOTES: Measure = Measure::number("motes", "motes", 0);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Measure {
    /// In the CSV, where a percentage is a fraction of 1.
    pub name: &'static str,
    /// For people, with the unit unless that is percent.
    pub title: &'static str,
    pub is_percent: bool,
    decimals: usize,
    /// Whether the values of several seeds are pooled by their squares.
    is_rms: bool,
}

/// What one trial found.
pub(super) struct Score {
    pub measure: Measure,
    /// Where it belongs, if the trial covers many values of the sweep's setting.
    pub x: Option<f64>,
    pub value: f64,
}

/// A measure over all seeds.
#[derive(Clone, Copy)]
pub(super) struct Pooled {
    measure: Measure,
    pub value: f64,
    /// From the scatter between seeds, if there are several.
    pub standard_error: Option<f64>,
}

impl Measure {
    pub const fn number(name: &'static str, title: &'static str, decimals: usize) -> Self {
        Self { name, title, is_percent: false, decimals, is_rms: false }
    }

    pub const fn percent(name: &'static str, title: &'static str) -> Self {
        Self { is_percent: true, ..Self::number(name, title, 1) }
    }

    pub const fn pooled_as_rms(self) -> Self {
        Self { is_rms: true, ..self }
    }

    pub const fn with_decimals(self, decimals: usize) -> Self {
        Self { decimals, ..self }
    }

    pub fn of(self, value: f64) -> Score {
        Score { measure: self, x: None, value }
    }

    pub fn at(self, x: f64, value: f64) -> Score {
        Score { measure: self, x: Some(x), value }
    }

    /// `value` in the unit that people see.
    pub fn scaled(self, value: f64) -> f64 {
        if self.is_percent { 100.0 * value } else { value }
    }

    /// A measured value, to the measure's decimals.
    pub fn show(self, value: f64) -> String {
        self.digits(value) + self.sign()
    }

    /// The same without a percent sign.
    pub fn digits(self, value: f64) -> String {
        let digits = format!("{:.*}", self.decimals, self.scaled(value));
        // What rounds to zero has no sign.
        if digits.parse() == Ok(0.0) { digits.replace('-', "") } else { digits }
    }

    /// A value that was set or published, with no more digits than it has.
    pub fn show_exact(self, value: f64) -> String {
        format!("{}{}", tidy(self.scaled(value)), self.sign())
    }

    pub fn pool(self, by_seed: &[f64]) -> Pooled {
        let terms = by_seed.iter().map(|&value| if self.is_rms { value * value } else { value });
        let middle = mean(terms.clone());
        let error = (by_seed.len() > 1)
            .then(|| rms(terms.map(|term| term - middle)) / (by_seed.len() as f64 - 1.0).sqrt());
        let value = if self.is_rms { middle.sqrt() } else { middle };
        // A root changes by half as much, in proportion, as its square.
        let slope = if self.is_rms && value > 0.0 { 0.5 / value } else { 1.0 };
        Pooled { measure: self, value, standard_error: error.map(|error| slope * error) }
    }

    fn sign(self) -> &'static str {
        if self.is_percent { "%" } else { "" }
    }
}

impl fmt::Display for Pooled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { measure, value, standard_error } = *self;
        write!(f, "{}", measure.show(value))?;
        let last_digit = 10f64.powi(-(measure.decimals as i32));
        match standard_error.map(|error| measure.scaled(error)) {
            Some(error) if error >= last_digit / 2.0 => {
                write!(f, " ± {error:.*}", measure.decimals)
            }
            _ => Ok(()),
        }
    }
}

pub(super) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, n), value| (sum + value, n + 1.0));
    sum / count
}

pub(super) fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(|value| value * value)).sqrt()
}

/// `value` to six places, so that it prints without the noise of binary fractions.
pub(super) fn tidy(value: f64) -> f64 {
    (value * 1e6).round() / 1e6 + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seeds_are_pooled_with_their_standard_error() {
        assert_eq!(SHARE.pool(&[0.2, 0.4]).to_string(), "30.0% ± 10.0");
        assert_eq!(SHARE.pool(&[0.2]).to_string(), "20.0%");
        assert_eq!(RMS_ERROR.pool(&[0.1, 0.7]).to_string(), "50.0% ± 24.0");
        assert_eq!(RMS_ERROR.pool(&[0.0, 0.0]).to_string(), "0.0%");
    }
}
