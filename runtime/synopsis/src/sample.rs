//! The uniform sample of Nath et al.: each mote draws a ticket, and the lowest tickets stay.
//!
//! A ticket is the mote's id under a permutation that the salt picks. No two motes share one, so
//! the ticket also tells repeats apart and the id need not be sent.

use serde::{Deserialize, Serialize};

use crate::bits::{load_wide, store_wide, width_of};
use crate::{BitReader, BitWriter, Malformed, Reading, Span, SplitMix, Synopsis};

/// Each round halves what ties the tickets of two motes together.
const SHUFFLE_ROUNDS: u32 = 16;

/// The values of up to `capacity` motes, chosen uniformly. With room for every mote it holds all
/// the readings.
///
/// The state is a length, then that many 64-bit entries in ascending order, each a ticket above a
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
    /// The sampled values, in no useful order.
    pub fn values(&self, state: &[u32]) -> impl Iterator<Item = i64> {
        entries(state).map(|entry| self.values.at(entry & self.value_mask()))
    }

    fn value_mask(&self) -> u64 {
        (1 << self.values.offset_bits()) - 1
    }

    fn ticket_of(&self, entry: u64) -> u64 {
        entry >> self.values.offset_bits()
    }

    fn entry(&self, ticket: u64, value_offset: u64) -> u64 {
        ticket << self.values.offset_bits() | value_offset
    }

    fn tickets(&self) -> u64 {
        1 << self.ids.offset_bits()
    }

    fn length_bits(&self) -> u32 {
        width_of(self.capacity.into())
    }

    /// The Rice parameter for the gaps between tickets that is best when they lie widest apart.
    fn gap_bits(&self) -> u32 {
        (self.tickets() / u64::from(self.capacity)).checked_ilog2().unwrap_or(0).min(31)
    }

    /// The swap-or-not shuffle: each round pairs off all tickets, and a coin swaps each pair.
    fn draw_ticket(&self, id_offset: u64, salt: u64) -> u64 {
        let mut rounds = SplitMix::new(salt, 0);
        (0..SHUFFLE_ROUNDS).fold(id_offset, |ticket, _| {
            let key = rounds.draw();
            let partner = ticket ^ (key % self.tickets());
            let coin = SplitMix::new(key, ticket.max(partner)).draw();
            if coin & 1 == 1 { partner } else { ticket }
        })
    }

    /// How many entries of each side the fusion draws on, and how many it ends with.
    fn plan_merge(&self, ours: &[u32], theirs: &[u32]) -> (usize, usize, usize) {
        let ticket = |state, index| entry_at(state, index).map(|entry| self.ticket_of(entry));
        let (mut from_ours, mut from_theirs, mut total) = (0, 0, 0);
        while total < usize::from(self.capacity) {
            let (our, their) = (ticket(ours, from_ours), ticket(theirs, from_theirs));
            let Some(lowest) = our.into_iter().chain(their).min() else { break };
            from_ours += usize::from(our == Some(lowest));
            from_theirs += usize::from(their == Some(lowest));
            total += 1;
        }
        (from_ours, from_theirs, total)
    }
}

fn entry_at(state: &[u32], index: usize) -> Option<u64> {
    (index < state[0] as usize).then(|| load_wide(&state[1..], index))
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
        let gap_zeros = (self.tickets().saturating_sub(capacity.into()) >> self.gap_bits()) as u32;
        let entry_bits = self.gap_bits() + 1 + self.values.offset_bits();
        self.length_bits() + capacity * entry_bits + gap_zeros
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        let Some(id) = self.ids.offset_of(reading.mote.into()) else { return };
        let Some(value) = self.values.offset_of(reading.value) else { return };
        let mut single = [1, 0, 0];
        store_wide(&mut single[1..], 0, self.entry(self.draw_ticket(id, reading.salt), value));
        self.fuse(state, &single);
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        let (mut ours, mut theirs, total) = self.plan_merge(state, other);
        // Merging from the back needs no second buffer.
        for target in (0..total).rev() {
            let our = ours.checked_sub(1).map(|last| load_wide(&state[1..], last));
            let Some(their) = theirs.checked_sub(1).map(|last| load_wide(&other[1..], last)) else {
                break;
            };
            let entry = match our {
                // Should one mote report two values, a fixed rule keeps fusion commutative.
                Some(our) if self.ticket_of(our) == self.ticket_of(their) => {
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
        let mut next_ticket = 0;
        for entry in entries(state) {
            out.write_rice((self.ticket_of(entry) - next_ticket) as u32, self.gap_bits());
            out.write(entry, self.values.offset_bits());
            next_ticket = self.ticket_of(entry) + 1;
        }
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        let length = input.read(self.length_bits())?;
        if length > self.capacity.into() {
            return Err(Malformed);
        }
        let mut next_ticket = 0;
        for index in 0..length as usize {
            let gap = input.read_rice(self.gap_bits(), self.tickets() - next_ticket)?;
            let ticket = next_ticket + u64::from(gap.ok_or(Malformed)?);
            let value = input.read(self.values.offset_bits())?;
            if value > self.values.last_offset() {
                return Err(Malformed);
            }
            store_wide(&mut state[1..], index, self.entry(ticket, value));
            next_ticket = ticket + 1;
        }
        state[0] = length as u32;
        Ok(())
    }
}
