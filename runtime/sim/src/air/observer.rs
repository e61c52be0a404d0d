//! What only a look inside the motes can tell of a baseline's epoch.

use motesql_runtime::Micros;
use motesql_runtime::baseline::View;

use super::Simulator;
use super::mote::{Brain, Power};

/// How things stood when the root answered.
#[derive(Default)]
pub(super) struct Observation {
    /// The motes that are known to be in the answer or not, whatever path led from them.
    pub known: Vec<(usize, bool)>,
    pub consensus: Option<Consensus>,
}

/// How far the motes agree, under a routing that gives each an estimate of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Consensus {
    /// The motes whose final synopses are the root's answer.
    pub agreeing: u64,
    /// The most messages that any mote sent until its synopses were final.
    pub rounds: u64,
    /// The longest that this took.
    pub settled_after: Micros,
}

impl Simulator {
    /// When `mote` wrote the synopses of its last frame, if the query with `tag` is a baseline.
    pub(super) fn written_at(&self, mote: usize, tag: u8) -> Option<Micros> {
        let sealed = self.view(mote, tag)?.written_at()?;
        // A slow clock shows one time twice, and what was heard at either is in the synopses.
        Some(self.motes[mote].crystal.reaches(sealed + Micros(1), Micros::ZERO))
    }

    /// Looks at all motes as `root` answers the query with `tag`, if that is a baseline.
    pub(super) fn observe(&self, root: usize, tag: u8) -> Option<Observation> {
        let root = self.view(root, tag)?;
        let in_step =
            |mote| Some((mote, self.view(mote, tag).filter(|view| view.epoch == root.epoch)?));
        let views = || (0..self.motes.len()).filter_map(in_step);
        let consensus = root.settlement().map(|_| {
            let settlements = views().filter_map(|(_, view)| view.settlement());
            settlements.fold(Consensus::default(), |all, one| Consensus {
                agreeing: all.agreeing + u64::from(one.state == Some(root.state())),
                rounds: all.rounds.max(one.rounds.into()),
                settled_after: all.settled_after.max(one.after),
            })
        });
        let known = views().filter_map(|(mote, view)| Some((mote, root.includes(view)?))).collect();
        Some(Observation { known, consensus })
    }

    fn view(&self, mote: usize, tag: u8) -> Option<View<'_>> {
        match &self.motes[mote].brain {
            Brain::Node(node) if self.powers[mote] == Power::On => {
                node.baseline(tag)?.view(self.world.ids[mote])
            }
            _ => None,
        }
    }
}
