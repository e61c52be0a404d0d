//! ExaLogLog, with packed 28-bit registers and with aligned 32-bit ones.

use exaloglog::{ExaLogLog, ExaLogLogFast};
use motesql_synopsis::SplitMix;

use super::{Contender, key};

const HEADER_BYTES: usize = 8;

/// The crate's two types have the same methods, and no trait in common.
macro_rules! contender {
    ($contender:ident, $sketch:ident) => {
        pub struct $contender {
            pub precision: u32,
        }

        impl Contender for $contender {
            type Sketch = $sketch;
            type Union = $sketch;

            fn name(&self) -> &'static str {
                stringify!($sketch)
            }

            fn empty(&self) -> $sketch {
                $sketch::new(self.precision)
            }

            // The crate's own `add` would pay for SipHash.
            fn insert(&self, sketch: &mut $sketch, seed: u32, item: u32) {
                sketch.add_hash(SplitMix::from_state(key(seed, item)).draw());
            }

            fn empty_union(&self) -> $sketch {
                self.empty()
            }

            fn fuse(&self, union: &mut $sketch, sketch: &$sketch) {
                union.merge(sketch).unwrap();
            }

            fn encode(&self, union: &$sketch) -> Vec<u8> {
                union.to_bytes()
            }

            fn decode(&self, bytes: &[u8]) -> $sketch {
                $sketch::from_bytes(bytes).unwrap()
            }

            // The martingale estimate does not survive a merge.
            fn estimate(&self, sketch: &$sketch) -> f64 {
                sketch.estimate_ml()
            }

            fn header_bytes(&self, _: &[u8]) -> usize {
                HEADER_BYTES
            }
        }
    };
}

contender!(PackedExaLogLog, ExaLogLog);
contender!(AlignedExaLogLog, ExaLogLogFast);
