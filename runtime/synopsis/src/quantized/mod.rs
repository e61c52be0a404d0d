//! A uniform sample of many motes at a few bits each, for means, spreads and quantiles.
//!
//! A reading's leading digits are the same at every mote, and its last ones matter little beside
//! the luck of the draw. So a quantized sample sends neither. Its [`codebook`] is the finest grid
//! on which *all* readings touch only a few levels, and each sampled mote's [`entry`] names one of
//! those. The grid follows from the epoch's own readings: no centre or scale is fed back, none can
//! be stale or missed, and a wild value costs two levels rather than the others' precision.
//!
//! More readings only ever make the grid coarser and the [`cut`] earlier, which is why the bytes
//! depend on nothing but the set of readings.

mod codebook;
mod cut;
pub(crate) mod entry;
mod merge;
mod scale;

use serde::{Deserialize, Serialize};

pub(crate) use self::codebook::Codebook;
use self::codebook::{Format, MOST_LEVELS};
use self::entry::{Rounder, pack};
use self::merge::merge;
use self::scale::MOST_CODE_BITS;
pub use self::scale::Scale;
use crate::{BitReader, BitWriter, Malformed, Priorities, Reading, Synopsis};

/// The rounded readings of the motes with the lowest priorities, and where all other readings lie.
///
/// The state is a word with the shift and the numbers of levels and entries, then room for the
/// entries, and then for the levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct QuantizedSample {
    /// What the motes draw.
    pub priorities: Priorities,
    /// The values' codes.
    pub scale: Scale,
    /// The bits that name a level of the codebook, or none: 2 to 5.
    pub index_bits: u8,
    /// The bits that are kept for the codebook. It also gets what the entries leave.
    pub codebook_bits: u8,
    /// The most entries.
    pub capacity: u8,
    /// The most bits in all.
    pub budget_bits: u16,
}

/// How a quantized sample is to divide its bits.
#[derive(Clone, Copy, Debug)]
pub struct QuantizedShape {
    /// The bits of each entry's value.
    pub index_bits: u8,
    /// The groups of readings, far apart, that the codebook should have room for.
    pub runs: u8,
    /// The entries that a mote has memory and time for.
    pub most_entries: u8,
}

/// A quantized sample's state, or one reading's.
#[derive(Clone, Copy)]
pub(crate) struct Unpacked<'a> {
    pub codebook: Codebook<'a>,
    pub entries: &'a [u32],
}

impl QuantizedSample {
    /// The quantized sample with the most entries that fit `budget_bits` when every priority is drawn.
    pub fn within(
        budget_bits: u16,
        priorities: Priorities,
        scale: Scale,
        shape: QuantizedShape,
    ) -> Self {
        let QuantizedShape { index_bits, runs, most_entries: capacity } = shape;
        // Readings are taken to spread over this many bits of their codes, or more.
        const USUAL_SHIFT: u32 = 7;
        let format = Format { code_bits: scale.code_bits(), index_bits: index_bits.into() };
        let shift = USUAL_SHIFT.min(format.code_bits.saturating_sub(format.index_bits));
        let codebook_bits = format.bits_for(runs.into(), shift).min(u8::MAX.into()) as u8;
        let quantized =
            Self { priorities, scale, index_bits, codebook_bits, capacity, budget_bits };
        let fitting =
            u32::from(budget_bits).saturating_sub(quantized.overhead_bits()) / format.index_bits;
        Self { capacity: fitting.min(priorities.count).min(capacity.into()) as u8, ..quantized }
    }

    /// The most levels of the codebook.
    pub fn most_levels(&self) -> usize {
        (1 << self.index_bits) - 1
    }

