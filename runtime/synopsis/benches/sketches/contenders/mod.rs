//! The counting sketches that are compared, behind one interface, in sizes of about equal error.

mod datasketches;
mod exaloglog;
mod pcsa;

use std::ops::Range;

use ::datasketches::hll::HllType;
use motesql_synopsis::Pcsa;

use self::datasketches::{Cpc, Hll};
use self::exaloglog::{AlignedExaLogLog, PackedExaLogLog};

/// A kind of sketch in one size.
pub trait Contender {
    type Sketch;
    /// What sketches are fused into.
    type Union;

    fn name(&self) -> &'static str;
    fn empty(&self) -> Self::Sketch;
    /// Adds an item. Those of different seeds are unrelated.
    fn insert(&self, sketch: &mut Self::Sketch, seed: u32, item: u32);
    fn empty_union(&self) -> Self::Union;
    fn fuse(&self, union: &mut Self::Union, sketch: &Self::Sketch);
    fn encode(&self, union: &Self::Union) -> Vec<u8>;
    fn decode(&self, bytes: &[u8]) -> Self::Sketch;

    fn sketch_of(&self, seed: u32, items: Range<u32>) -> Self::Sketch {
        let mut sketch = self.empty();
        items.for_each(|item| self.insert(&mut sketch, seed, item));
        sketch
    }

    fn union_of(&self, sketches: impl IntoIterator<Item = Self::Sketch>) -> Self::Union {
        let mut union = self.empty_union();
        sketches.into_iter().for_each(|sketch| self.fuse(&mut union, &sketch));
        union
    }

    fn estimate(&self, sketch: &Self::Sketch) -> f64;
    /// How many of the encoded `bytes` a protocol with agreed parameters might do without.
    fn header_bytes(&self, bytes: &[u8]) -> usize;
}

/// Something to do with each contender.
pub trait Contest {
    fn enter(&mut self, contender: &impl Contender);
}

/// Sizes at which all contenders have about the same error for a large count.
#[derive(Clone, Copy)]
pub struct Class {
    pub error: &'static str,
    pub budget_bits: u16,
    /// The logarithm of CPC's bitmaps. HLL needs twice as many registers, and ExaLogLog a quarter.
    lg_k: u8,
}

/// The payloads of the least frame and of a 48-byte one, and a sketch that outgrows any frame.
pub const CLASSES: [Class; 3] = [
    Class { error: "13%", budget_bits: 176, lg_k: 5 },
    Class { error: "9%", budget_bits: 336, lg_k: 6 },
    Class { error: "2.2%", budget_bits: 5376, lg_k: 10 },
];

impl Class {
    /// Enters each crate's most compact sketch.
    pub fn enter_compact(self, contest: &mut impl Contest) {
        contest.enter(&Pcsa::within(self.budget_bits));
        contest.enter(&Cpc { lg_k: self.lg_k });
        contest.enter(&Hll { lg_k: self.lg_k + 1, registers: HllType::Hll4 });
        contest.enter(&PackedExaLogLog { precision: u32::from(self.lg_k) - 2 });
    }

    /// Enters the variants that spend bytes on speed.
    pub fn enter_roomy(self, contest: &mut impl Contest) {
        contest.enter(&Hll { lg_k: self.lg_k + 1, registers: HllType::Hll8 });
        contest.enter(&AlignedExaLogLog { precision: u32::from(self.lg_k) - 2 });
    }
}

fn key(seed: u32, item: u32) -> u64 {
    u64::from(seed) << 32 | u64::from(item)
}
