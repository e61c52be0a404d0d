//! How far through the priorities a quantized sample's entries go on the air.
//!
//! The priorities are walked from 0. A zero bit skips `2^k` of them. A one bit, the place among the
//! next `2^k` and an index are an entry. The walk ends at the last priority, or when another entry
//! might not fit, so the code needs no length. Where nearly every priority is drawn, a *plain* walk
//! goes farther: an index for each priority, one of which means nobody. The longest walk is used.
//!
//! More entries never lengthen a walk. Whatever a mote leaves out, the root would have left out
//! too, so what arrives is every mote below some priority, whichever way the reports went.

use super::QuantizedSample;
use super::entry::{index_of, pack, priority_of};
use crate::bits::width_of;
use crate::{BitReader, BitWriter, Malformed};

/// An entry then fits what a reader sees at one look.
const GREATEST_K: u32 = 19;

/// A walk through the priorities.
#[derive(Clone, Copy)]
pub(crate) struct Cut {
    k: u32,
    /// The priorities below this one have been walked.
    pub reach: u32,
    /// The entries among them.
    pub kept: usize,
    pub bits_left: u32,
}

impl QuantizedSample {
    /// The longest walk through `entries`, and of those the cheapest.
    pub(crate) fn cut(&self, entries: &[u32]) -> Cut {
        let reach = u32::from(self.capacity);
        let mut best = Cut {
            k: self.plain_k(),
            reach,
            kept: entries.partition_point(|&entry| priority_of(entry) < reach),
            bits_left: self.walk_bits() - reach * u32::from(self.index_bits),
        };
        for k in 0..=self.greatest_k() {
            let mut cut = self.start(k);
            // From here on, the best walk's entries alone would take more than there is.
            if best.kept as u32 * self.entry_bits(&cut) > cut.bits_left {
                break;
            }
            while self.goes_on(&cut) {
                let next = entries.get(cut.kept).map_or(u32::MAX, |&entry| priority_of(entry));
                self.skip(&mut cut, next);
                if self.goes_on(&cut) {
                    self.take(&mut cut, next);
                }
            }
            cut.reach = cut.reach.min(self.priorities.count);
            if (cut.reach, cut.bits_left) > (best.reach, best.bits_left) {
                best = cut;
            }
        }
        best
    }

    /// Writes `entries`, whose `best` walk is known, as `round` gives them.
    pub(super) fn write_entries(
        &self,
        entries: &[u32],
        best: Cut,
        round: impl Fn(u32) -> u32,
        out: &mut BitWriter<'_>,
    ) {
        out.write(best.k.into(), self.k_bits());
        let is_plain = best.k == self.plain_k();
        let (start, mut reach) = (out.bit_len(), 0);
        for &entry in &entries[..best.kept] {
            let (gap, index) = (priority_of(entry) - reach, index_of(round(entry)) as u64);
            if is_plain {
                out.write_zeros(gap * u32::from(self.index_bits));
            } else {
                out.write_rice(gap, best.k);
            }
            out.write(index + 1, self.index_bits.into());
            reach = priority_of(entry) + 1;
        }
        out.write_zeros(self.walk_bits() - best.bits_left - (out.bit_len() - start));
    }

    /// Reads entries whose indices are below `levels`, and gives their number.
    pub(super) fn read_entries(
        &self,
        input: &mut BitReader<'_>,
        levels: usize,
        entries: &mut [u32],
    ) -> Result<usize, Malformed> {
        let (k, index_bits) = (input.read(self.k_bits())?, u32::from(self.index_bits));
        let (is_plain, mut cut) = (k == self.plain_k(), self.start(k));
        while if is_plain { cut.reach < self.capacity.into() } else { self.goes_on(&cut) } {
            // The bits that lead to the next priority, and then its index plus one.
            let (bits, mut priority, mut lead) = (input.peek(), cut.reach, 0);
            if !is_plain {
                if bits & 1 == 0 {
                    input.skip(1)?;
                    (cut.reach, cut.bits_left) = (cut.reach + (1 << cut.k), cut.bits_left - 1);
                    continue;
                }
                (priority, lead) = (priority + (bits >> 1 & ((1 << cut.k) - 1)), 1 + cut.k);
            }
            input.skip(lead + index_bits)?;
            (cut.reach, cut.bits_left) = (priority + 1, cut.bits_left - lead - index_bits);
            match (bits >> lead & ((1 << index_bits) - 1)).checked_sub(1) {
                None if is_plain => continue,
                Some(index) if priority < self.priorities.count && (index as usize) < levels => {
                    entries[cut.kept] = pack(priority, index);
                }
                _ => return Err(Malformed),
            }
            cut.kept += 1;
        }
        Ok(cut.kept)
    }

    /// The bits before the walk: whether there are any readings, the codebook's share, and `k`.
    pub(super) fn overhead_bits(&self) -> u32 {
        1 + u32::from(self.codebook_bits) + self.k_bits()
    }

    fn walk_bits(&self) -> u32 {
        u32::from(self.budget_bits) - self.overhead_bits()
    }

    fn greatest_k(&self) -> u32 {
        (width_of(self.priorities.count.into()) - 1).min(GREATEST_K)
    }

    /// What stands in the place of `k` for the plain walk.
    fn plain_k(&self) -> u32 {
        self.greatest_k() + 1
    }

    fn k_bits(&self) -> u32 {
        width_of(self.plain_k().into())
    }

    fn start(&self, k: u32) -> Cut {
        Cut { k: k.min(self.greatest_k()), reach: 0, kept: 0, bits_left: self.walk_bits() }
    }

    fn entry_bits(&self, cut: &Cut) -> u32 {
        1 + cut.k + u32::from(self.index_bits)
    }

    fn goes_on(&self, cut: &Cut) -> bool {
        cut.reach < self.priorities.count
            && cut.kept < self.capacity.into()
            && cut.bits_left >= self.entry_bits(cut)
    }

    /// Takes all the zero bits up to `priority`, or to the walk's end.
    fn skip(&self, cut: &mut Cut, priority: u32) {
        let to_end = ((self.priorities.count - cut.reach - 1) >> cut.k) + 1;
        let affordable = cut.bits_left - self.entry_bits(cut) + 1;
        let zeros = ((priority - cut.reach) >> cut.k).min(to_end).min(affordable);
        (cut.reach, cut.bits_left) = (cut.reach + (zeros << cut.k), cut.bits_left - zeros);
    }

    fn take(&self, cut: &mut Cut, priority: u32) {
        cut.bits_left -= self.entry_bits(cut);
        (cut.reach, cut.kept) = (priority + 1, cut.kept + 1);
    }
}
