//! Apache DataSketches' CPC and HLL. After a union each picks its own best estimator: ICON, and
//! the composite one.

use datasketches::cpc::{CpcSketch, CpcUnion};
use datasketches::hll::{HllSketch, HllType, HllUnion};

use super::{Contender, key};

pub struct Cpc {
    pub lg_k: u8,
}

pub struct Hll {
    pub lg_k: u8,
    pub registers: HllType,
}

/// Both formats begin with their preamble's length, in 32-bit words.
fn preamble_bytes(bytes: &[u8]) -> usize {
    4 * usize::from(bytes[0])
}

impl Contender for Cpc {
    type Sketch = CpcSketch;
    type Union = CpcUnion;

    fn name(&self) -> &'static str {
        "CPC"
    }

    fn empty(&self) -> CpcSketch {
        CpcSketch::new(self.lg_k).unwrap()
    }

    fn insert(&self, sketch: &mut CpcSketch, seed: u32, item: u32) {
        sketch.update(key(seed, item));
    }

    fn empty_union(&self) -> CpcUnion {
        CpcUnion::new(self.lg_k).unwrap()
    }

    fn fuse(&self, union: &mut CpcUnion, sketch: &CpcSketch) {
        union.update(sketch).unwrap();
    }

    fn encode(&self, union: &CpcUnion) -> Vec<u8> {
        union.serialize()
    }

    fn decode(&self, bytes: &[u8]) -> CpcSketch {
        CpcSketch::deserialize(bytes).unwrap()
    }

    fn estimate(&self, sketch: &CpcSketch) -> f64 {
        sketch.estimate()
    }

    fn header_bytes(&self, bytes: &[u8]) -> usize {
        preamble_bytes(bytes)
    }
}

impl Contender for Hll {
    type Sketch = HllSketch;
    type Union = HllUnion;

    fn name(&self) -> &'static str {
        match self.registers {
            HllType::Hll4 => "HLL-4",
            HllType::Hll6 => "HLL-6",
            HllType::Hll8 => "HLL-8",
        }
    }

    fn empty(&self) -> HllSketch {
        HllSketch::new(self.lg_k, self.registers).unwrap()
    }

    fn insert(&self, sketch: &mut HllSketch, seed: u32, item: u32) {
        sketch.update(key(seed, item));
    }

    fn empty_union(&self) -> HllUnion {
        HllUnion::new(self.lg_k).unwrap()
    }

    fn fuse(&self, union: &mut HllUnion, sketch: &HllSketch) {
        union.update(sketch);
    }

    fn encode(&self, union: &HllUnion) -> Vec<u8> {
        union.serialize(self.registers)
    }

    fn decode(&self, bytes: &[u8]) -> HllSketch {
        HllSketch::deserialize(bytes).unwrap()
    }

    fn estimate(&self, sketch: &HllSketch) -> f64 {
        sketch.estimate()
    }

    fn header_bytes(&self, bytes: &[u8]) -> usize {
        preamble_bytes(bytes)
    }
}
