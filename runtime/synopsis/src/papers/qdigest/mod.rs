//! The q-digest of Shrivastava et al.: counts on the nodes of a binary tree over the values, where
//! rare values share a node high up and frequent ones keep their leaves.
//!
//! Nodes are numbered as in a heap, from 1 at the root. The state is a length, then that many
//! buckets in the order of their nodes, with room for as many again while two digests merge.

mod code;
mod compress;

use serde::{Deserialize, Serialize};

use crate::bits::load_wide;
use crate::{BitReader, BitWriter, Malformed, Reading, Span, Synopsis};

const GREATEST_HEIGHT: u32 = 62;

const BUCKET_WORDS: usize = 4;

/// A node and its count, 64 bits each.
type Bucket = [u32; BUCKET_WORDS];

/// A summary of the values' distribution with a hard bound on its error. It is duplicate-sensitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct QDigest {
    /// The parameter `k`: there are at most `3k` buckets, and none but a leaf holds more than a
    /// `k`th of the readings.
    pub compression: u16,
    /// The values that can occur, at most 2^62 of them.
    pub values: Span,
}

impl QDigest {
    /// The level of the leaves; the root's is 0.
    fn height(&self) -> u32 {
        self.values.offset_bits()
    }

    fn capacity(&self) -> usize {
        3 * usize::from(self.compression)
    }

    /// The most that a node above the leaves may hold, out of `readings`.
    fn limit(&self, readings: u64) -> u64 {
        readings / u64::from(self.compression)
    }

    /// Each bucket's values, its count, and whether it is a leaf.
    #[cfg(feature = "std")]
    pub(crate) fn nodes(&self, state: &[u32]) -> impl Iterator<Item = (Span, u64, bool)> {
        buckets(state).iter().map(|bucket| {
            let level = node(bucket).ilog2();
            let below = self.height() - level;
            let first = (node(bucket) - (1 << level)) << below;
            let last = (first + (1 << below) - 1).min(self.values.last_offset());
            let span = Span { min: self.values.at(first), max: self.values.at(last) };
            (span, count(bucket), below == 0)
        })
    }
}

fn bucket(node: u64, count: u64) -> Bucket {
    [node as u32, (node >> 32) as u32, count as u32, (count >> 32) as u32]
}

fn node(bucket: &Bucket) -> u64 {
    load_wide(bucket, 0)
}

fn count(bucket: &Bucket) -> u64 {
    load_wide(bucket, 1)
}

fn buckets(state: &[u32]) -> &[Bucket] {
    &state[1..].as_chunks().0[..state[0] as usize]
}

/// The sum of the counts, if it fits.
fn readings<'a>(buckets: impl IntoIterator<Item = &'a Bucket>) -> Option<u64> {
    buckets.into_iter().try_fold(0u64, |sum, bucket| sum.checked_add(count(bucket)))
}

/// Adds `theirs` to the first `ours` buckets of `room`, and gives the number that results.
fn merge(room: &mut [Bucket], mut ours: usize, theirs: &[Bucket]) -> usize {
    // Merging from the back needs no second buffer. Nodes on both sides leave a gap to close.
    let end = ours + theirs.len();
    let mut start = end;
    for their in theirs.iter().rev() {
        let mut sum = count(their);
        while ours > 0 && node(&room[ours - 1]) >= node(their) {
            ours -= 1;
            if node(&room[ours]) == node(their) {
                sum += count(&room[ours]);
            } else {
                start -= 1;
                room[start] = room[ours];
            }
        }
        start -= 1;
        room[start] = bucket(node(their), sum);
    }
    room.copy_within(start..end, ours);
    ours + end - start
}

impl QDigest {
    fn absorb(&self, state: &mut [u32], theirs: &[Bucket]) {
        // Only repeats or damaged messages can overflow the count; they are left out.
        let Some(readings) = readings(buckets(state).iter().chain(theirs)) else { return };
        let ours = state[0] as usize;
        let room = &mut state[1..].as_chunks_mut().0[..ours + theirs.len()];
        let merged = merge(room, ours, theirs);
        let kept = compress::compress(&mut room[..merged], self.limit(readings), self.capacity());
        room[kept..].fill([0; BUCKET_WORDS]);
        state[0] = kept as u32;
    }
}

impl Synopsis for QDigest {
    fn is_valid(&self) -> bool {
        self.compression > 0 && self.values.is_valid() && self.height() <= GREATEST_HEIGHT
    }

    fn words(&self) -> usize {
        1 + 2 * self.capacity() * BUCKET_WORDS
    }

    fn max_bits(&self) -> u32 {
        self.longest_code()
    }

    fn covers(&self, reading: Reading) -> bool {
        self.values.offset_of(reading.value).is_some()
    }

    fn generate(&self, state: &mut [u32], reading: Reading) {
        if let Some(offset) = self.values.offset_of(reading.value) {
            self.absorb(state, &[bucket(1 << self.height() | offset, 1)]);
        }
    }

    fn fuse(&self, state: &mut [u32], other: &[u32]) {
        self.absorb(state, buckets(other));
    }

    fn encode(&self, state: &[u32], out: &mut BitWriter<'_>) {
        self.write(buckets(state), out);
    }

    fn decode(&self, input: &mut BitReader<'_>, state: &mut [u32]) -> Result<(), Malformed> {
        state[0] = self.read(input, state[1..].as_chunks_mut().0)?;
        Ok(())
    }
}
