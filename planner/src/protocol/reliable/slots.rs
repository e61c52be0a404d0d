//! The number and the length of the slots, from what the station knows of the network.
//!
//! They do not depend on the query unless it takes several frames, so that queries whose epochs begin
//! together also share their cells.

use motesql_runtime::{Micros, Ring, Taper};

use super::ReliableModel;
use crate::protocol::broadcast::BroadcastModel;

/// The longest that a round takes for each so many motes, unless the network is too deep for that.
const USUAL_ROUND: Micros = Micros::from_millis(19_000);
const USUAL_MOTES: u32 = 128;

/// The shortest epoch. A preamble has to fit between two rounds.
const SHORTEST_PERIOD: Micros = Micros::from_millis(5000);

/// A slot has room for so many tries at least, and for so many if the epoch allows.
const FEWEST_TRIES: u32 = 32;
const AMPLE_TRIES: u32 = 256;

/// In a crowd it has room for so many for each neighbour.
const TRIES_PER_CONTENDER: u32 = 5;

/// A network is dense if a mote has more neighbours than this.
const DENSE: u32 = 32;

/// The root's slot has room for so many tries for each frame at least, and so has any slot in which all
/// frames are sent.
const FEWEST_TRIES_PER_FRAME: u32 = 4;

/// If the epoch allows, a slot has room for so many for each page: where those are still far from full,
/// where even the outermost motes fill theirs, and next to the root.
const TRIES_PER_PAGE: u32 = 24;
const TRIES_PER_FULL_PAGE: u32 = 40;
const TRIES_PER_INNER_PAGE: u32 = 48;

/// The root's slot has room for so many tries for each frame of rows or groups that its busiest neighbour sends.
const TRIES_PER_CARRIED_FRAME: f64 = 36.0;

/// Routes over good links can be far longer than the survey's, so there are this many rings if the
/// epoch allows, whatever it found.
const USUAL_RINGS: u32 = 15;

/// Slots for several pages leave at least so many rings beyond the depth, or a fifth of that.
const FEWEST_SPARE_RINGS: u32 = 8;

/// The slots of a round.
#[derive(Clone, Copy)]
pub struct Slots {
    pub last_ring: Ring,
    /// The length of the outer rings' slots.
    pub outer: Micros,
    /// The length of the root's slot. Slots shorten evenly from this to `outer` over `tapered_rings`.
    inner: Micros,
    tapered_rings: u32,
}

impl Slots {
    pub fn taper(self) -> Taper {
        let step =
            Micros::from_millis((self.inner - self.outer).part(self.tapered_rings).as_millis());
        Taper { rings: if step > Micros::ZERO { self.tapered_rings as u16 } else { 0 }, step }
    }

    pub fn round(self) -> Micros {
        self.outer * self.count() + self.extra()
    }

    /// What the longer slots add to a round.
    fn extra(self) -> Micros {
        ((self.inner - self.outer) * self.halves()).part(2)
    }

    fn count(self) -> u32 {
        u32::from(self.last_ring.0) + 2
    }

    /// `extra`, in halves of the time by which the root's slot exceeds an outer one. A tapered slot adds
    /// one half on average, and a round has two slots of the root's length.
    fn halves(self) -> u32 {
        self.tapered_rings + 3
    }

    /// The same slots within a `round`. The outer ones give way first, down to the `least`.
    fn within(self, round: Micros, least: Micros) -> Self {
        let (halves, excess) = (self.halves(), (self.round() - round).max(Micros::ZERO));
        let shortened = (excess * 2).part(2 * self.count() - halves);
        let outer =
            Micros::from_millis((self.outer - shortened).max(least.min(self.outer)).as_millis());
        let spare = (round - outer * self.count()).max(Micros::ZERO);
        Self { outer, inner: self.inner.min(outer + (spare * 2).part(halves)), ..self }
    }

    /// The shortest epoch that has room for them, in whole milliseconds.
    fn period(self) -> Micros {
        let round = self.round();
        Micros::from_millis((round + round.part(9)).as_millis() + 1).max(SHORTEST_PERIOD)
    }
}

impl ReliableModel {
    /// The slots in epochs of `period`, which is no shorter than the shortest.
    pub fn slots(&self, period: Micros) -> Slots {
        let (rings, longest) = (self.rings(period), longest_round(period));
        let count = rings + 2;
        let usual = USUAL_ROUND.part(count).min(self.tries(AMPLE_TRIES));
        let outer = usual
            .max(self.crowded_slot().min(self.round(period).part(count)))
            .max(self.slot_for_pages())
            .min(longest.part(count));
        let wanted = self.slots_of(rings, Micros::from_millis(outer.as_millis()), self.root_slot());
        let least = self.crowded_slot().max(self.slot_for_pages());
        let timely = wanted.within(self.round(period).max(wanted.outer * count), least);
        let fitting =
            if timely.inner == wanted.inner { timely } else { wanted.within(longest, least) };
        if fitting.inner >= self.least_root_slot() {
            return fitting;
        }
        self.slots_of(rings, fitting.outer, self.least_root_slot())
            .within(longest, self.least_slot())
    }

    /// Whether epochs of `period` carry all frames as surely as they would one, in a round of the usual
    /// length.
    pub fn has_ample_slots(&self, period: Micros) -> bool {
        let (slots, rounding) = (self.slots(period), Micros::from_millis(1));
        self.0.frames == 1
            || slots.outer + rounding >= self.slot_for_pages().max(self.crowded_slot())
                && slots.inner + rounding >= self.root_slot()
                && slots.round() <= self.round(period) + rounding * slots.count()
    }

    /// The shortest epoch with a slot for each ring that a plan must allow for.
    pub fn least_period(&self) -> Micros {
        self.slots_of(self.fewest_rings(), self.least_slot(), self.least_root_slot()).period()
    }

