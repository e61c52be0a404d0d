//! The most popular items of Nath et al.: each mote gives its value a weight by tossing a coin
//! until it shows heads, and the heaviest values stay. A frequent value has more tries.
//!
//! The state is the sets one after another, each `capacity` slots with the best first. A slot is a
//! weight, or 0 if it is free, and a value's 64-bit offset.

use serde::{Deserialize, Serialize};

use crate::bits::{load_wide, width_of};
use crate::{BitReader, BitWriter, Malformed, Reading, Span, SplitMix, Synopsis};

const WEIGHT_BITS: u32 = 5;

/// The most tosses, which is enough for as many motes as there are ids.
pub(crate) const HEAVIEST: u32 = 1 << WEIGHT_BITS;

const SLOT_WORDS: usize = 3;
type Slot = [u32; SLOT_WORDS];

/// The heaviest values, in several independent sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Popular {
    /// The number of sets.
    pub sets: u8,
    /// The most values in a set.
    pub capacity: u8,
    /// Lighter weights are dropped: `log2 T` for the values more frequent than `T`, or 0 for the
    /// most frequent ones. At most 32.
    pub least_weight: u8,
    /// The values that can occur.
    pub values: Span,
}

/// A value in a set.
#[derive(Clone, Copy)]
pub(crate) struct Item {
    pub weight: u32,
    pub offset: u64,
}

impl Item {
    fn load(slot: &Slot) -> Self {
        Self { weight: slot[0], offset: load_wide(&slot[1..], 0) }
    }

    fn slot(self) -> Slot {
        [self.weight, self.offset as u32, (self.offset >> 32) as u32]
    }

    pub(crate) fn beats(self, other: Self, set: usize) -> bool {
        self.weight > other.weight
            || self.weight == other.weight && self.tie_rank(set) > other.tie_rank(set)
    }

    /// A fixed shuffle of the values. Each set has its own, so that no value wins all its ties.
    pub(crate) fn tie_rank(self, set: usize) -> u64 {
        SplitMix::from_state(self.offset ^ (set as u64).reverse_bits()).draw()
    }
}

impl Popular {
    /// The items of each set, best first.
    pub(crate) fn items_by_set(
        &self,
        state: &[u32],
    ) -> impl Iterator<Item = impl Iterator<Item = Item> + Clone> {
        let sets = state.as_chunks().0.chunks_exact(self.capacity.into());
        sets.map(|slots| slots.iter().map(Item::load).take_while(|item| item.weight > 0))
    }

    fn slots_by_set<'a>(&self, state: &'a mut [u32]) -> impl Iterator<Item = &'a mut [Slot]> {
        state.as_chunks_mut().0.chunks_exact_mut(self.capacity.into())
    }

    pub(crate) fn lightest(&self) -> u32 {
        self.least_weight.max(1).into()
    }

    fn length_bits(&self) -> u32 {
        width_of(self.capacity.into())
    }

    /// The size of full sets whose weights each fall by `fall` in all.
    fn full_bits(&self, fall: u32) -> u32 {
        let items = u32::from(self.capacity) * (1 + self.values.offset_bits());
        u32::from(self.sets) * (self.length_bits() + WEIGHT_BITS + items + fall)
    }

    pub(super) fn usual_bits(&self) -> u32 {
        self.full_bits(self.length_bits())
    }
}

/// Puts `item` in its place, unless it is too light for the set; says whether it was heavy enough.
fn offer(slots: &mut [Slot], set: usize, item: Item) -> bool {
    let last = slots.len() - 1;
    if !item.beats(Item::load(&slots[last]), set) {
        return false;
    }
    let gives_way = |held: Item| held.weight == 0 || held.offset == item.offset;
    let mut place = slots.iter().map(Item::load).position(gives_way).unwrap_or(last);
    if item.beats(Item::load(&slots[place]), set) {
        while place > 0 && item.beats(Item::load(&slots[place - 1]), set) {
            slots[place] = slots[place - 1];
            place -= 1;
        }
        slots[place] = item.slot();
    }
    true
}

impl Synopsis for Popular {
    fn is_valid(&self) -> bool {
        self.sets > 0 && self.capacity > 0 && self.lightest() <= HEAVIEST && self.values.is_valid()
    }

    fn words(&self) -> usize {
        SLOT_WORDS * usize::from(self.sets) * usize::from(self.capacity)
    }

    fn max_bits(&self) -> u32 {
        self.full_bits(HEAVIEST - 1)
    }

    fn covers(&self, reading: Reading) -> bool {
        self.values.offset_of(reading.value).is_some()
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        let Some(offset) = self.values.offset_of(reading.value) else { return };
        let mut random = SplitMix::new(reading.salt, reading.mote.into());
        for (set, slots) in self.slots_by_set(state).enumerate() {
            let weight = (random.draw().trailing_zeros() + 1).min(HEAVIEST);
            if weight >= self.lightest() {
                offer(slots, set, Item { weight, offset });
            }
        }
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        let pairs = self.slots_by_set(state).zip(self.items_by_set(other));
        for (set, (slots, mut theirs)) in pairs.enumerate() {
            // Once one is too light, so are all that follow it.
            theirs.all(|item| offer(slots, set, item));
        }
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        for items in self.items_by_set(state) {
            out.write(items.clone().count() as u64, self.length_bits());
            let mut previous: Option<u32> = None;
            for item in items {
                match previous.replace(item.weight) {
                    None => out.write((item.weight - 1).into(), WEIGHT_BITS),
                    Some(weight) => out.write_rice(weight - item.weight, 0),
                }
                out.write(item.offset, self.values.offset_bits());
            }
        }
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        for (set, slots) in self.slots_by_set(state).enumerate() {
            let length = input.read(self.length_bits())? as usize;
            let slots = slots.get_mut(..length).ok_or(Malformed)?;
            for place in 0..length {
                let previous = slots[..place].last().map(Item::load);
                let weight = match previous {
                    None => input.read(WEIGHT_BITS)? + 1,
                    Some(Item { weight, .. }) => {
                        weight - input.read_rice(0, weight)?.ok_or(Malformed)?
                    }
                };
                let item = Item { weight, offset: input.read_wide(self.values.offset_bits())? };
                if weight < self.lightest()
                    || item.offset > self.values.last_offset()
                    || previous.is_some_and(|previous| !previous.beats(item, set))
                    || slots[..place].iter().any(|held| Item::load(held).offset == item.offset)
                {
                    return Err(Malformed);
                }
                slots[place] = item.slot();
            }
        }
        Ok(())
    }
}
