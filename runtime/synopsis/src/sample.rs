//! The uniform sample of Nath et al.: each mote draws a priority, and the lowest priorities stay.
//!
//! A priority is the mote's id under a permutation that the salt picks. No two motes share one, so
//! the priority also tells repeats apart and the id need not be sent.

use serde::{Deserialize, Serialize};

use crate::bits::{load_wide, store_wide, width_of};
use crate::priorities::SHUFFLE_ROUNDS;
use crate::{BitReader, BitWriter, Malformed, Reading, Span, SplitMix, Synopsis};

/// The values of up to `capacity` motes, chosen uniformly. With room for every mote it holds all
/// the readings.
///
/// The state is a length, then that many 64-bit entries in ascending order, each a priority above a
/// value's offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sample {
    /// The most values kept.
    pub capacity: u8,
    /// The ids that are deployed.
    pub ids: Span,
    /// The values that can occur.
    pub values: Span,
}

impl Sample {
    /// The sampled values, in the order of their priorities.
    pub fn values(&self, state: &[u32]) -> impl Iterator<Item = i64> {
        entries(state).map(|entry| self.values.at(entry & self.value_mask()))
    }

    /// The highest priority of a full sample, and how many priorities there are.
    #[cfg(feature = "std")]
    pub(crate) fn last_priority(&self, state: &[u32]) -> Option<(u64, u64)> {
        let last = entries(state).nth(usize::from(self.capacity) - 1)?;
        Some((last >> self.values.offset_bits(), self.priorities()))
    }

    fn value_mask(&self) -> u64 {
        (1 << self.values.offset_bits()) - 1
    }

    fn priorities(&self) -> u64 {
        1 << self.ids.offset_bits()
    }

    fn length_bits(&self) -> u32 {
        width_of(self.capacity.into())
    }

    /// The Rice parameter for the gaps between priorities that is best when they lie widest apart.
    fn gap_bits(&self) -> u32 {
        (self.priorities() / u64::from(self.capacity)).checked_ilog2().unwrap_or(0).min(31)
    }

    /// The swap-or-not shuffle: each round pairs off all priorities, and a coin swaps each pair.
    fn draw_priority(&self, id_offset: u64, salt: u64) -> u64 {
        let mut rounds = SplitMix::new(salt, 0);
        (0..SHUFFLE_ROUNDS).fold(id_offset, |priority, _| {
            let key = rounds.draw();
            let partner = priority ^ (key & (self.priorities() - 1));
            let coin = SplitMix::new(key, priority.max(partner)).draw();
            if coin & 1 == 1 { partner } else { priority }
        })
    }
}

/// How many entries of each side a fusion draws on, and how many it ends with. Entries are told
/// apart by `rank`.
fn plan_merge(
    ours: &[u32],
    theirs: &[u32],
    capacity: usize,
    rank: impl Fn(u64) -> u64,
) -> (usize, usize, usize) {
    let (our_len, their_len) = (ours[0] as usize, theirs[0] as usize);
    let (mut from_ours, mut from_theirs, mut total) = (0, 0, 0);
    while total < capacity && from_ours < our_len && from_theirs < their_len {
        let our = rank(load_wide(&ours[1..], from_ours));
        let their = rank(load_wide(&theirs[1..], from_theirs));
        from_ours += usize::from(our <= their);
        from_theirs += usize::from(their <= our);
        total += 1;
    }
    // One side at most has entries left.
    let more_ours = (our_len - from_ours).min(capacity - total);
    let more_theirs = (their_len - from_theirs).min(capacity - total);
    (from_ours + more_ours, from_theirs + more_theirs, total + more_ours + more_theirs)
}

fn entries(state: &[u32]) -> impl Iterator<Item = u64> {
    (0..state[0] as usize).map(|index| load_wide(&state[1..], index))
}

impl Synopsis for Sample {
    fn is_valid(&self) -> bool {
        self.capacity > 0
            && self.ids.is_valid()
            && self.values.is_valid()
            && self.ids.offset_bits() <= u32::BITS
            && self.ids.offset_bits() + self.values.offset_bits() < u64::BITS
    }

    fn words(&self) -> usize {
        1 + 2 * usize::from(self.capacity)
    }

    fn max_bits(&self) -> u32 {
        let capacity = u32::from(self.capacity);
        let gap_zeros =
            (self.priorities().saturating_sub(capacity.into()) >> self.gap_bits()) as u32;
        let entry_bits = self.gap_bits() + 1 + self.values.offset_bits();
        self.length_bits() + capacity * entry_bits + gap_zeros
    }

    fn covers(&self, reading: Reading) -> bool {
        self.ids.offset_of(reading.mote.into()).and(self.values.offset_of(reading.value)).is_some()
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        let Some(id) = self.ids.offset_of(reading.mote.into()) else { return };
        let Some(value) = self.values.offset_of(reading.value) else { return };
        let mut single = [1, 0, 0];
        let priority = self.draw_priority(id, reading.salt);
        store_wide(&mut single[1..], 0, priority << self.values.offset_bits() | value);
        self.fuse(state, &single);
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        // Equal for entries with one priority, and without a shift, which is slow on a mote.
        let value_mask = self.value_mask();
        let rank = |entry| entry | value_mask;
        let (mut ours, mut theirs, total) = plan_merge(state, other, self.capacity.into(), rank);
        // Merging from the back needs no second buffer.
        for target in (0..total).rev() {
            let our = ours.checked_sub(1).map(|last| load_wide(&state[1..], last));
            let Some(their) = theirs.checked_sub(1).map(|last| load_wide(&other[1..], last)) else {
                break;
            };
            let entry = match our {
                // Should one mote report two values, a fixed rule keeps fusion commutative.
                Some(our) if rank(our) == rank(their) => {
                    (ours, theirs) = (ours - 1, theirs - 1);
                    our.min(their)
                }
                Some(our) if our > their => {
                    ours -= 1;
                    our
                }
                _ => {
                    theirs -= 1;
                    their
                }
            };
            store_wide(&mut state[1..], target, entry);
        }
        state[0] = total as u32;
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        out.write(state[0].into(), self.length_bits());
        let (gap_bits, value_bits) = (self.gap_bits(), self.values.offset_bits());
        let mut next_priority = 0;
        for entry in entries(state) {
            let priority = entry >> value_bits;
            out.write_rice((priority - next_priority) as u32, gap_bits);
            out.write(entry, value_bits);
            next_priority = priority + 1;
        }
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        let length = input.read(self.length_bits())?;
        if length > self.capacity.into() {
            return Err(Malformed);
        }
        let (gap_bits, value_bits) = (self.gap_bits(), self.values.offset_bits());
        let (last_priority, last_value) =
            ((self.priorities() - 1) as u32, self.values.last_offset());
        let mut next_priority = Some(0);
        for index in 0..length as usize {
            let least = next_priority.ok_or(Malformed)?;
            let priority =
                least + input.read_rice(gap_bits, last_priority - least)?.ok_or(Malformed)?;
            let value = input.read_wide(value_bits)?;
            if value > last_value {
                return Err(Malformed);
            }
            store_wide(&mut state[1..], index, u64::from(priority) << value_bits | value);
            next_priority = (priority < last_priority).then(|| priority + 1);
        }
        state[0] = length;
        Ok(())
    }
}
