//! Merging two lists of entries in place. Both are in the order of their priorities.
//!
//! In a dense network most of a neighbour's entries are already held. So one pass finds the few that
//! are new, and the held entries move only to let those in.

use super::entry::{priority_of, survivor};

/// So many new entries are gathered before any is inserted. They lie on a mote's stack.
const BATCH: usize = 16;

/// Merges `theirs` into the first `len` of `ours`, as far as that has room, and gives the new length.
/// `round` takes one of their entries to our codebook.
pub(super) fn merge(
    ours: &mut [u32],
    mut len: usize,
    theirs: &[u32],
    round: impl Fn(u32) -> u32,
) -> usize {
    let (mut new, mut count, mut at) = ([0; BATCH], 0, 0);
    for entry in theirs.iter().copied().map(round) {
        let held = &mut ours[..len];
        while held.get(at).is_some_and(|&our| priority_of(our) < priority_of(entry)) {
            at += 1;
        }
        if let Some(our) = held.get_mut(at).filter(|our| priority_of(**our) == priority_of(entry)) {
            if *our != entry {
                *our = survivor(*our, entry);
            }
            at += 1;
        } else if at + count < ours.len() {
            (new[count], count) = (entry, count + 1);
            if count == BATCH {
                (len, at, count) = (insert(ours, len, &new), at + BATCH, 0);
            }
        } else {
            break;
        }
    }
    insert(ours, len, &new[..count])
}

/// Inserts all of `new`, and gives the new length. Our last entries make room, if need be.
fn insert(ours: &mut [u32], len: usize, new: &[u32]) -> usize {
    let total = ours.len().min(len + new.len());
    let mut unmoved = total - new.len();
    for (before, &entry) in new.iter().enumerate().rev() {
        while let Some(&our) = ours.get(unmoved.wrapping_sub(1)).filter(|&&our| our > entry) {
            ours[unmoved + before] = our;
            unmoved -= 1;
        }
        ours[unmoved + before] = entry;
    }
    total
}
