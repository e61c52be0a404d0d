//! What a query achieved and cost over many epochs, for EXPLAIN ANALYZE and `motesql compare`.

mod errors;
mod motes;

use motesql_planner::QueryPlan;
use motesql_sim::DutyCycle;
use motesql_station::EpochResult;

pub(crate) use self::errors::ColumnErrors;
pub(crate) use self::motes::MoteTotals;

/// A simulated query that has no end is measured for this many epochs, the start-up included.
pub(crate) const EPOCHS_MEASURED: u32 = 160;

/// Motes listen more until they have found their places in the rings, which takes about so long.
pub(crate) const START_UP_EPOCHS: u32 = 40;

/// What a query achieved and cost, summed apart for its start-up and its steady state.
pub(crate) struct QueryTotals {
    pub start_up: Phase,
    pub steady: Phase,
    start_up_epochs: u32,
    battery_joules: f64,
}

/// The sums of some epochs that follow one another.
#[derive(Clone, Default)]
pub(crate) struct Phase {
    pub epochs: u32,
    pub rows: usize,
    pub columns: Vec<ColumnErrors>,
    /// The share of the live motes that are in the answer.
    pub share: Mean,
    /// Each of these three is for one mote in one epoch.
    pub frames: Mean,
    pub bytes: Mean,
    pub samples: Mean,
    pub latency_seconds: Mean,
    /// The totals of each simulated mote, in the order of their ids.
    pub motes: Vec<MoteTotals>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Mean {
    pub sum: f64,
    pub count: u32,
}

/// The start-up of a run of so many `epochs`: never more than half, unless there is only one.
pub(crate) fn start_up_of(epochs: u32) -> u32 {
    (epochs / 2).clamp(1, START_UP_EPOCHS)
}

impl QueryTotals {
    pub fn new(plan: &QueryPlan, start_up_epochs: u32) -> Self {
        let columns = vec![ColumnErrors::default(); plan.names().len()];
        let none = Phase { columns, ..Phase::default() };
        let battery_joules = plan.battery_joules();
        Self { start_up: none.clone(), steady: none, start_up_epochs, battery_joules }
    }

    pub fn add(&mut self, result: &EpochResult) {
        let is_starting = self.start_up.epochs < self.start_up_epochs;
        if is_starting { &mut self.start_up } else { &mut self.steady }.add(result);
    }

    /// The seconds that each battery lasts, with its mote, the shortest first. What the run has left
    /// of a battery is drawn at the steady rate.
    pub fn battery_lives(&self) -> Vec<(f64, &MoteTotals)> {
        let mut lives = Vec::new();
        for (index, mote) in self.steady.motes.iter().enumerate().filter(|(_, mote)| !mote.is_root)
        {
            let early = self.start_up.motes.get(index);
            let [seconds, joules] = early.map_or([0.0; 2], |early| [early.seconds, early.joules]);
            let left = self.battery_joules - joules - mote.joules;
            match mote.watts() {
                Some(watts) => lives.push((seconds + mote.seconds + left.max(0.0) / watts, mote)),
                None if left <= 0.0 => lives.push((seconds, mote)),
                // It was killed.
                None => {}
            }
        }
        lives.sort_by(|a, b| a.0.total_cmp(&b.0));
        lives
    }
}

impl Phase {
    fn add(&mut self, result: &EpochResult) {
        (self.epochs, self.rows) = (self.epochs + 1, self.rows + result.rows.len());
        for row in &result.rows {
            for (index, (errors, answer)) in self.columns.iter_mut().zip(&row.answers).enumerate() {
                let truth = row.truth.as_ref().and_then(|truth| truth[index].as_ref());
                answer.iter().for_each(|answer| errors.add(answer, truth));
            }
        }
        let Some(stats) = result.stats else {
            let coverage = result.outcome.coverage;
            if let Some((heard, all)) = coverage.and_then(|some| some.heard.zip(some.deployed)) {
                self.share.add(f64::from(heard) / f64::from(all));
            }
            return;
        };
        let each = |total: u64| total as f64 / stats.live.max(1) as f64;
        self.share.add(each(stats.contributing));
        self.frames.add(each(stats.frames));
        self.bytes.add(each(stats.bytes));
        self.samples.add(each(stats.samples));
        self.latency_seconds.add(stats.latency.0 as f64 / 1e6);
        if self.motes.is_empty() {
            self.motes = result.motes.iter().map(MoteTotals::new).collect();
        }
        for (totals, report) in self.motes.iter_mut().zip(&result.motes) {
            totals.add(&report.stats, stats.span);
        }
    }

    /// The duty cycle of the motes on batteries, each over the whole phase.
    pub fn duty_cycle(&self) -> Option<DutyCycle> {
        DutyCycle::of(self.ranked(MoteTotals::duty_cycle).into_iter().map(|(duty, _)| duty))
    }

    /// The motes on batteries that were live at any time, each with a figure of its own, the
    /// greatest first.
    pub fn ranked(&self, figure: fn(&MoteTotals) -> Option<f64>) -> Vec<(f64, &MoteTotals)> {
        let motes = self.motes.iter().filter(|mote| !mote.is_root);
        let mut ranked = Vec::from_iter(motes.filter_map(|mote| Some((figure(mote)?, mote))));
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked
    }
}

impl Mean {
    pub fn add(&mut self, value: f64) {
        (self.sum, self.count) = (self.sum + value, self.count + 1);
    }

    pub fn value(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / f64::from(self.count))
    }
}
