//! The ranking of Nath's popular items, and how frequent each one is.
//!
//! A value held by `f` motes has a weight of at most `w` with chance `(1 - 2^-w)^f`. That is the
//! chance that an exponential draw of rate `f` is at least `-ln(1 - 2^-w)`, so each set brackets
//! one such draw: by the value's weight if it is there, and by the weight it lacked if it is not.

use core::cmp::Reverse;
use std::collections::BTreeSet;
use std::vec::Vec;

use super::rate::{Bracket, likeliest};
use crate::Estimate;
use crate::papers::Popular;
use crate::papers::popular::{HEAVIEST, Item};

impl Popular {
    /// Every value in any set, with its frequency. Those in the most sets come first, and among
    /// them those of the greatest total weight.
    pub fn ranking(&self, state: &[u32]) -> Vec<(i64, Estimate)> {
        let sets: Vec<Vec<Item>> = self.items_by_set(state).map(Iterator::collect).collect();
        let offsets: BTreeSet<u64> = sets.iter().flatten().map(|item| item.offset).collect();
        let mut offsets = Vec::from_iter(offsets);
        offsets.sort_by_cached_key(|&offset| {
            let weights = || sets.iter().filter_map(|items| weight_in(items, offset));
            let tie_rank = Item { weight: 0, offset }.tie_rank(0);
            Reverse((weights().count(), weights().sum::<u32>(), tie_rank))
        });
        let entry = |offset| (self.values.at(offset), self.frequency(&sets, offset));
        offsets.into_iter().map(entry).collect()
    }

    fn frequency(&self, sets: &[Vec<Item>], offset: u64) -> Estimate {
        let bracket = |(set, items): (usize, &Vec<Item>)| {
            let (from, to) = match weight_in(items, offset) {
                Some(weight) => (least_draw(weight), least_draw(weight - 1)),
                None => (least_draw(self.heaviest_unseen(items, set, offset)), f64::INFINITY),
            };
            // Only a damaged state lacks a value that any weight would have put there.
            from.is_finite().then_some(Bracket { draws: 1.0, from, to })
        };
        let mut brackets: Vec<_> = sets.iter().enumerate().filter_map(bracket).collect();
        let estimate = likeliest(&brackets);
        // Of many rare values, only the lucky ones are listed at all. So the sighting that was
        // luckiest is no evidence for the lower end.
        brackets.sort_by(|a, b| b.to.total_cmp(&a.to));
        brackets.pop();
        Estimate { low: likeliest(&brackets).low.min(estimate.low), ..estimate }
    }

    /// The greatest weight with which a value would still be missing from a set.
    fn heaviest_unseen(&self, items: &[Item], set: usize, offset: u64) -> u32 {
        match items.get(usize::from(self.capacity) - 1) {
            Some(&last) => last.weight - u32::from(Item { offset, ..last }.beats(last, set)),
            None => self.lightest() - 1,
        }
    }
}

fn weight_in(items: &[Item], offset: u64) -> Option<u32> {
    items.iter().find(|item| item.offset == offset).map(|item| item.weight)
}

/// The least exponential draw that stands for at most `weight`; infinite for a weight of 0.
fn least_draw(weight: u32) -> f64 {
    if weight == HEAVIEST { 0.0 } else { -(-0.5f64.powi(weight as i32)).ln_1p() }
}
