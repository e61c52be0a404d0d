//! What every part of a node shares: who it is, its radio's speed, and its dice.

use motesql_synopsis::SplitMix;

use crate::{Micros, NodeId, RadioTiming};

pub(super) struct Context {
    pub id: NodeId,
    pub radio: RadioTiming,
    random: SplitMix,
}

impl Context {
    pub fn new(id: NodeId, radio: RadioTiming) -> Self {
        Self { id, radio, random: SplitMix::new(0, id.0.into()) }
    }

    /// Mixes a plan's seed into the dice, so that no two runs need take the same turns.
    pub fn stir(&mut self, seed: u32) {
        self.random = SplitMix::new(self.random.draw(), seed.into());
    }

    /// A random delay shorter than `window`, so that neighbours do not all speak at once.
    pub fn jitter(&mut self, window: Micros) -> Micros {
        Micros(self.random.below(window / Micros(1)).into())
    }

    /// When to answer a report heard at `now`, so as to finish while its sender still listens.
    pub fn reply_time(&mut self, now: Micros) -> Micros {
        now + self.jitter(self.radio.brief_window() - self.radio.brief_frame())
    }
}
