//! Each mote's share of an epoch's statistics.

use std::collections::BTreeMap;

use motesql_runtime::{Micros, NodeId, QueryId};

use crate::mote::RadioTotals;

/// What one mote did in an epoch. Those of all motes add up to its [`EpochStats`](super::EpochStats).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MoteStats {
    /// The mote.
    pub id: NodeId,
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
}

/// Every mote's totals when each query's last epoch ended.
#[derive(Default)]
pub(crate) struct MoteAccounts {
    /// A query that has had no epoch counts from the last of any other, as its `EpochStats` do.
    at_last_close: Vec<RadioTotals>,
    by_query: BTreeMap<QueryId, Vec<RadioTotals>>,
    /// Those of the epoch that ended last.
    pub latest: Vec<MoteStats>,
}

impl MoteAccounts {
    /// Follows `query`, if it is new.
    pub fn open(&mut self, query: QueryId) {
        self.by_query.entry(query).or_insert_with(|| self.at_last_close.clone());
    }

    pub fn forget(&mut self, query: QueryId) {
        self.by_query.remove(&query);
    }

    /// Ends an epoch of `query`. Each of the `motes` is its id, whether it lives, and its totals.
    pub fn close(
        &mut self,
        query: QueryId,
        motes: impl Iterator<Item = (NodeId, bool, RadioTotals)>,
        contributors: &[usize],
    ) {
        let earlier = self.by_query.remove(&query).unwrap_or_default();
        let (mut totals, mut carried_nanojoules) = (Vec::new(), 0);
        self.latest.clear();
        for (index, (id, is_live, now)) in motes.enumerate() {
            let before = earlier.get(index).copied().unwrap_or_default();
            // What rounding takes from one mote goes to the next, so that the sum is right.
            let nanojoules = now.nanojoules - before.nanojoules + carried_nanojoules;
            carried_nanojoules = nanojoules % 1000;
            self.latest.push(MoteStats {
                id,
                is_live,
                is_in_answer: false,
                frames: now.frames - before.frames,
                radio_on: now.time_on - before.time_on,
                energy_uj: (nanojoules / 1000).try_into().unwrap_or(u64::MAX),
            });
            totals.push(now);
        }
        contributors.iter().for_each(|&mote| self.latest[mote].is_in_answer = true);
        self.at_last_close.clone_from(&totals);
        self.by_query.insert(query, totals);
    }
}
