//! What one simulated mote did over many epochs.

use motesql_query::printable;
use motesql_runtime::Micros;
use motesql_sim::MoteStats;
use motesql_station::{MoteReport, as_duration};

use super::Mean;

/// One mote's sums over the epochs in which it was live.
#[derive(Clone, Default)]
pub(crate) struct MoteTotals {
    /// Its name, or else its id.
    pub name: String,
    pub is_root: bool,
    pub seconds: f64,
    pub joules: f64,
    radio_seconds: f64,
    missed: Mean,
}

impl MoteTotals {
    pub(super) fn new(MoteReport { name, stats, .. }: &MoteReport) -> Self {
        Self { name: printable(name), is_root: stats.is_root, ..Self::default() }
    }

    pub(super) fn add(&mut self, stats: &MoteStats, span: Micros) {
        if stats.is_live {
            self.seconds += as_duration(span).as_secs_f64();
            self.radio_seconds += as_duration(stats.radio_on).as_secs_f64();
            self.joules += stats.drawn_joules;
            self.missed.add((!stats.is_in_answer).into());
        }
    }

    pub fn duty_cycle(&self) -> Option<f64> {
        self.per_second(self.radio_seconds)
    }

    pub fn watts(&self) -> Option<f64> {
        self.per_second(self.joules)
    }

    pub fn joules_an_epoch(&self) -> Option<f64> {
        (self.missed.count > 0).then(|| self.joules / f64::from(self.missed.count))
    }

    /// The share of the answers that lacked it.
    pub fn share_missed(&self) -> Option<f64> {
        self.missed.value()
    }

    fn per_second(&self, total: f64) -> Option<f64> {
        (self.seconds > 0.0).then(|| total / self.seconds)
    }
}
