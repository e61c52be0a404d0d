//! The figures that a comparison takes of each run, and their intervals over the seeds.

use super::options::Ranking;
use crate::experiments::measure::{Measure, Pooled};
use crate::measurement::{ColumnErrors, QueryTotals};

const SECONDS_A_DAY: f64 = 86_400.0;

pub(super) const SHARE: Measure =
    Measure::percent("share_percent", "motes in the answer").with_decimals(2);
pub(super) const ERROR: Measure = Measure::percent("error_percent", "RMS error").with_decimals(2);

/// In the order of [`Ranking`].
pub(super) const MEASURES: [Measure; 6] = [
    SHARE,
    ERROR,
    Measure::percent("duty_percent", "mean duty cycle").with_decimals(3),
    Measure::percent("max_duty_percent", "worst duty cycle").with_decimals(3),
    Measure::number("latency_s", "latency (s)", 2),
    Measure::number("battery_days", "first empty battery (days)", 1),
];

/// One value for each of the [`MEASURES`], where there is one.
pub(super) type Figures<T> = [Option<T>; MEASURES.len()];

/// A mean over seeds.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub mean: f64,
    /// Half of its 95% interval, if there are several seeds.
    pub margin: Option<f64>,
}

/// The figures of a run's steady state. The error is that of the column with the greatest.
pub(super) fn of_run(totals: &QueryTotals) -> Figures<f64> {
    let (steady, duty) = (&totals.steady, totals.steady.duty_cycle());
    [
        steady.share.value(),
        steady.columns.iter().filter_map(ColumnErrors::relative).reduce(f64::max),
        duty.map(|duty| duty.mean),
        duty.map(|duty| duty.max),
        steady.latency_seconds.value(),
        totals.battery_lives().first().map(|(seconds, _)| seconds / SECONDS_A_DAY),
    ]
}

/// Pools each figure over the `runs` that have it.
pub(super) fn pool(runs: &[Figures<f64>]) -> Figures<Estimate> {
    std::array::from_fn(|index| {
        let values = Vec::from_iter(runs.iter().filter_map(|run| run[index]));
        let freedom = values.len().checked_sub(1)?;
        let Pooled { value, standard_error, .. } = MEASURES[index].pool(&values);
        Some(Estimate { mean: value, margin: standard_error.map(|error| student(freedom) * error) })
    })
}

impl Ranking {
    /// The lower, the better. A tie goes to the battery that lasts longer.
    pub fn key(self, figures: &Figures<Estimate>) -> [f64; 2] {
        [self, Self::Battery].map(|figure| {
            let sign = if matches!(figure, Self::Share | Self::Battery) { -1.0 } else { 1.0 };
            figures[figure as usize].map_or(f64::INFINITY, |estimate| sign * estimate.mean)
        })
    }
}

/// The 97.5th percentile of Student's t. Past the table, Fisher's series is within 0.2%.
fn student(freedom: usize) -> f64 {
    const FIRST: [f64; 6] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447];
    let series = |n: f64| 1.96 + 2.372 / n + 2.823 / n.powi(2) + 2.556 / n.powi(3);
    FIRST.get(freedom - 1).copied().unwrap_or_else(|| series(freedom as f64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_are_students() {
        for (freedom, published) in [(1, 12.706), (7, 2.365), (9, 2.262), (30, 2.042), (120, 1.980)]
        {
            assert!((student(freedom) - published).abs() < 0.002, "{freedom}");
        }
    }
}
