//! What a trial saw, and the scores that most experiments take from it.

use motesql_planner::Value;
use motesql_runtime::Ring;
use motesql_sim::EpochStats;
use motesql_station::Row;

use super::capture::Traffic;
use super::measure::{
    ANSWER, BYTES, ENERGY, FRAMES, MEAN_ERROR, MEAN_RING, RING_ONE, RMS_ERROR, SHARE, Score, mean,
    rms,
};
use crate::measurement::QueryTotals;

/// The epochs after the warm-up.
pub(super) struct Run {
    pub rows: Vec<Row>,
    /// Empty unless the trial was captured.
    pub traffic: Traffic,
    /// Of the motes that ran the query, as it ended.
    pub rings: Vec<Ring>,
    /// What each mote spent.
    pub measured: QueryTotals,
}

impl Run {
    pub fn stats(&self) -> impl Iterator<Item = EpochStats> + Clone {
        self.rows.iter().filter_map(|row| row.stats)
    }

    /// The first column in each epoch. `None` is NULL.
    pub fn answers(&self) -> impl Iterator<Item = Option<&Value>> + Clone {
        self.rows.iter().map(|row| row.answers[0].as_ref().map(|answer| &answer.value))
    }

    /// The same for a count or sum, where NULL means that nothing arrived.
    pub fn totals(&self) -> impl Iterator<Item = f64> + Clone {
        self.answers().map(|answer| answer.and_then(Value::as_f64).unwrap_or(0.0))
    }

    /// By how much of the true total each epoch's is too high.
    pub fn errors(&self) -> impl Iterator<Item = f64> + Clone {
        let truth = |row: &Row| row.truth.as_ref()?[0].as_ref()?.as_f64();
        self.totals()
            .zip(&self.rows)
            .filter_map(move |(total, row)| Some(total / truth(row)? - 1.0))
    }

    /// The mean of a statistic for each live mote.
    pub fn per_mote(&self, statistic: impl Fn(EpochStats) -> u64) -> f64 {
        mean(self.stats().map(|stats| statistic(stats) as f64 / stats.live as f64))
    }

    /// Who got through and at what cost, whatever the query.
    pub fn network_scores(&self) -> Vec<Score> {
        vec![
            SHARE.of(self.per_mote(|stats| stats.contributing)),
            FRAMES.of(self.per_mote(|stats| stats.frames)),
            BYTES.of(self.per_mote(|stats| stats.bytes)),
            ENERGY.of(self.per_mote(|stats| stats.energy_uj) / 1000.0),
            MEAN_RING.of(mean(self.rings.iter().map(|ring| ring.0.into()))),
            RING_ONE.of(self.rings.iter().filter(|&&ring| ring == Ring(1)).count() as f64),
        ]
    }

    /// The usual scores, and how good a count or sum was.
    pub fn total_scores(&self) -> Vec<Score> {
        let mut scores = self.network_scores();
        scores.extend([
            ANSWER.of(1.0 + mean(self.errors())),
            MEAN_ERROR.of(mean(self.errors().map(f64::abs))),
            RMS_ERROR.of(rms(self.errors())),
        ]);
        scores
    }
}
