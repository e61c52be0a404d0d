//! The roots' reports of one epoch, as they come in.

use std::collections::BTreeMap;

use motesql_runtime::baseline::{Label, Pieces};
use motesql_runtime::limits::STATE_WORDS;
use motesql_runtime::{Epoch, Grouping, NodeId};

/// What has arrived for one row. [`QueryPlan::empty_reports`](crate::QueryPlan::empty_reports)
/// makes an empty one.
///
/// Each root's reports are kept apart, and fused when they are read.
#[derive(Clone, Debug)]
pub struct EpochReports {
    pub(crate) epoch: Epoch,
    /// How many pages a root sends, or `None` if the plan has frames of groups in their place.
    pub(crate) pages: Option<usize>,
    /// A baseline has one page, which comes as a message.
    pub(crate) pieces: Option<Pieces>,
    pub(crate) shares: BTreeMap<NodeId, Share>,
}

/// One root's synopses in the order of their coming, each with its page or its frame's flags.
pub(crate) type Share = Vec<(u8, Vec<u8>)>;

impl EpochReports {
    /// As [`add_from`](Self::add_from), where there is only one root.
    pub fn add(&mut self, page: u8, payload: &[u8]) {
        self.add_from(NodeId(0), page, payload);
    }

    /// Takes the payload of a report of `page` by `root`, and tells whether it is news. One that makes
    /// no sense is passed over.
    pub fn add_from(&mut self, root: NodeId, page: u8, payload: &[u8]) -> bool {
        let share = self.shares.entry(root).or_default();
        // More frames than a mote has groups can only be noise.
        let is_repeat = share.iter().any(|old| old.0 == page && old.1 == payload);
        if share.len() >= STATE_WORDS || is_repeat && self.pieces.is_none() {
            return false;
        }
        let Some(pages) = self.pages else {
            share.push((page, payload.to_vec()));
            return true;
        };
        let synopses = match &mut self.pieces {
            Some(pieces) => {
                pieces.add(payload).and_then(|message| Some(Label::take(&message).ok()?.1.to_vec()))
            }
            None => Some(payload.to_vec()),
        };
        if let Some(synopses) = synopses.filter(|_| usize::from(page) < pages) {
            // A tree's synopses would count twice if a repeat were fused.
            share.retain(|&(earlier, _)| earlier != page);
            share.push((page, synopses));
        }
        true
    }

    /// Whether any root has reported, and all that have are done.
    pub fn is_complete(&self) -> bool {
        !self.shares.is_empty() && self.shares.keys().all(|&root| self.has_all_of(root))
    }

    /// Whether every page of `root` has arrived.
    pub fn has_all_of(&self, root: NodeId) -> bool {
        self.shares.get(&root).is_some_and(|share| match self.pages {
            Some(pages) => share.len() == pages,
            None => share.last().is_some_and(|(flags, _)| flags & Grouping::MORE == 0),
        })
    }

    /// The synopses of `page`, from each root that has sent them.
    pub(crate) fn payloads(&self, page: usize) -> impl Iterator<Item = &[u8]> {
        let all = self.shares.values().flatten();
        all.filter(move |(of, _)| usize::from(*of) == page).map(|(_, payload)| &payload[..])
    }
}
