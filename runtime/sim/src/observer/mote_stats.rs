//! Each mote's share of an epoch's statistics.

use std::collections::BTreeMap;

use motesql_runtime::{Micros, NodeId, QueryId};

use crate::mote::RadioTotals;

/// What one mote did in an epoch. Those of all motes add up to its [`EpochStats`](super::EpochStats).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MoteStats {
    /// The mote.
    pub id: NodeId,
    /// Whether it is a root, which has mains power.
    pub is_root: bool,
    /// Whether it has not been killed.
    pub is_live: bool,
    /// Whether its synopses reached the station, in every page.
    pub is_in_answer: bool,
    /// The frames that it sent.
    pub frames: u64,
    /// How long its radio was sending or listening.
    pub radio_on: Micros,
    /// The energy that its radio drew, in microjoules.
    pub energy_uj: u64,
    /// All that it drew, with its sensors and its sleep.
    pub drawn_joules: f64,
}

/// The share of the time for which motes' radios were on, from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DutyCycle {
    /// On average.
    pub mean: f64,
    /// On the busiest mote.
    pub max: f64,
}

/// How a mote stands, and what it has done since the simulation began.
pub(crate) struct MoteCounters {
    pub id: NodeId,
    pub is_root: bool,
    pub is_live: bool,
    pub radio: RadioTotals,
    pub drawn_joules: f64,
}

/// Every mote's totals when each query's last epoch ended.
#[derive(Default)]
pub(crate) struct MoteAccounts {
    /// A query that has had no epoch counts from the last of any other, as its `EpochStats` do.
    at_last_close: Checkpoint,
    by_query: BTreeMap<QueryId, Checkpoint>,
    /// Those of the epoch that ended last.
    pub latest: Vec<MoteStats>,
}

/// All motes' counters as they stood when an epoch ended.
#[derive(Clone, Default)]
struct Checkpoint {
    at: Micros,
    /// Each mote's radio, and all its joules.
    motes: Vec<(RadioTotals, f64)>,
}

impl DutyCycle {
    /// The mean and the greatest of some motes' duty cycles, if there are any.
    pub fn of(motes: impl Iterator<Item = f64>) -> Option<Self> {
        let (count, sum, max) = motes
            .fold((0u32, 0.0, 0.0), |(count, sum, max), one| (count + 1, sum + one, one.max(max)));
        (count > 0).then(|| Self { mean: sum / f64::from(count), max })
    }
}

impl MoteAccounts {
    /// Follows `query`, if it is new.
    pub fn open(&mut self, query: QueryId) {
        self.by_query.entry(query).or_insert_with(|| self.at_last_close.clone());
    }

    pub fn forget(&mut self, query: QueryId) {
        self.by_query.remove(&query);
    }

    /// Ends an epoch of `query`, and gives the time that its statistics cover.
    pub fn close(
        &mut self,
        query: QueryId,
        now: Micros,
        motes: impl ExactSizeIterator<Item = MoteCounters>,
        contributors: &[usize],
    ) -> Micros {
        let checkpoint = self.by_query.entry(query).or_default();
        let span = now - std::mem::replace(&mut checkpoint.at, now);
        checkpoint.motes.resize(motes.len(), Default::default());
        let mut carried_nanojoules = 0;
        self.latest.clear();
        for (mote, earlier) in motes.zip(&mut checkpoint.motes) {
            let MoteCounters { id, is_root, is_live, radio, drawn_joules } = mote;
            let (before, joules_before) = std::mem::replace(earlier, (radio, drawn_joules));
            // What rounding takes from one mote goes to the next, so that the sum is right.
            let nanojoules = radio.nanojoules - before.nanojoules + carried_nanojoules;
            carried_nanojoules = nanojoules % 1000;
            self.latest.push(MoteStats {
                id,
                is_root,
                is_live,
                is_in_answer: false,
                frames: radio.frames - before.frames,
                radio_on: radio.time_on - before.time_on,
                energy_uj: (nanojoules / 1000).try_into().unwrap_or(u64::MAX),
                drawn_joules: drawn_joules - joules_before,
            });
        }
        contributors.iter().for_each(|&mote| self.latest[mote].is_in_answer = true);
        self.at_last_close.at = now;
        self.at_last_close.motes.clone_from(&checkpoint.motes);
        span
    }

    /// The duty cycle of the live motes on batteries, in the latest epoch, which covers `span`.
    pub fn duty_cycle(&self, span: Micros) -> Option<DutyCycle> {
        let motes = self.latest.iter().filter(|mote| mote.is_live && !mote.is_root);
        DutyCycle::of(motes.map(|mote| mote.radio_on.0 as f64 / span.0.max(1) as f64))
    }
}
