//! The random numbers of a simulation.

use rand::SeedableRng;

/// The generator behind every random choice. Its numbers are the same on every platform.
pub(crate) type Random = rand_pcg::Pcg64;

/// The uses of randomness. Each has a stream of its own, so that changing one leaves the others.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Placement,
    Readings,
    Clocks,
    LinkLoss,
    NodeLoss,
    Shadowing,
    DriftSwing,
}

impl Stream {
    pub fn of(self, seed: u64) -> Random {
        Random::seed_from_u64(seed ^ (self as u64) << 56)
    }
}
