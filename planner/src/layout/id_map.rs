//! Finding an [`IdMap`] for motes whose ids lie far apart.

use std::cmp::Reverse;

use motesql_runtime::{IdMap, NodeId};
use motesql_synopsis::Span;

use crate::catalog::Motes;

/// A pilot takes a byte of the plan, and serves this many motes.
const MOTES_PER_PILOT: usize = 3;

/// The pilots of more would take over half of a mote's memory for plans.
const MOST_MOTES: usize = 768;

/// An [`IdMap`] that owns its pilots. The default leaves ids as they are.
#[derive(Clone, Debug, Default)]
pub(crate) struct OwnedIdMap {
    numbers: u16,
    pilots: Vec<u8>,
}

impl OwnedIdMap {
    /// The numbering of `ids` with the fewest spare numbers, if that is much denser than they are.
    pub fn of(ids: &[NodeId], motes: Motes) -> Option<Self> {
        let count = Some(ids.len()).filter(|count| (1..=MOST_MOTES).contains(count))?;
        let most = count + count / 8 + 8;
        (motes.ids.last_offset() >= most as u64)
            .then(|| (count..most).find_map(|numbers| Self::with(ids, numbers as u16)))?
    }

    pub fn borrowed(&self) -> IdMap<'_> {
        IdMap { numbers: self.numbers, pilots: &self.pilots }
    }

    /// The motes as synopses see them.
    pub fn renumbered(&self, motes: Motes) -> Motes {
        Motes { ids: Span { min: 0, max: i64::from(self.numbers) - 1 }, ..motes }
    }

    /// The fullest buckets choose first, while most numbers are free.
    fn with(ids: &[NodeId], numbers: u16) -> Option<Self> {
        let mut pilots = vec![0; ids.len().div_ceil(MOTES_PER_PILOT)];
        let mut buckets: Vec<_> = (0..pilots.len()).map(|index| (index, Vec::new())).collect();
        ids.iter().for_each(|&id| buckets[IdMap::bucket(id, pilots.len(), numbers)].1.push(id));
        buckets.sort_by_key(|(_, ids)| Reverse(ids.len()));
        let mut is_taken = vec![false; numbers.into()];
        for (index, ids) in buckets {
            let free_numbers = |pilot| {
                let mut found = Vec::new();
                for &id in &ids {
                    let number = usize::from(IdMap::number(id, pilot, numbers));
                    if is_taken[number] || found.contains(&number) {
                        return None;
                    }
                    found.push(number);
                }
                Some((pilot, found))
            };
            let (pilot, found) = (0..=u8::MAX).find_map(free_numbers)?;
            found.into_iter().for_each(|number| is_taken[number] = true);
            pilots[index] = pilot;
        }
        Some(Self { numbers, pilots })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use motesql_synopsis::SplitMix;

    use super::*;
    use crate::Catalog;

    #[test]
    fn scattered_ids_get_numbers_of_their_own_with_few_to_spare() {
        for count in (2..=MOST_MOTES).step_by(13).chain([MOST_MOTES]) {
            let mut random = SplitMix::new(count as u64, 0);
            let ids: BTreeSet<_> = (0..count).map(|_| NodeId(random.draw() as u32)).collect();
            let ids: Vec<_> = ids.into_iter().collect();
            let id_map = OwnedIdMap::of(&ids, Catalog::new(&ids).motes).unwrap();
            let numbers: BTreeSet<_> =
                ids.iter().map(|&id| id_map.borrowed().number_of(id)).collect();
            assert_eq!(numbers.len(), ids.len());
            assert!(numbers.last().unwrap().0 < id_map.numbers.into());
        }
    }
}
