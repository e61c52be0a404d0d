//! A uniform sample of many motes at a few bits each, for means, spreads and quantiles.
//!
//! A reading's leading digits are the same at every mote, and its last ones matter little beside
//! the luck of the draw. So a panel sends neither. Its [`palette`] is the finest grid on which *all*
//! readings touch only a few points, and each sampled mote's [`entry`] names one of those. The grid
//! follows from the epoch's own readings: no centre or scale is fed back, none can be stale or
//! missed, and a wild value costs two points rather than the others' precision.
//!
//! More readings only ever make the grid coarser and the [`cut`] earlier, which is why the bytes
//! depend on nothing but the set of readings.

mod cut;
pub(crate) mod entry;
mod palette;
mod scale;

use serde::{Deserialize, Serialize};

use self::entry::{Rounder, pack, survivor, ticket_of};
pub(crate) use self::palette::Palette;
use self::palette::{Format, MOST_POINTS};
use self::scale::MOST_CODE_BITS;
pub use self::scale::Scale;
use crate::{BitReader, BitWriter, Malformed, Priorities, Reading, Synopsis};

/// The rounded readings of the motes with the lowest tickets, and where all other readings lie.
///
/// The state is a word with the shift and the numbers of points and entries, then room for the
/// entries, and then for the points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct QuantizedSample {
    /// What the motes draw.
    pub tickets: Priorities,
    /// The values' codes.
    pub scale: Scale,
    /// The bits that name a point of the palette, or none: 2 to 5.
    pub index_bits: u8,
    /// The bits that are kept for the palette. It also gets what the entries leave.
    pub palette_bits: u8,
    /// The most entries.
    pub capacity: u8,
    /// The most bits in all.
    pub budget_bits: u16,
}

/// How a panel is to divide its bits.
#[derive(Clone, Copy, Debug)]
pub struct QuantizedShape {
    /// The bits of each entry's value.
    pub index_bits: u8,
    /// The groups of readings, far apart, that the palette should have room for.
    pub runs: u8,
    /// The entries that a mote has memory and time for.
    pub most_entries: u8,
}

/// A panel's state, or one reading's.
#[derive(Clone, Copy)]
pub(crate) struct Contents<'a> {
    pub palette: Palette<'a>,
    pub entries: &'a [u32],
}

impl QuantizedSample {
    /// The panel with the most entries that fit `budget_bits` when every ticket is drawn.
    pub fn within(
        budget_bits: u16,
        tickets: Priorities,
        scale: Scale,
        shape: QuantizedShape,
    ) -> Self {
        let QuantizedShape { index_bits, runs, most_entries: capacity } = shape;
        // Readings are taken to spread over this many bits of their codes, or more.
        const USUAL_SHIFT: u32 = 7;
        let format = Format { code_bits: scale.code_bits(), index_bits: index_bits.into() };
        let shift = USUAL_SHIFT.min(format.code_bits.saturating_sub(format.index_bits));
        let palette_bits = format.bits_for(runs.into(), shift).min(u8::MAX.into()) as u8;
        let panel = Self { tickets, scale, index_bits, palette_bits, capacity, budget_bits };
        let fitting =
            u32::from(budget_bits).saturating_sub(panel.overhead_bits()) / format.index_bits;
        Self { capacity: fitting.min(tickets.count).min(capacity.into()) as u8, ..panel }
    }

    /// The most points of the palette.
    pub fn most_points(&self) -> usize {
        (1 << self.index_bits) - 1
    }

