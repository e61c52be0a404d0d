//! Groups fuse like any synopsis: the root's frames depend only on the set of motes.

use motesql_runtime::{Grouping, Groups, Packed};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

/// An id bitmap of 8 ids, both as the head and for each group.
const BITMAP: &[u8] = &[1, 0, 14, 0];

type Frames = Vec<(u8, Vec<u8>)>;

fn grouping() -> Grouping<'static> {
    Grouping::new(Packed::new(BITMAP), Packed::new(BITMAP))
}

fn empty(capacity: u16) -> Vec<u32> {
    let groups = Groups { key: Packed::new(&[]), last_key: 0, capacity, per_frame: 1, frames: 1 };
    vec![0; 1 + groups.words(1)]
}

fn frames(state: &[u32]) -> Frames {
    let (mut frames, mut first) = (Frames::new(), 0);
    while first > 0 || frames.is_empty() {
        let mut out = [0; 16];
        let written = grouping().write(state, first, 3, &mut out).unwrap();
        frames.push((written.flags, out[..written.len].to_vec()));
        first = written.next;
    }
    frames
}

fn hear(state: &mut [u32], frames: &Frames) {
    for (flags, payload) in frames {
        grouping().fuse(payload, *flags, state, &mut [0]).unwrap();
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_paths_give_the_least_keys_whole_and_flag_the_rest(
        keys in vec(prop_oneof![0..9u32, 0..u32::MAX], 1..30),
        shortcuts in vec(any::<[Index; 2]>(), 30),
        capacity in 1..12u16,
    ) {
        let own = |(mote, &key): (usize, &u32)| {
            let mut state = empty(capacity);
            state[..4].copy_from_slice(&[1 << (mote % 8), 1, key, 1 << (mote % 8)]);
            state
        };
        let mut states: Vec<_> = keys.iter().enumerate().map(own).collect();
        for mote in (1..keys.len()).rev() {
            let sent = frames(&states[mote]);
            shortcuts[mote].iter().for_each(|hearer| hear(&mut states[hearer.index(mote)], &sent));
        }
        let mut expected = std::collections::BTreeMap::new();
        keys.iter().enumerate().for_each(|(mote, &key)| *expected.entry(key).or_insert(0u32) |= 1 << (mote % 8));
        prop_assert_eq!(grouping().has_overflowed(&states[0]), expected.len() > capacity.into());
        let kept = grouping().groups(&states[0]).map(|(key, state)| (key, state[0]));
        prop_assert!(kept.eq(expected.into_iter().take(capacity.into())));
    }

    #[test]
    fn whatever_bytes_are_fused_the_groups_stay_in_order(payloads in vec(vec(any::<u8>(), 0..12), 1..20)) {
        let mut state = empty(5);
        for payload in payloads {
            let _malformed = grouping().fuse(&payload, 0, &mut state, &mut [0]);
        }
        let mut heard = empty(5);
        hear(&mut heard, &frames(&state));
        prop_assert_eq!(heard, state);
    }
}
