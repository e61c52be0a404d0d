//! Restoring the digest property, by moving small counts up to their parents.

use super::{Bucket, bucket, count, node};

/// Which buckets move up together.
#[derive(Clone, Copy, PartialEq)]
enum Moving {
    Siblings,
    Singly,
}

/// Compresses the buckets in place, and gives how many are left.
///
/// One sweep is not enough: a parent that moves up leaves its children's family too small again.
///
/// The digest property alone bounds the buckets by `4k`, as a count appears in the sums of its own
/// node, its sibling and both children. So a digest still over `capacity` has its buckets move
/// singly. Each then exceeds `limit` with just its parent, which does bound them by `3k`.
pub(super) fn compress(buckets: &mut [Bucket], limit: u64, capacity: usize) -> usize {
    let mut length = buckets.len();
    while sweep(buckets, &mut length, limit, Moving::Siblings) {}
    if length > capacity {
        while sweep(buckets, &mut length, limit, Moving::Singly) {}
    }
    length
}

/// Goes once from the leaves to the root, and says whether anything moved.
fn sweep(buckets: &mut [Bucket], length: &mut usize, limit: u64, moving: Moving) -> bool {
    let (mut end, mut parent_place, mut has_moved) = (*length, *length, false);
    while end > 0 && node(&buckets[end - 1]) > 1 {
        let parent = node(&buckets[end - 1]) / 2;
        let is_pair =
            moving == Moving::Siblings && end > 1 && node(&buckets[end - 2]) / 2 == parent;
        let start = end - 1 - usize::from(is_pair);
        parent_place = parent_place.min(start);
        while parent_place > 0 && node(&buckets[parent_place - 1]) >= parent {
            parent_place -= 1;
        }
        let has_parent = node(&buckets[parent_place]) == parent;
        let family = buckets[start..end].iter().map(count).sum::<u64>()
            + if has_parent { count(&buckets[parent_place]) } else { 0 };
        let mut next_end = start;
        if family <= limit {
            if !has_parent {
                buckets.copy_within(parent_place..start, parent_place + 1);
                next_end += 1;
            }
            buckets[parent_place] = bucket(parent, family);
            if next_end < end {
                buckets.copy_within(end..*length, next_end);
                *length -= end - next_end;
            }
            has_moved = true;
        }
        end = next_end;
    }
    has_moved
}

#[cfg(test)]
mod tests {
    extern crate std;

    use std::vec::Vec;

    use super::*;

    #[test]
    fn a_digest_with_the_property_but_too_many_buckets_is_cut_to_size() {
        // Eight full nodes, each with a sibling and two children of one reading: 32 buckets that
        // have the digest property for k = 9.
        let (full, k) = (24, 9);
        let family = |at: u64| [(at, full), (at + 1, 1), (2 * at, 1), (2 * at + 1, 1)];
        let mut buckets: Vec<_> =
            (16..32).step_by(2).flat_map(family).map(|(at, count)| bucket(at, count)).collect();
        buckets.sort_by_key(node);
        let readings: u64 = buckets.iter().map(count).sum();
        assert_eq!(compress(&mut buckets, readings / k, usize::MAX), 32);

        let kept = compress(&mut buckets, readings / k, 3 * k as usize);
        assert!(kept <= 3 * k as usize);
        assert_eq!(buckets[..kept].iter().map(count).sum::<u64>(), readings);
        assert!(buckets[..kept].iter().all(|bucket| count(bucket) <= readings / k));
    }
}