    pub(crate) fn contents<'a>(&self, state: &'a [u32]) -> Contents<'a> {
        let [shift, points, entries, _] = state[0].to_le_bytes();
        let (all_entries, all_points) = state[1..].split_at(self.capacity.into());
        Contents {
            palette: Palette { shift: shift.into(), points: &all_points[..points.into()] },
            entries: &all_entries[..entries.into()],
        }
    }

    fn format(&self) -> Format {
        Format { code_bits: self.scale.code_bits(), index_bits: self.index_bits.into() }
    }

    /// The finest palette for the readings of both that has no more points than an index can name.
    fn union<'a>(
        &self,
        [ours, theirs]: [Palette<'_>; 2],
        room: &'a mut [u32; MOST_POINTS],
    ) -> Palette<'a> {
        // One step is usually enough. If not, strides find a far shift in time for the next frame.
        const STRIDES: [u32; 3] = [0, 8, 3];
        let (room, mut shift) = (&mut room[..self.most_points()], ours.shift.max(theirs.shift));
        let mut strides = STRIDES.iter();
        loop {
            if let Some(len) = ours.union(theirs, shift, room) {
                return Palette { shift, points: &room[..len] };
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

    fn add(&self, state: &mut [u32], theirs: Contents<'_>) {
        let (ours, mut room) = (self.contents(state), [0; MOST_POINTS]);
        // Neighbours that have heard each other mostly have one palette.
        let palette = if ours.palette == theirs.palette {
            theirs.palette
        } else {
            self.union([ours.palette, theirs.palette], &mut room)
        };
        let (old_shift, old_points, len) =
            (ours.palette.shift, ours.palette.points.len(), ours.entries.len());
        let (entries, points) = state[1..].split_at_mut(self.capacity.into());
        let (shift, new_points) = (palette.shift, palette.points.len());
        // At one shift a palette can only grow.
        if (old_shift, old_points) != (shift, new_points) {
            let rounder = Rounder::over(&mut points[..old_points], old_shift, palette);
            entries[..len].iter_mut().for_each(|entry| *entry = rounder.round(*entry));
            points.fill(0);
            points[..new_points].copy_from_slice(palette.points);
        }
        let palette = Palette { shift, points: &points[..new_points] };
        let rounder = Rounder::new(theirs.palette, palette, &mut room);
        state[0] = header(shift, new_points, merge(entries, len, theirs.entries, &rounder));
    }
}

fn header(shift: u32, points: usize, entries: usize) -> u32 {
    u32::from_le_bytes([shift as u8, points as u8, entries as u8, 0])
}

/// Merges `theirs` into the first `len` of `ours`, as far as that has room, and gives the new length.
fn merge(ours: &mut [u32], len: usize, theirs: &[u32], rounder: &Rounder<'_>) -> usize {
    let (mut from_ours, from_theirs, total) = plan_merge(&ours[..len], theirs, ours.len());
    // Merging from the back needs no second buffer.
    let mut target = total;
    for &their in theirs[..from_theirs].iter().rev() {
        let mut entry = rounder.round(their);
        while let Some(&our) = ours.get(from_ours.wrapping_sub(1))
            && ticket_of(our) >= ticket_of(entry)
        {
            from_ours -= 1;
            if ticket_of(our) == ticket_of(entry) {
                entry = survivor(our, entry);
                break;
            }
            target -= 1;
            ours[target] = our;
        }
        target -= 1;
        ours[target] = entry;
    }
    total
}

/// How many entries of each side a merge draws on, and how many it ends with.
fn plan_merge(ours: &[u32], theirs: &[u32], capacity: usize) -> (usize, usize, usize) {
    let (mut from_ours, mut from_theirs, mut room) = (0, 0, capacity);
    while room > 0
        && let (Some(&our), Some(&their)) = (ours.get(from_ours), theirs.get(from_theirs))
    {
        from_ours += usize::from(ticket_of(our) <= ticket_of(their));
        from_theirs += usize::from(ticket_of(their) <= ticket_of(our));
        room -= 1;
    }
    // One side at most has entries left.
    let (more_ours, more_theirs) =
        (room.min(ours.len() - from_ours), room.min(theirs.len() - from_theirs));
    (from_ours + more_ours, from_theirs + more_theirs, capacity - room + more_ours + more_theirs)
}

impl Synopsis for QuantizedSample {
    fn is_valid(&self) -> bool {
        let format = || self.format();
        self.tickets.is_valid()
            && self.scale.is_valid()
            && (2..=MOST_POINTS.ilog2()).contains(&self.index_bits.into())
            && (1..=self.tickets.count).contains(&self.capacity.into())
            && u32::from(self.palette_bits) >= format().bits_for(1, format().code_bits)
            && self.max_bits()
                >= self.overhead_bits() + u32::from(self.capacity) * u32::from(self.index_bits)
    }

    fn words(&self) -> usize {
        1 + usize::from(self.capacity) + self.most_points()
    }

    fn max_bits(&self) -> u32 {
        self.budget_bits.into()
    }

    fn covers(&self, reading: Reading) -> bool {
        self.tickets.covers(reading) && self.scale.values.offset_of(reading.value).is_some()
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        let ticket = self.tickets.draw(reading.mote, reading.salt);
        let Some(ticket) = ticket.filter(|_| self.covers(reading)) else { return };
        let palette = Palette { shift: 0, points: &[self.scale.code(reading.value)] };
        self.add(state, Contents { palette, entries: &[pack(ticket, 0)] });
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        self.add(state, self.contents(other));
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        let Contents { palette: held, entries } = self.contents(state);
        out.write((!held.points.is_empty()).into(), 1);
        if held.points.is_empty() {
            return;
        }
        let (cut, format, mut room) = (self.cut(entries), self.format(), [0; MOST_POINTS]);
        let spare = if cut.reach == self.tickets.count { cut.bits_left } else { 0 };
        let (room, mut palette) = (&mut room[..self.most_points()], held);
        // This ends, since the coarsest grid has two points.
        let mut shift = held.shift;
        while palette.bits(format) > u32::from(self.palette_bits) + spare {
            shift += 1;
            palette = held
                .mark(shift, room, 0)
                .map_or(held, |len| Palette { shift, points: &room[..len] });
        }
        palette.encode(format, out);
        let mut places = [0; MOST_POINTS];
        let rounder = Rounder::new(held, palette, &mut places);
        self.write_entries(entries, cut, |entry| rounder.round(entry), out);
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        if input.read(1)? == 1 {
            let (entries, points) = state[1..].split_at_mut(self.capacity.into());
            let (shift, points) = self.format().decode(input, points)?;
            state[0] = header(shift, points, self.read_entries(input, points, entries)?);
        }
        Ok(())
    }
}
