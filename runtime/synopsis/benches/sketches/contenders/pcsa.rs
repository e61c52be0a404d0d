//! This crate's sketch. It allocates its state and its bytes, as the others do.

use motesql_synopsis::{BitReader, BitWriter, Pcsa, Reading, Synopsis};

use super::Contender;

impl Contender for Pcsa {
    type Sketch = Vec<u32>;
    type Union = Vec<u32>;

    fn name(&self) -> &'static str {
        "PCSA"
    }

    fn empty(&self) -> Vec<u32> {
        vec![0; self.words()]
    }

    fn insert(&self, sketch: &mut Vec<u32>, seed: u32, item: u32) {
        self.generate(sketch, Reading { mote: item, value: 1, salt: seed.into() });
    }

    fn empty_union(&self) -> Vec<u32> {
        self.empty()
    }

    fn fuse(&self, union: &mut Vec<u32>, sketch: &Vec<u32>) {
        Synopsis::fuse(self, union, sketch);
    }

    fn encode(&self, union: &Vec<u32>) -> Vec<u8> {
        let mut bytes = vec![0; self.max_bits().div_ceil(8) as usize];
        let mut out = BitWriter::new(&mut bytes);
        Synopsis::encode(self, union, &mut out);
        let length = out.byte_len();
        bytes.truncate(length);
        bytes
    }

    fn decode(&self, bytes: &[u8]) -> Vec<u32> {
        let mut sketch = self.empty();
        Synopsis::decode(self, &mut BitReader::new(bytes), &mut sketch).unwrap();
        sketch
    }

    fn estimate(&self, sketch: &Vec<u32>) -> f64 {
        self.total(sketch).value
    }

    fn header_bytes(&self, _: &[u8]) -> usize {
        0
    }
}
