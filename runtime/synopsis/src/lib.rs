//! Order- and duplicate-insensitive (ODI) synopses: small summaries that can cross a network by
//! any number of paths and still count each reading once.
//!
//! Everything a mote runs is `no_std`, uses no heap and no floating point. The estimators, which
//! run at the base station, are behind the `std` feature. The `baselines` feature adds the synopses of
//! the papers, some of which are only sound over a tree.
//!
//! This crate is a part of `motesql` and has no stable interface of its own.

#![no_std]
#![cfg_attr(not(feature = "std"), deny(clippy::float_arithmetic))]

#[cfg(feature = "std")]
extern crate std;

mod any;
mod bits;
#[cfg(feature = "std")]
mod estimate;
mod extreme;
mod id_bitmap;
mod logarithm;
mod one_of;
#[cfg(feature = "baselines")]
pub mod papers;
mod pcsa;
mod presence_sample;
mod priorities;
mod quantized;
mod random;
mod row_block;
mod sample;
mod span;

pub use any::AnySynopsis;
pub use bits::{BitReader, BitWriter, Malformed};

#[cfg(feature = "std")]
pub use estimate::{Estimate, SampleEstimator, Sampling, Z_95};
pub use extreme::{End, Extreme};
pub use id_bitmap::IdBitmap;
pub use logarithm::fixed_log2;
pub use pcsa::Pcsa;
pub use presence_sample::PresenceSample;
pub use priorities::Priorities;
pub use quantized::{QuantizedSample, QuantizedShape, Scale};
pub use random::SplitMix;
pub use row_block::RowBlock;
pub use sample::Sample;
pub use span::Span;

/// What one mote adds to a synopsis in one epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    /// The mote's id.
    pub mote: u32,
    /// The value, in whole units of its resolution.
    pub value: i64,
    /// Seeds every random choice. All motes use the same salt in an epoch, and a new one in the
    /// next, so that the errors of different epochs are independent.
    pub salt: u64,
}

/// The parameters of a synopsis, and the operations on its state.
///
/// The state is a slice of [`words`](Self::words) that the caller owns; all zeros is the empty
/// synopsis. Only states of equal parameters may be fused.
///
/// Every implementation promises that the encoded bytes depend on nothing but the *set* of
/// readings: not on their order, on repeats, or on how often the state was encoded and decoded on
/// the way. `tests/laws.rs` holds each to that. The only exceptions are the baselines that say
/// they are duplicate-sensitive.
pub trait Synopsis {
    /// Whether the parameters make sense. Check this for any that came off the air: the other
    /// methods rely on it.
    fn is_valid(&self) -> bool;

    /// The length of the state.
    fn words(&self) -> usize;

    /// The most that [`encode`](Self::encode) writes, for any state.
    fn max_bits(&self) -> u32;

    /// Whether the synopsis has room for the reading's mote and value.
    fn covers(&self, _reading: Reading) -> bool {
        true
    }

    /// Adds a reading. One that the synopsis does not [cover](Self::covers) adds nothing.
    fn generate(&self, state: &mut [u32], reading: Reading);

    /// Makes `state` the synopsis of its own readings and those of `other`.
    fn fuse(&self, state: &mut [u32], other: &[u32]);

    /// Writes the state as it goes on the air.
    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>);

    /// Reads what `encode` wrote into `state`, which must be empty.
    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed>;
}