    pub(crate) fn contents<'a>(&self, state: &'a [u32]) -> Unpacked<'a> {
        let [shift, levels, entries, _] = state[0].to_le_bytes();
        let (all_entries, all_levels) = state[1..].split_at(self.capacity.into());
        Unpacked {
            codebook: Codebook { shift: shift.into(), levels: &all_levels[..levels.into()] },
            entries: &all_entries[..entries.into()],
        }
    }

    fn format(&self) -> Format {
        Format { code_bits: self.scale.code_bits(), index_bits: self.index_bits.into() }
    }

    /// The finest codebook for the readings of both that has no more levels than an index can name.
    fn union<'a>(
        &self,
        [ours, theirs]: [Codebook<'_>; 2],
        room: &'a mut [u32; MOST_LEVELS],
    ) -> Codebook<'a> {
        // One step is usually enough. If not, strides find a far shift in time for the next frame.
        const STRIDES: [u32; 3] = [0, 8, 3];
        let (room, mut shift) = (&mut room[..self.most_levels()], ours.shift.max(theirs.shift));
        let mut strides = STRIDES.iter();
        loop {
            if let Some(len) = ours.union(theirs, shift, room) {
                return Codebook { shift, levels: &room[..len] };
            }
            if let Some(&stride) = strides.next().filter(|&&stride| stride > 0) {
                let mut is_too_fine = |shift| ours.union(theirs, shift, room).is_none();
                while shift + stride < MOST_CODE_BITS && is_too_fine(shift + stride) {
                    shift += stride;
                }
            }
            shift += 1;
        }
    }

    fn add(&self, state: &mut [u32], theirs: Unpacked<'_>) {
        let (ours, mut room) = (self.contents(state), [0; MOST_LEVELS]);
        // Neighbours that have heard each other mostly have one codebook.
        let codebook = if ours.codebook == theirs.codebook {
            theirs.codebook
        } else {
            self.union([ours.codebook, theirs.codebook], &mut room)
        };
        let (old_shift, old_levels, len) =
            (ours.codebook.shift, ours.codebook.levels.len(), ours.entries.len());
        let (entries, levels) = state[1..].split_at_mut(self.capacity.into());
        let (shift, new_levels) = (codebook.shift, codebook.levels.len());
        // At one shift a codebook can only grow.
        if (old_shift, old_levels) != (shift, new_levels) {
            let rounder = Rounder::over(&mut levels[..old_levels], old_shift, codebook);
            entries[..len].iter_mut().for_each(|entry| *entry = rounder.round(*entry));
            levels.fill(0);
            levels[..new_levels].copy_from_slice(codebook.levels);
        }
        let codebook = Codebook { shift, levels: &levels[..new_levels] };
        let len = if (theirs.codebook.shift, theirs.codebook.levels.len()) == (shift, new_levels) {
            merge(entries, len, theirs.entries, |entry| entry)
        } else {
            let rounder = Rounder::new(theirs.codebook, codebook, &mut room);
            merge(entries, len, theirs.entries, |entry| rounder.round(entry))
        };
        state[0] = header(shift, new_levels, len);
    }
}

fn header(shift: u32, levels: usize, entries: usize) -> u32 {
    u32::from_le_bytes([shift as u8, levels as u8, entries as u8, 0])
}

impl Synopsis for QuantizedSample {
    fn is_valid(&self) -> bool {
        let format = || self.format();
        self.priorities.is_valid()
            && self.scale.is_valid()
            && (2..=MOST_LEVELS.ilog2()).contains(&self.index_bits.into())
            && (1..=self.priorities.count).contains(&self.capacity.into())
            && u32::from(self.codebook_bits) >= format().bits_for(1, format().code_bits)
            && self.max_bits()
                >= self.overhead_bits() + u32::from(self.capacity) * u32::from(self.index_bits)
    }

    fn words(&self) -> usize {
        1 + usize::from(self.capacity) + self.most_levels()
    }

    fn max_bits(&self) -> u32 {
        self.budget_bits.into()
    }

    fn covers(&self, reading: Reading) -> bool {
        self.priorities.covers(reading) && self.scale.values.offset_of(reading.value).is_some()
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        let priority = self.priorities.draw(reading.mote, reading.salt);
        let Some(priority) = priority.filter(|_| self.covers(reading)) else { return };
        let codebook = Codebook { shift: 0, levels: &[self.scale.code(reading.value)] };
        self.add(state, Unpacked { codebook, entries: &[pack(priority, 0)] });
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        self.add(state, self.contents(other));
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        let Unpacked { codebook: held, entries } = self.contents(state);
        out.write((!held.levels.is_empty()).into(), 1);
        if held.levels.is_empty() {
            return;
        }
        let (cut, format, mut room) = (self.cut(entries), self.format(), [0; MOST_LEVELS]);
        let spare = if cut.reach == self.priorities.count { cut.bits_left } else { 0 };
        let (room, mut codebook) = (&mut room[..self.most_levels()], held);
        // This ends, since the coarsest grid has two levels.
        let mut shift = held.shift;
        while codebook.bits(format) > u32::from(self.codebook_bits) + spare {
            shift += 1;
            codebook = held
                .mark(shift, room, 0)
                .map_or(held, |len| Codebook { shift, levels: &room[..len] });
        }
        codebook.encode(format, out);
        let mut places = [0; MOST_LEVELS];
        let rounder = Rounder::new(held, codebook, &mut places);
        self.write_entries(entries, cut, |entry| rounder.round(entry), out);
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        if input.read(1)? == 1 {
            let (entries, levels) = state[1..].split_at_mut(self.capacity.into());
            let (shift, levels) = self.format().decode(input, levels)?;
            state[0] = header(shift, levels, self.read_entries(input, levels, entries)?);
        }
        Ok(())
    }
}