    /// The shortest that leaves room for detours and for all frames.
    pub fn ample_period(&self) -> Micros {
        self.slots_of(self.ample_rings(), self.slot_for_pages(), self.root_slot()).period()
    }

    /// The rings that a plan must allow for.
    pub fn fewest_rings(&self) -> u32 {
        BroadcastModel(self.0).deepest_ring().max(1)
    }

    /// The rings that leave room for detours and for routes that avoid poor links, if there are motes enough.
    pub fn detour_rings(&self) -> u32 {
        (2 * self.depth() + 4).max(USUAL_RINGS)
    }

    pub fn least_slot(&self) -> Micros {
        let of_pages = if self.0.is_divided { 0 } else { FEWEST_TRIES_PER_FRAME * self.0.frames };
        self.tries(FEWEST_TRIES.max(2 * self.contenders()).max(of_pages))
    }

    /// The share of all rows or groups that the busiest mote carries. It is one of a root's neighbours,
    /// which are the fewer the deeper a network of this size is.
    pub fn share_of_rows(&self) -> f64 {
        let neighbours = 2.0 * f64::from(self.0.motes) / f64::from(self.depth().max(1)).powi(2);
        2.0 / (2.0 + neighbours)
    }

    fn slots_of(&self, rings: u32, outer: Micros, inner: Micros) -> Slots {
        // Where branches divide the rows, the outer third of the rings carries few.
        let loaded = f64::from(self.depth()) * self.share_of_rows().max(2.0 / 3.0);
        let tapered_rings = (loaded as u32 + 1).min(rings);
        Slots { last_ring: Ring(rings as u16), outer, inner: inner.max(outer), tapered_rings }
    }

    fn ample_rings(&self) -> u32 {
        self.detour_rings().min(self.0.motes - 1).max(self.fewest_rings())
    }

    /// A crowded network gives up the spare rings for longer slots, and so do several pages.
    fn rings(&self, period: Micros) -> u32 {
        let fitting = |round: Micros, slot: Micros| (round / slot).saturating_sub(2);
        let (depth, round) = (self.depth(), self.round(period));
        let usual = (2 * depth + 4).min(3 * depth + 1);
        let mut roomy = fitting(round, self.crowded_slot()).max(usual);
        if self.slot_for_pages() > self.least_slot() {
            let fewest = usual.min(depth + FEWEST_SPARE_RINGS.max(depth / 5));
            let taper = self.slots_of(fewest, self.slot_for_pages(), self.root_slot()).extra();
            let rest = (round - taper).max(Micros::ZERO);
            roomy = roomy.min(fitting(rest, self.slot_for_pages()).max(fewest));
        }
        let least = self.slots_of(self.fewest_rings(), self.least_slot(), self.least_root_slot());
        let most =
            fitting((longest_round(period) - least.extra()).max(Micros::ZERO), self.least_slot());
        self.ample_rings()
            .min(roomy)
            .min(most)
            .max(self.fewest_rings())
            .min(u32::from(u16::MAX - 1))
    }

    /// The slot in which neighbours seldom get in each other's way.
    fn crowded_slot(&self) -> Micros {
        // In a dense network of several hops, most motes that carry rows have them in two frames.
        let (contenders, has_rows) = (self.contenders(), self.0.is_divided && self.0.frames > 1);
        let is_scattered = has_rows && contenders > DENSE && self.0.motes > 4 * contenders;
        let frames = if is_scattered { 2 } else { 1 };
        self.tries(TRIES_PER_CONTENDER * contenders * frames).max(self.least_slot())
    }

    /// The slot in which several pages get through as surely as one does. Every mote sends them all.
    fn slot_for_pages(&self) -> Micros {
        let pages = Some(self.0.frames).filter(|&frames| frames > 1 && !self.0.is_divided);
        let in_crowd = (TRIES_PER_CONTENDER * self.contenders()).saturating_sub(FEWEST_TRIES);
        let each = if self.0.fills_at_once { TRIES_PER_FULL_PAGE } else { TRIES_PER_PAGE };
        self.tries(pages.unwrap_or(0) * each.max(in_crowd)).max(self.least_slot())
    }

    /// The root's slot in which several frames get through as surely as one does. Frames fill on their way in.
    fn root_slot(&self) -> Micros {
        let (frames, contenders) = (self.0.frames, self.contenders());
        if frames == 1 {
            return Micros::ZERO;
        } else if !self.0.is_divided {
            return self.tries(TRIES_PER_INNER_PAGE * frames);
        }
        let of_busiest = TRIES_PER_CARRIED_FRAME * self.share_of_rows() * f64::from(frames);
        // All of them reach a root, and they collide the more often the more neighbours it has.
        let of_crowd = 4 * contenders + frames * (2 + contenders / 8);
        self.tries(of_crowd.max(of_busiest as u32)).max(self.least_root_slot())
    }

    /// A root also hands all frames to the station, in half of this. A serial line takes two tries' time for each.
    fn least_root_slot(&self) -> Micros {
        self.tries(FEWEST_TRIES_PER_FRAME * self.0.frames)
    }

    /// How long a round may take for the sake of longer slots.
    fn round(&self, period: Micros) -> Micros {
        (USUAL_ROUND * self.0.motes.div_ceil(USUAL_MOTES)).min(longest_round(period))
    }

    fn tries(&self, count: u32) -> Micros {
        self.longest_try() * count
    }

    fn depth(&self) -> u32 {
        self.0.config.shape.depth.0.into()
    }
}

/// The longest round that leaves a pause in an epoch of `period`.
fn longest_round(period: Micros) -> Micros {
    period - period.part(10)
}
