//! Totals of what the network has spent, and the queries whose contributors are tracked.

use motesql_runtime::{QueryId, Report};

use super::EpochStats;
use super::contributors::ContributorTracker;

#[derive(Default)]
pub(crate) struct Statistics {
    pub totals: Totals,
    /// One for each of `queries`.
    pub trackers: Vec<ContributorTracker>,
    /// Each with the totals when its last epoch ended, or else when the last of any other did.
    queries: Vec<(QueryId, Totals)>,
    at_last_close: Totals,
}

/// What the network has spent since the simulation began.
#[derive(Clone, Copy, Default)]
pub(crate) struct Totals {
    frames: u64,
    bytes: u64,
    pub radio_nanojoules: u128,
    pub samples: u64,
    pub sensing_nanojoules: u64,
    pub actions: u64,
}

impl Statistics {
    /// The place of `query` among those followed, which it joins if it is new.
    pub fn index_of(&mut self, query: QueryId) -> usize {
        self.queries.iter().position(|&(id, _)| id == query).unwrap_or_else(|| {
            self.queries.push((query, self.at_last_close));
            self.trackers.push(ContributorTracker::default());
            self.trackers.len() - 1
        })
    }

    pub fn forget(&mut self, query: QueryId) {
        let index = self.index_of(query);
        self.queries.remove(index);
        self.trackers.remove(index);
    }

    /// The tracker that `report` belongs in, if any.
    pub fn tracker_of(&self, report: Report) -> Option<usize> {
        let index = self.queries.iter().position(|(id, _)| id.short_id() == report.query)?;
        (self.trackers[index].epoch == Some(report.epoch)).then_some(index)
    }

    pub fn count_frame(&mut self, bytes: usize) {
        self.totals.frames += 1;
        self.totals.bytes += bytes as u64;
    }

    /// What was spent since the last call for the query at `index`.
    pub fn close(&mut self, index: usize) -> EpochStats {
        let (now, before) =
            (self.totals, std::mem::replace(&mut self.queries[index].1, self.totals));
        self.at_last_close = now;
        EpochStats {
            frames: now.frames - before.frames,
            bytes: now.bytes - before.bytes,
            energy_uj: ((now.radio_nanojoules - before.radio_nanojoules) / 1000)
                .try_into()
                .unwrap_or(u64::MAX),
            samples: now.samples - before.samples,
            sensing_uj: (now.sensing_nanojoules - before.sensing_nanojoules) / 1000,
            actions: now.actions - before.actions,
            ..EpochStats::default()
        }
    }
}
