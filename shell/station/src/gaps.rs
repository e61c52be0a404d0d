//! The rows that a query with BACKFILL lacks.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use motesql_runtime::{Epoch, EpochRun, NodeId};
use serde::{Deserialize, Serialize};

/// For each mote, the epochs in which it was not heard. A history keeps this as JSON.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Gaps {
    /// The first epoch that is not accounted for.
    next_epoch: u32,
    /// In ascending order.
    by_mote: BTreeMap<NodeId, Vec<Range<u32>>>,
}

impl Gaps {
    /// Notes who of the `listed` and the known motes was `heard` in `epoch`; those are in order. Nobody was
    /// in any epochs that have been skipped.
    pub(crate) fn add(&mut self, Epoch(epoch): Epoch, listed: &[NodeId], heard: &[NodeId]) {
        for &id in listed.iter().chain(heard) {
            let earlier = Some(0..self.next_epoch).filter(|range| !range.is_empty());
            self.by_mote.entry(id).or_insert_with(|| Vec::from_iter(earlier));
        }
        for (id, ranges) in &mut self.by_mote {
            let missed = self.next_epoch..epoch + u32::from(heard.binary_search(id).is_err());
            match ranges.last_mut() {
                _ if missed.is_empty() => {}
                Some(last) if last.end == missed.start => last.end = missed.end,
                _ => ranges.push(missed),
            }
        }
        self.next_epoch = epoch + 1;
    }

    /// Strikes one row out, and tells whether it was lacking.
    pub(crate) fn remove(&mut self, id: NodeId, Epoch(epoch): Epoch) -> bool {
        let Some(ranges) = self.by_mote.get_mut(&id) else { return false };
        let Some(index) = ranges.iter().position(|range| range.contains(&epoch)) else {
            return false;
        };
        let rest = [ranges[index].start..epoch, epoch + 1..ranges[index].end];
        ranges.splice(index..=index, rest.into_iter().filter(|range| !range.is_empty()));
        true
    }

    /// Strikes out the rows of `id` before `epoch`, and counts them.
    pub(crate) fn remove_before(&mut self, id: NodeId, Epoch(epoch): Epoch) -> usize {
        let before = self.count(&[id]);
        self.by_mote.entry(id).or_default().retain_mut(|range| {
            range.start = range.start.max(epoch);
            range.start < range.end
        });
        before - self.count(&[id])
    }

    /// The motes that any rows are lacking of.
    pub(crate) fn motes(&self) -> Vec<NodeId> {
        self.by_mote.iter().filter(|(_, ranges)| !ranges.is_empty()).map(|(&id, _)| id).collect()
    }

    /// The rows that are lacking of these `motes`.
    pub(crate) fn count(&self, motes: &[NodeId]) -> usize {
        self.ranges(motes).map(|range| range.len()).sum()
    }

    /// The epochs of those, from the oldest on, up to so many.
    pub(crate) fn runs(&self, motes: &[NodeId], most_epochs: usize) -> Vec<EpochRun> {
        let epochs = BTreeSet::from_iter(self.ranges(motes).flat_map(|all| all.take(most_epochs)));
        let epochs = Vec::from_iter(epochs.into_iter().take(most_epochs));
        let run = |run: &[u32]| EpochRun { first: Epoch(run[0]), count: run.len() as u16 };
        epochs.chunk_by(|a, b| b - a == 1).map(run).collect()
    }

    fn ranges(&self, motes: &[NodeId]) -> impl Iterator<Item = Range<u32>> {
        motes.iter().filter_map(|id| self.by_mote.get(id)).flatten().cloned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MOTES: [NodeId; 2] = [NodeId(1), NodeId(2)];

    fn runs(gaps: &Gaps, motes: &[NodeId]) -> Vec<(u32, u16)> {
        gaps.runs(motes, 6).iter().map(|run| (run.first.0, run.count)).collect()
    }

    #[test]
    fn a_mote_lacks_what_it_missed_what_was_skipped_and_all_before_it_was_known() {
        let mut gaps = Gaps::default();
        for (epoch, heard) in [(0, &MOTES[..1]), (1, &[]), (2, &MOTES), (9, &MOTES)] {
            gaps.add(Epoch(epoch), &[], heard);
        }
        assert_eq!([1, 2].map(|id| gaps.count(&[NodeId(id)])), [7, 8]);
        assert_eq!(runs(&gaps, &MOTES), [(0, 2), (3, 4)]);

        assert!(gaps.remove(MOTES[0], Epoch(4)) && !gaps.remove(MOTES[0], Epoch(4)));
        assert_eq!(runs(&gaps, &MOTES[..1]), [(1, 1), (3, 1), (5, 4)]);
        assert_eq!(gaps.remove_before(MOTES[0], Epoch(6)), 3);
        assert_eq!(runs(&gaps, &MOTES[..1]), [(6, 3)]);
    }
}
