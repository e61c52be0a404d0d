//! Enums of synopses, which pass every call on to the one that they hold.

use crate::{BitReader, BitWriter, Malformed, Reading, Synopsis};

/// An enum of synopses, which is a synopsis by being whichever it holds.
pub trait OneOf {
    fn inner(&self) -> &dyn Synopsis;
}

impl<T: OneOf> Synopsis for T {
    fn is_valid(&self) -> bool {
        self.inner().is_valid()
    }

    fn words(&self) -> usize {
        self.inner().words()
    }

    fn max_bits(&self) -> u32 {
        self.inner().max_bits()
    }

    fn covers(&self, reading: Reading) -> bool {
        self.inner().covers(reading)
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        self.inner().generate(state, reading);
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        self.inner().fuse(state, other);
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        self.inner().encode(state, out);
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        self.inner().decode(input, state)
    }
}
