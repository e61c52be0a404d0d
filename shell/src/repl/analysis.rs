//! EXPLAIN ANALYZE: what a query did, beside what its plan expected.

use motesql_planner::{QueryPlan, Value, roughly};
use motesql_runtime::Micros;
use motesql_station::{EpochResult, Network, as_duration};

use crate::output::Listing;

pub(super) struct Analysis {
    /// The plan's aspects, the columns first.
    lines: Vec<[String; 2]>,
    columns: Vec<Errors>,
    battery_joules: f64,
    epochs: u32,
    rows: usize,
    /// Each of these adds up a figure for each live mote, over the epochs that have one.
    share_heard: Mean,
    frames: Mean,
    bytes: Mean,
    samples: Mean,
    /// What each simulated mote had drawn after the first epoch, and after the latest.
    drawn: Vec<(Micros, Vec<f64>)>,
}

/// How one column's answers fared.
#[derive(Clone, Default)]
struct Errors {
    squared_error: Mean,
    squared_truth: Mean,
    half_width: Mean,
    held: Mean,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: u32,
}

impl Analysis {
    pub fn new(plan: &QueryPlan) -> Self {
        let none = Mean::default();
        Self {
            lines: plan.explain(),
            columns: vec![Errors::default(); plan.names().len()],
            battery_joules: plan.battery_joules(),
            epochs: 0,
            rows: 0,
            share_heard: none,
            frames: none,
            bytes: none,
            samples: none,
            drawn: Vec::new(),
        }
    }

    pub fn note(&mut self, result: &EpochResult, network: &mut Network) {
        (self.epochs, self.rows) = (self.epochs + 1, self.rows + result.rows.len());
        for row in &result.rows {
            for (index, (errors, answer)) in self.columns.iter_mut().zip(&row.answers).enumerate() {
                let Some(answer) = answer else { continue };
                let truth = row.truth.as_ref().and_then(|truth| truth[index].as_ref()?.as_f64());
                let bounds = answer.bounds.as_ref().map(|ends| ends.each_ref().map(Value::as_f64));
                errors.note(
                    answer.value.as_f64(),
                    bounds.and_then(|[low, high]| low.zip(high)),
                    truth,
                );
            }
        }
        let Some((stats, simulator)) = result.stats.zip(network.simulator()) else {
            let coverage =
                result.outcome.coverage.and_then(|coverage| coverage.heard.zip(coverage.deployed));
            return coverage
                .into_iter()
                .for_each(|(heard, all)| self.share_heard.add(f64::from(heard) / f64::from(all)));
        };
        let each = |total: u64| total as f64 / stats.live as f64;
        self.share_heard.add(each(stats.contributing));
        // The first epoch's costs include the flood.
        if self.epochs > 1 {
            self.frames.add(each(stats.frames));
            self.bytes.add(each(stats.bytes));
            self.samples.add(each(stats.samples));
        }
        self.drawn.truncate(1);
        self.drawn
            .push((simulator.now(), simulator.drawn_joules().map(|(_, joules)| joules).collect()));
    }

    pub fn listing(self) -> Listing {
        let of_columns =
            self.columns.iter().map(Errors::in_words).map(Some).chain(std::iter::repeat(None));
        let line = |([aspect, plan], of_column): (&[String; 2], Option<String>)| {
            [
                aspect.clone(),
                plan.clone(),
                of_column.or_else(|| self.measured(aspect)).unwrap_or_default(),
            ]
        };
        let heard = self.share_heard.value().map(|share| {
            ["motes".into(), String::new(), format!("{:.1}% in the answers", 100.0 * share)]
        });
        Listing::new(
            ["aspect", "plan", "measured"],
            self.lines.iter().zip(of_columns).map(line).chain(heard),
        )
    }

    fn measured(&self, aspect: &str) -> Option<String> {
        // The busiest mote's and the middle one's joules, and the seconds in which they drew those.
        let drawn = || {
            let [(start, before), (end, after)] = &self.drawn[..] else { return None };
            let mut joules: Vec<_> =
                after.iter().zip(before).map(|(after, before)| after - before).collect();
            joules.sort_by(f64::total_cmp);
            Some((
                [*joules.last()?, joules[joules.len() / 2]],
                as_duration(*end - *start).as_secs_f64(),
            ))
        };
        Some(match aspect {
            "epoch" => format!("{} epochs, {} rows", self.epochs, self.rows),
            "sensors" => format!("{:.2} readings a mote an epoch", self.samples.value()?),
            "frames" => format!(
                "{:.2} on average, and {:.0} bytes",
                self.frames.value()?,
                self.bytes.value()?
            ),
            "energy" => {
                let [most, middle] =
                    drawn()?.0.map(|joules| 1000.0 * joules / f64::from(self.epochs - 1));
                format!("{most:.2} mJ, and {middle:.2} on the median mote")
            }
            "battery" => {
                let (joules, seconds) = drawn()?;
                let [least, middle] =
                    joules.map(|joules| roughly(self.battery_joules * seconds / joules));
                format!("{least} at that rate, and {middle} on the median mote")
            }
            _ => return None,
        })
    }
}

impl Errors {
    fn note(&mut self, value: Option<f64>, bounds: Option<(f64, f64)>, truth: Option<f64>) {
        if let Some((value, truth)) = value.zip(truth) {
            self.squared_error.add((value - truth).powi(2));
            self.squared_truth.add(truth.powi(2));
        }
        if let Some((low, high)) = bounds {
            self.half_width.add((high - low) / 2.0);
            truth.into_iter().for_each(|truth| self.held.add((low..=high).contains(&truth).into()));
        }
    }

    /// The truth is over all live motes, so lost ones count as error.
    fn in_words(&self) -> String {
        let error =
            self.squared_error.value().zip(self.squared_truth.value()).map(|(error, truth)| {
                match error {
                    0.0 => "no error".into(),
                    _ if truth == 0.0 => format!("RMS error {}", digits(error.sqrt())),
                    _ => format!(
                        "RMS error {} ({}% of the truth)",
                        digits(error.sqrt()),
                        digits(100.0 * (error / truth).sqrt())
                    ),
                }
            });
        let width = self.half_width.value().map(|half| format!("intervals of ±{}", digits(half)));
        let held =
            self.held.value().map(|_| format!("{} of {} held it", self.held.sum, self.held.count));
        Vec::from_iter([error, width, held].into_iter().flatten()).join("; ")
    }
}

impl Mean {
    fn add(&mut self, value: f64) {
        (self.sum, self.count) = (self.sum + value, self.count + 1);
    }

    fn value(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / f64::from(self.count))
    }
}

/// To two digits, or else whole.
fn digits(value: f64) -> String {
    format!("{value:.*}", (1.0 - value.log10().floor()).clamp(0.0, 12.0) as usize)
}
