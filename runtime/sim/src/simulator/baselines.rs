//! What only a look inside the motes can tell of a baseline's epoch.

use motesql_runtime::Micros;
use motesql_runtime::baseline::View;

use super::Simulator;
use crate::mote::{Backend, Power};
use crate::observer::{Consensus, Observation};

impl Simulator {
    /// When `mote` wrote the synopses of its last frame, if the query with `short_id` is a baseline.
    pub(crate) fn written_at(&self, mote: usize, short_id: u8) -> Option<Micros> {
        let written = self.view(mote, short_id)?.written_at()?;
        // A slow clock shows one time twice, and what was heard at either is in the synopses.
        Some(self.motes[mote].crystal.reaches(written + Micros(1), Micros::ZERO))
    }

    /// Looks at all motes as `root` answers the query with `short_id`, if that is a baseline.
    pub(crate) fn observe(&self, root: usize, short_id: u8) -> Option<Observation> {
        let root = self.view(root, short_id)?;
        let in_step =
            |mote| Some((mote, self.view(mote, short_id).filter(|view| view.epoch == root.epoch)?));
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

    fn view(&self, mote: usize, short_id: u8) -> Option<View<'_>> {
        match &self.motes[mote].backend {
            Backend::Node(node) if self.powers[mote] == Power::On => {
                node.baseline(short_id)?.view(self.world.ids[mote])
            }
            _ => None,
        }
    }
}
