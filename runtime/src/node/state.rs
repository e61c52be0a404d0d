//! The state that belongs to the mote, and so outlives any query.
//!
//! Every layer gets it, engines too. What an engine learns about its surroundings, such as a table of
//! neighbours, goes here, so that the next query need not learn it again.

use motesql_synopsis::SplitMix;

use crate::{Micros, NodeId, RadioProfile};

pub struct NodeState {
    pub id: NodeId,
    pub radio: RadioProfile,
    rng: SplitMix,
}

impl NodeState {
    pub const fn new(id: NodeId, radio: RadioProfile) -> Self {
        Self { id, radio, rng: SplitMix::from_state(id.0 as u64) }
    }

    /// Mixes a plan's digest into the random numbers, so that no two runs need take the same turns.
    pub fn reseed(&mut self, digest: u32) {
        self.rng = SplitMix::new(self.rng.draw(), digest.into());
    }

    /// A random delay shorter than `window`, so that neighbours do not all speak at once.
    pub fn jitter(&mut self, window: Micros) -> Micros {
        Micros(self.rng.below(window.0.clamp(0, u32::MAX.into()) as u32).into())
    }

    /// A random number that is less than `bound`.
    pub fn below(&mut self, bound: u32) -> u32 {
        self.rng.below(bound)
    }

    /// When to answer a report heard at `now`, so as to finish while its sender still listens.
    pub fn reply_time(&mut self, now: Micros) -> Micros {
        now + self.jitter(self.radio.brief_window() - self.radio.brief_frame())
    }
}
