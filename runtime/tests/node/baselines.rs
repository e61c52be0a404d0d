//! The papers' routings on one node.

use motesql_runtime::baseline::{BaselinePlan, Patience, Routing};
use motesql_runtime::{Frame, Packed, Plan};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::bench::{Bench, ORIGIN, QUERY, frame, header, ms, presence_sample};

const ROUTINGS: &[Routing] = &[
    Routing::Broadcast,
    Routing::Tag,
    Routing::Tag2,
    Routing::TagAck,
    Routing::List,
    Routing::Rings,
    Routing::Rings2,
    Routing::AdaptiveRings { is_strict: false },
    Routing::Flood,
    Routing::Leaderless(Patience { quiet_rounds: 2, timeout_percentile: 90, missable_percent: 0 }),
    Routing::ForwardNew,
];

fn presence_sample_by(routing: Routing) -> Vec<u8> {
    let bytes = presence_sample();
    let plan = Plan::decode(&bytes).unwrap();
    let page = plan.pages.iter().next().unwrap();
    let plan = Plan { pages: Packed::new(&[]), ..plan };
    postcard::to_allocvec(&BaselinePlan { plan, routing, shared_slots: 5, burst: ms(1), page })
        .unwrap()
}

/// In ring 2, with mote 9 as its parent, at the start of epoch 0.
fn joined(plan: &[u8]) -> Bench {
    let mut bench = Bench::new();
    bench.hear_plan(QUERY, 1, plan, 0..usize::MAX);
    bench.run_until(ORIGIN);
    bench.sent.clear();
    bench
}

/// The payloads that the mote sends after hearing `payloads`, each from a ring.
fn sent_after(routing: Routing, payloads: &[(u8, &[u8])]) -> Vec<Vec<u8>> {
    let mut bench = joined(&presence_sample_by(routing));
    bench.run_until(ORIGIN + ms(650));
    for &(ring, payload) in payloads {
        bench.hear(&frame(Frame::Report(header(0, ring)), payload));
        bench.run_until(bench.now + ms(1));
    }
    bench.run_until(ORIGIN + ms(990));
    bench.take_sent().iter().map(|bytes| Frame::decode(bytes).unwrap().1.to_vec()).collect()
}

#[test]
fn rings_heed_only_the_next_ring_out_and_a_tree_only_its_children() {
    let broadcasts: [(u8, &[u8]); 3] = [(3, &[0, 2]), (2, &[0, 4]), (4, &[0, 8])];
    assert_eq!(sent_after(Routing::Rings, &broadcasts), [[0, 3]]);
    assert_eq!(sent_after(Routing::Broadcast, &broadcasts), [[0, 15]]);
    assert_eq!(sent_after(Routing::Tag, &[(3, &[2, 0, 2]), (3, &[2, 5, 4])]), [[2, 9, 3]]);
}

#[test]
fn a_repeated_offer_is_acknowledged_again_and_an_unanswered_one_is_sent_six_times() {
    let sent = sent_after(Routing::TagAck, &[(3, &[4, 7, 0, 16, 0, 2]), (3, &[4, 7, 0, 16, 1, 4])]);
    let kinds: Vec<u8> = sent.iter().map(|payload| payload[0]).collect();
    assert_eq!((&kinds[..], sent[7].last()), (&[5, 5, 4, 4, 4, 4, 4, 4][..], Some(&3)));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_plan_or_message_causes_a_panic_or_a_flood(
        routing in select(ROUTINGS),
        damage in prop::option::of((any::<Index>(), any::<u8>())),
        heard in vec((0..150i64, 0..5u8, vec(prop_oneof![4 => 0..8u8, 1 => any::<u8>()], 0..9)), 0..40),
    ) {
        let mut plan = presence_sample_by(routing);
        if let Some((place, byte)) = damage {
            // The schedule is the same as in any plan.
            *place.get_mut(&mut plan[17..]) = byte;
        }
        let mut bench = joined(&plan);
        for (wait, ring, payload) in heard {
            bench.run_until(bench.now + ms(wait));
            let epoch = (bench.now - ORIGIN) / ms(1000);
            bench.hear(&frame(Frame::Report(header(epoch as u8, ring)), &payload));
        }
        prop_assert!(bench.sent.len() < 2000);
    }
}

/// Pieces of different tries are put together, so the tries must be cut at the same places.
#[test]
fn a_retry_is_as_long_as_the_first_try_whatever_is_heard_meanwhile() {
    let mut bench = joined(&presence_sample_by(Routing::TagAck));
    while bench.sent.is_empty() {
        // The parent acknowledges another child, and gives its cost as 0.
        bench.hear(&frame(Frame::Report(header(0, 1)), &[5, 9, 7, 0]));
        bench.run_until(bench.now + ms(1));
    }
    bench.hear(&frame(Frame::Report(header(0, 1)), &[5, 9, 7, 0xff, 0x7f]));
    bench.run_until(ORIGIN + ms(900));
    let lengths: Vec<_> = bench.take_sent().iter().map(Vec::len).collect();
    assert!(lengths.len() > 1 && lengths.iter().all(|&length| length == lengths[0]), "{lengths:?}");
}
