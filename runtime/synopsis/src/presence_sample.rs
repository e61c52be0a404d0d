//! A presence sample of a few motes, which tells the station what share of them it hears from.

use serde::{Deserialize, Serialize};

use crate::{BitReader, BitWriter, Malformed, Priorities, Reading, Synopsis};

/// One bit for each of the lowest priorities. A mote sets its own whether or not its row passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PresenceSample {
    /// What the motes draw.
    pub priorities: Priorities,
    /// How many priorities are sampled: 1 to 32.
    pub size: u8,
}

impl PresenceSample {
    /// Whether `priority` is sampled, and its mote was heard.
    pub fn was_heard(&self, state: &[u32], priority: u32) -> bool {
        state[0].checked_shr(priority).is_some_and(|bits| bits & 1 == 1)
    }

    /// The motes that are sampled with `salt` and were heard, if each has a priority of its own.
    pub fn motes(self, state: &[u32], salt: u64) -> impl Iterator<Item = u32> {
        let Priorities { count, first_id } = self.priorities;
        let ids = first_id.into_iter().flat_map(move |first| (0..count).map(move |at| first + at));
        ids.filter(move |&id| {
            self.priorities.draw(id, salt).is_some_and(|drawn| self.was_heard(state, drawn))
        })
    }
}

impl Synopsis for PresenceSample {
    fn is_valid(&self) -> bool {
        self.priorities.is_valid() && (1..=u32::BITS).contains(&self.max_bits())
    }

    fn words(&self) -> usize {
        1
    }

    fn max_bits(&self) -> u32 {
        self.size.into()
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        let priority = self.priorities.draw(reading.mote, reading.salt);
        state[0] |= priority
            .filter(|&priority| priority < self.max_bits())
            .map_or(0, |priority| 1 << priority);
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        state[0] |= other[0];
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        out.write(state[0].into(), self.max_bits());
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        state[0] = input.read(self.max_bits())?;
        Ok(())
    }
}
