//! The encoding of a q-digest: the number of buckets, then each level that has any, leaves first.
//!
//! A level is the step up to it, its number of buckets, and for each the gap from the one before
//! and the count. All are gamma codes, but the low bits of a gap, which tell nothing, go verbatim.

use super::{Bucket, QDigest, bucket, count, node, readings};
use crate::bits::width_of;
use crate::papers::gamma;
use crate::{BitReader, BitWriter, Malformed};

/// A count of up to 31 readings, and a bucket's share of the rest of the gamma codes.
const USUAL_BUCKET_BITS: u32 = 12;

/// The low bits of the gaps between `buckets` spread over `level`.
fn verbatim_bits(level: u32, buckets: usize) -> u32 {
    level.saturating_sub(width_of(buckets as u64 - 1))
}

impl QDigest {
    fn most_buckets(&self) -> u32 {
        (self.capacity() as u64).min((2 << self.height()) - 1) as u32
    }

    pub(super) fn longest_code(&self) -> u32 {
        // A level's size costs under 2 bits a bucket. The high parts of its gaps sum to under 2 a
        // bucket, so they cost at most 5.
        let step = gamma::length((self.height() + 1).into());
        let each = step + 2 + 5 + self.height() + gamma::length(u64::MAX);
        gamma::length((self.most_buckets() + 1).into()) + self.most_buckets() * each
    }

    /// A digest usually has about half the buckets that it may, halfway up the tree.
    pub(in crate::papers) fn usual_bits(&self) -> u32 {
        let buckets = self.most_buckets().div_ceil(2);
        let gap_bits = verbatim_bits(self.height(), buckets as usize) / 2;
        gamma::length((buckets + 1).into()) + buckets * (gap_bits + USUAL_BUCKET_BITS)
    }

    pub(super) fn write(&self, buckets: &[Bucket], out: &mut BitWriter<'_>) {
        gamma::write(out, buckets.len() as u64 + 1);
        let mut previous_level = self.height() + 1;
        for row in buckets.chunk_by(|a, b| node(a).ilog2() == node(b).ilog2()).rev() {
            let level = node(&row[0]).ilog2();
            gamma::write(out, (previous_level - level).into());
            gamma::write(out, row.len() as u64);
            let (low_bits, mut next) = (verbatim_bits(level, row.len()), 1 << level);
            for bucket in row {
                let gap = node(bucket) - next;
                gamma::write(out, (gap >> low_bits) + 1);
                out.write(gap, low_bits);
                gamma::write(out, count(bucket));
                next = node(bucket) + 1;
            }
            previous_level = level;
        }
    }

    /// Gives the number of buckets read.
    pub(super) fn read(
        &self,
        input: &mut BitReader<'_>,
        room: &mut [Bucket],
    ) -> Result<u32, Malformed> {
        let length = gamma::read_narrow(input, self.most_buckets() + 1)? - 1;
        let (mut end, mut level) = (length, self.height() + 1);
        while end > 0 {
            level -= gamma::read_narrow(input, level)?;
            let start = end - gamma::read_narrow(input, end)?;
            self.read_row(input, level, &mut room[start as usize..end as usize])?;
            end = start;
        }
        let buckets = &room[..length as usize];
        let limit = self.limit(readings(buckets).ok_or(Malformed)?);
        let is_sound = |bucket| count(bucket) <= limit || node(bucket).ilog2() == self.height();
        if buckets.iter().all(is_sound) { Ok(length) } else { Err(Malformed) }
    }

    fn read_row(
        &self,
        input: &mut BitReader<'_>,
        level: u32,
        row: &mut [Bucket],
    ) -> Result<(), Malformed> {
        let last = 1 << level | self.values.last_offset() >> (self.height() - level);
        let (low_bits, mut next) = (verbatim_bits(level, row.len()), 1 << level);
        for slot in row {
            let high = gamma::read(input, 1 << (level - low_bits))? - 1;
            let node = next + (high << low_bits | input.read_wide(low_bits)?);
            if node > last {
                return Err(Malformed);
            }
            *slot = bucket(node, gamma::read(input, u64::MAX)?);
            next = node + 1;
        }
        Ok(())
    }
}
