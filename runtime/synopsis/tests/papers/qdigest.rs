//! The guarantees of a q-digest, at every mote of random trees.

use std::collections::HashMap;

use motesql_synopsis::papers::{Paper, QDigest};
use motesql_synopsis::{Estimate, Span, SplitMix, Synopsis};

use crate::{bits_of, state_of};

/// Sends the values up a random tree, and shows `check` each mote's digest and sorted readings.
fn over_tree(digest: QDigest, seed: u64, check: impl Fn(&[u32], &[i64])) {
    let mut random = SplitMix::new(seed, 0);
    let (motes, reach) = (1 + random.below(300), 1 + random.below(40));
    let skews = [1, 4, 64][seed as usize % 3];
    let mut subtrees: Vec<_> = (0..motes)
        .map(|_| {
            let offset = (random.draw() % (digest.values.last_offset() + 1)) >> random.below(skews);
            let values = vec![digest.values.min + offset as i64];
            (state_of(&digest, &values, 0), values)
        })
        .collect();
    while let Some((state, mut values)) = subtrees.pop() {
        values.sort_unstable();
        check(&state, &values);
        let parent = subtrees.len().saturating_sub(1 + random.below(reach) as usize);
        if let Some((their_state, their_values)) = subtrees.get_mut(parent) {
            digest.fuse(their_state, &state);
            their_values.extend(values);
        }
    }
}

#[test]
fn every_digest_has_the_digest_property_and_at_most_3k_buckets() {
    for (seed, compression) in (0..120).zip([1, 2, 5, 12, 40].into_iter().cycle()) {
        let max = (1 << [0, 3, 10, 62][seed as usize % 4]) - 1;
        let digest = QDigest { compression, values: Span { min: 0, max } };
        over_tree(digest, seed, |state, values| {
            let by_place =
                |(span, count): (Span, u64)| ((span.min, span.max - span.min + 1), count);
            let counts: HashMap<_, _> = digest.buckets(state).map(by_place).collect();
            let at = |min, width| counts.get(&(min, width)).copied().unwrap_or(0);
            let limit = values.len() as u64 / u64::from(compression);
            for (&(min, width), &count) in &counts {
                assert!(width == 1 || count <= limit);
                if width <= max {
                    assert!(count + at(min ^ width, width) + at(min & !width, 2 * width) > limit);
                }
            }
            assert!(counts.len() <= 3 * usize::from(compression));
            assert_eq!(digest.count(state), values.len() as u64);
            assert!(bits_of(&digest, state) <= digest.max_bits());
        });
    }
}

fn assert_bounds(found: Estimate, truth: usize, most_error: f64) {
    assert!(found.low <= truth as f64 && truth as f64 <= found.high, "{found:?} for {truth}");
    assert!(found.low <= found.value && found.value <= found.high);
    assert!(found.high - found.low <= most_error);
}

#[test]
fn every_answer_is_within_its_hard_bounds_and_the_rank_error() {
    for (seed, compression) in (0..40).zip([3, 15, 40, 90].into_iter().cycle()) {
        let digest = QDigest { compression, values: Span { min: -70, max: 700 } };
        over_tree(digest, seed, |state, values| {
            let (count, last) = (values.len() as f64, (values.len() - 1) as f64);
            let error = digest.rank_error() * count;
            let below = |value| values.partition_point(|&one| one < value);
            let up_to = |value| values.partition_point(|&one| one <= value);
            for q in [0.0, 0.1, 0.5, 0.77, 1.0] {
                let [low, answer, high] = digest.quantile(state, q).unwrap();
                assert!(low <= values[(q * last).floor() as usize] && low <= answer);
                assert!(high >= values[(q * last).ceil() as usize] && high >= answer);
                assert!(up_to(answer) as f64 >= q * count);
                assert!(below(answer) as f64 <= q * count + error);
            }
            let edges = [i64::MIN, -70, -61, values[values.len() / 2], 333, 700, i64::MAX];
            for low in edges {
                assert_bounds(digest.rank(state, low), below(low), error);
                for high in edges {
                    let truth = up_to(high).saturating_sub(below(low));
                    assert_bounds(digest.range_count(state, low, high), truth, 2.0 * error);
                }
            }
            let frequent = digest.frequent(state);
            for &value in values {
                let truth = up_to(value) - below(value);
                match frequent.iter().find(|&&(listed, _)| listed == value) {
                    Some(&(_, found)) => assert_bounds(found, truth, error),
                    None => assert!(truth as f64 <= error),
                }
            }
        });
    }
}

#[test]
fn an_empty_digest_has_no_quantile() {
    let digest = QDigest { compression: 5, values: Span { min: 1, max: 8 } };
    assert_eq!(digest.quantile(&state_of(&digest, &[0, 9], 0), 0.5), None);
    assert_eq!(Paper::QDigest(digest).total(&state_of(&digest, &[3], 0)), None);
}
