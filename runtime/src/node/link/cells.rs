//! Cells: the short times in a slot at which a mote listens.
//!
//! ```text
//!  |        dedicated, one for each child        |  shared 0  |  late   | shared 1 | shared 2 | |
//!  0                                             16           21        25         28        31 32
//! ```
//!
//! Each kind of cell has its part of the slot. Where in that part it lies follows from the receiver's
//! address and from the receiver's own clock. So a sender needs to know the query's time only roughly,
//! and the clock of one neighbour exactly.

use motesql_synopsis::SplitMix;

use crate::{Address, Micros, WrappedTime};

/// The dedicated cells that a mote can grant.
const DEDICATED: usize = 16;

/// A dedicated cell stays open for so many rounds after it was last used.
pub const GRANT_ROUNDS: u8 = 2;

/// Cells move every 2 to this power of microseconds, so that those of two motes do not keep colliding.
const SHUFFLE_BITS: u32 = 23;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    /// For the first tries of one child.
    Dedicated(u8),
    /// For retries and probes from outer rings.
    Shared(u8),
    /// For motes that have not got through in time, of the receiver's own ring or of outer ones. It lies
    /// in the next slot, in which the receiver itself sends.
    Late,
}

impl Cell {
    pub const SHARED: [Self; 3] = [Self::Shared(0), Self::Shared(1), Self::Shared(2)];

    /// Where the part for cells of this kind begins in a `slot`, and its length.
    pub fn part_of(self, slot: Micros) -> (Micros, Micros) {
        let (start, len) = self.thirty_seconds();
        ((slot * start).part(32), (slot * len).part(32))
    }

    /// The time from the start of a part of `len` until the cell, if the receiver's `clock` shows that
    /// time at the start. If the start is misjudged a little, the sum of the two stays the same.
    pub fn offset(self, receiver: Address, clock: WrappedTime, len: Micros) -> Micros {
        let (kind, _) = self.thirty_seconds();
        let key = u64::from(receiver.0) << 32 | u64::from(kind << 16 | clock.0 >> SHUFFLE_BITS);
        let index = if let Self::Dedicated(index) = self { index } else { 0 };
        let phase = i64::from(SplitMix::from_state(key).draw() as u32)
            + (len * index.into()).part(DEDICATED as u32).0;
        Micros((phase - i64::from(clock.0)).rem_euclid(len.0))
    }

    /// The start and the length of its part, in 32nds of a slot. The last is left free.
    fn thirty_seconds(self) -> (u32, u32) {
        match self {
            Self::Dedicated(_) => (0, 16),
            Self::Shared(0) => (16, 5),
            Self::Late => (21, 4),
            Self::Shared(1) => (25, 3),
            Self::Shared(_) => (28, 3),
        }
    }
}

/// The dedicated cells that a mote has granted: for each, its child and the rounds since it was used.
pub struct Grants([(Address, u8); DEDICATED]);

impl Grants {
    pub const fn new() -> Self {
        Self([(Address(0), u8::MAX); DEDICATED])
    }

    /// The cell of `child`, which gets one if it has none and one is free.
    pub fn grant(&mut self, child: Address) -> Option<u8> {
        // Cells in this order lie far apart, which leaves each room for retries.
        let mut order = (0..DEDICATED as u8).map(|index| index.reverse_bits() >> 4);
        let grant = |index: u8| self.0[usize::from(index)];
        let own = order.clone().find(|&index| grant(index).0 == child);
        let index = own.or_else(|| order.find(|&index| grant(index).1 >= GRANT_ROUNDS))?;
        self.0[usize::from(index)] = (child, 0);
        Some(index)
    }

    /// The cells to listen in.
    pub fn open_cells(&self) -> impl Iterator<Item = Cell> {
        let open = (0..).zip(&self.0).filter(|(_, (_, rounds))| *rounds <= GRANT_ROUNDS);
        open.map(|(index, _)| Cell::Dedicated(index))
    }

    pub(super) fn age(&mut self) {
        self.0.iter_mut().for_each(|(_, rounds)| *rounds = rounds.saturating_add(1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sender_that_misjudges_the_start_of_a_part_finds_the_same_instant_or_the_next() {
        let (len, error) = (Micros(100_000), Micros(3000));
        let instant =
            |start: Micros| start + Cell::Shared(1).offset(Address(7), WrappedTime::of(start), len);
        for start in (0..1000).map(|step| Micros(step * 997)) {
            let (receivers, senders) = (instant(start), instant(start + error));
            assert_eq!(
                senders - receivers,
                if receivers < start + error { len } else { Micros::ZERO }
            );
        }
    }

    #[test]
    fn a_child_keeps_its_cell_until_it_stays_away() {
        let mut grants = Grants::new();
        assert_eq!([5, 6, 5].map(|child| grants.grant(Address(child))), [0, 8, 0].map(Some));
        for _ in 0..=GRANT_ROUNDS {
            grants.age();
            grants.grant(Address(6));
        }
        assert!(grants.open_cells().eq([Cell::Dedicated(8)]));
        assert_eq!((100..200).filter_map(|child| grants.grant(Address(child))).count(), 15);
    }
}
