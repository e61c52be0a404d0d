//! Each epoch's random order of the motes.

use serde::{Deserialize, Serialize};

use crate::{Reading, SplitMix};

/// Each round halves what ties the priorities of two motes together.
pub(crate) const SHUFFLE_ROUNDS: u32 = 16;

/// The numbers below `count`, of which each mote draws one by its id and the salt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Priorities {
    /// How many there are.
    pub count: u32,
    /// If the ids are the `count` numbers from this one on, each draws a priority of its own. If
    /// they can be anything, priorities are hashes and can be shared.
    pub first_id: Option<u32>,
}

impl Priorities {
    /// The greatest `count`.
    pub const MOST: u32 = 1 << 24;

    /// The priority of `mote`, unless that is none of the ids.
    pub fn draw(self, mote: u32, salt: u64) -> Option<u32> {
        let Some(first) = self.first_id else {
            return Some(SplitMix::new(salt, mote.into()).below(self.count));
        };
        let offset = mote.checked_sub(first).filter(|&offset| offset < self.count)?;
        // The swap-or-not shuffle: each round pairs off all priorities, and a coin swaps each pair.
        let mut rounds = SplitMix::new(salt, 0);
        Some((0..SHUFFLE_ROUNDS).fold(offset, |priority, _| {
            let sum = rounds.below(self.count);
            let partner =
                if priority <= sum { sum - priority } else { sum + self.count - priority };
            let coin =
                SplitMix::from_state(rounds.draw() ^ u64::from(priority.max(partner))).draw();
            if coin & 1 == 1 { partner } else { priority }
        }))
    }

    pub(crate) fn is_valid(self) -> bool {
        (1..=Self::MOST).contains(&self.count)
    }

    pub(crate) fn covers(self, reading: Reading) -> bool {
        let is_among = |first| reading.mote.checked_sub(first).is_some_and(|at| at < self.count);
        self.first_id.is_none_or(is_among)
    }
}
