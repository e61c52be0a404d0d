//! How far through the tickets a panel's entries go on the air.
//!
//! The tickets are walked from 0. A zero bit skips `2^k` of them. A one bit, the place among the
//! next `2^k` and an index are an entry. The walk ends at the last ticket, or when another entry
//! might not fit, so the code needs no length. Of all `k`, that with the longest walk is used.
//!
//! More entries never lengthen a walk. Whatever a mote leaves out, the root would have left out
//! too, so what arrives is every mote below some ticket, whichever way the reports went.

use super::Panel;
use super::entry::{index_of, pack, ticket_of};
use crate::bits::width_of;
use crate::{BitReader, BitWriter, Malformed};

/// A walk through the tickets.
#[derive(Clone, Copy)]
pub(crate) struct Cut {
    k: u32,
    /// The tickets below this one have been walked.
    pub reach: u32,
    /// The entries among them.
    pub kept: usize,
    pub bits_left: u32,
}

impl Panel {
    /// The longest walk through `entries`, and of those the cheapest.
    pub(crate) fn cut(&self, entries: &[u32]) -> Cut {
        let mut best = self.start(0);
        for k in 0..=self.greatest_k() {
            let mut cut = self.start(k);
            while self.goes_on(&cut) {
                let next = entries.get(cut.kept).map_or(u32::MAX, |&entry| ticket_of(entry));
                self.skip(&mut cut, next);
                if self.goes_on(&cut) {
                    self.take(&mut cut, next);
                }
            }
            cut.reach = cut.reach.min(self.tickets.count);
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
        let (start, mut reach) = (out.bit_len(), 0);
        for &entry in &entries[..best.kept] {
            out.write_rice(ticket_of(entry) - reach, best.k);
            out.write(index_of(round(entry)) as u64, self.index_bits.into());
            reach = ticket_of(entry) + 1;
        }
        out.write_zeros(self.walk_bits() - best.bits_left - (out.bit_len() - start));
    }

    /// Reads entries whose indices are below `points`, and gives their number.
    pub(super) fn read_entries(
        &self,
        input: &mut BitReader<'_>,
        points: usize,
        entries: &mut [u32],
    ) -> Result<usize, Malformed> {
        let mut cut = self.start(input.read(self.k_bits())?);
        while self.goes_on(&cut) {
            if input.read(1)? == 0 {
                (cut.reach, cut.bits_left) = (cut.reach + (1 << cut.k), cut.bits_left - 1);
                continue;
            }
            let fields = input.read(cut.k + u32::from(self.index_bits))?;
            let (ticket, index) = (cut.reach + (fields & ((1 << cut.k) - 1)), fields >> cut.k);
            if ticket >= self.tickets.count || index as usize >= points {
                return Err(Malformed);
            }
            entries[cut.kept] = pack(ticket, index);
            self.take(&mut cut, ticket);
        }
        Ok(cut.kept)
    }

    /// The bits before the walk: whether there are any readings, the palette's share, and `k`.
    pub(super) fn overhead_bits(&self) -> u32 {
        1 + u32::from(self.palette_bits) + self.k_bits()
    }

    fn walk_bits(&self) -> u32 {
        u32::from(self.budget_bits) - self.overhead_bits()
    }

    fn greatest_k(&self) -> u32 {
        width_of(self.tickets.count.into()) - 1
    }

    fn k_bits(&self) -> u32 {
        width_of(self.greatest_k().into())
    }

    fn start(&self, k: u32) -> Cut {
        Cut { k: k.min(self.greatest_k()), reach: 0, kept: 0, bits_left: self.walk_bits() }
    }

    fn entry_bits(&self, cut: &Cut) -> u32 {
        1 + cut.k + u32::from(self.index_bits)
    }

    fn goes_on(&self, cut: &Cut) -> bool {
        cut.reach < self.tickets.count
            && cut.kept < self.capacity.into()
            && cut.bits_left >= self.entry_bits(cut)
    }

    /// Takes all the zero bits up to `ticket`, or to the walk's end.
    fn skip(&self, cut: &mut Cut, ticket: u32) {
        let to_end = ((self.tickets.count - cut.reach - 1) >> cut.k) + 1;
        let affordable = cut.bits_left - self.entry_bits(cut) + 1;
        let zeros = ((ticket - cut.reach) >> cut.k).min(to_end).min(affordable);
        (cut.reach, cut.bits_left) = (cut.reach + (zeros << cut.k), cut.bits_left - zeros);
    }

    fn take(&self, cut: &mut Cut, ticket: u32) {
        cut.bits_left -= self.entry_bits(cut);
        (cut.reach, cut.kept) = (ticket + 1, cut.kept + 1);
    }
}
