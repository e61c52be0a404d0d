//! One node on a virtual clock, told what it hears. Whole networks are tested in `/tests`.

mod baselines;
mod bench;
mod radio_budget;
mod replays;

use motesql_runtime::{Frame, Micros, QueryId, Report};
use motesql_synopsis::{AnySynopsis, IdBitmap, Pcsa, Span};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::bench::{
    BEEP, Bench, ORIGIN, QUERY, frame, header, ms, plan_beside, plan_of, presence_sample, report,
};

#[test]
fn fragments_combine_in_any_order_and_size() {
    let (mut bench, plan) = (Bench::new(), presence_sample());
    for piece in [20..usize::MAX, 0..5, 0..9, 12..25] {
        bench.hear_plan(QUERY, 4, &plan, piece);
        assert_eq!(bench.ring(QUERY), None);
    }
    bench.hear_plan(QUERY, 4, &plan, 7..15);
    assert_eq!(bench.ring(QUERY), Some(5));
}

#[test]
fn a_plan_is_repeated_only_while_few_others_are_heard_to() {
    for (echoes, announcements) in [(0, 4), (3, 1)] {
        let mut bench = Bench::new();
        (0..=echoes).for_each(|_| bench.hear_plan(QUERY, 1, &presence_sample(), 0..usize::MAX));
        bench.run_until(ORIGIN);
        assert_eq!(bench.sent.len(), announcements);
        assert!(
            (ms(3200)..ms(3300)).contains(&bench.sent[0].0),
            "the first is in the hop of ring 2"
        );
    }
}

#[test]
fn a_mote_samples_once_and_sends_once_in_its_slot() {
    let mut bench = Bench::joined();
    bench.run_until(ORIGIN + ms(1000));
    let [(at, _)] = bench.sent[..] else { panic!("{:?}", bench.sent) };
    assert!((ms(700)..ms(800)).contains(&(at - ORIGIN)));
    assert_eq!(bench.readings_taken, 1);
}

#[test]
fn a_settled_mote_watches_in_one_epoch_of_eight_and_otherwise_sleeps() {
    let mut bench = Bench::joined();
    let listened: Vec<_> = (0..40).map(|epoch| bench.run_led_epoch(epoch)).collect();
    // It gathers for one to two slots, and a watch takes one and a half more.
    let watches = |epochs: &[Micros]| epochs.iter().filter(|&&time| time > ms(220)).count();
    assert_eq!([watches(&listened[..24]), watches(&listened[24..])], [24, 2]);
    assert!(listened.iter().all(|time| (ms(100)..ms(400)).contains(time)), "{listened:?}");
}

#[test]
fn a_mote_whose_upstream_neighbour_falls_silent_falls_in_behind_a_neighbour_and_warns_others() {
    let mut bench = Bench::joined();
    for epoch in 0..32 {
        bench.run_led_epoch(epoch);
    }
    bench.sent.clear();
    // It waits up to eight epochs for a watch, and then takes four silences for death.
    for epoch in 32..44 {
        let start = ORIGIN + ms(1000) * epoch.into();
        bench.hear_at(start + ms(600), Report { eighth: 3, ..header(epoch, 3) });
        bench.run_until(start + ms(1000));
    }
    let first_moved = bench.sent.iter().find_map(|(_, bytes)| match Frame::decode(bytes) {
        Ok((Frame::Report(report), _)) if report.ring != 2 => Some((report.ring, report.degraded)),
        _ => None,
    });
    assert_eq!(first_moved, Some((4, true)));
}

#[test]
fn only_reports_of_this_query_and_epoch_are_fused_and_from_any_ring() {
    let mut bench = Bench::joined();
    bench.run_until(ORIGIN + ms(650));
    bench.hear(&report(QUERY, 0, 3, 0b10));
    bench.hear(&report(QUERY, 0, 2, 0b100));
    bench.hear(&report(QUERY, 255, 3, 0b1000));
    bench.hear(&report(QueryId(2), 0, 3, 0b1_0000));
    bench.hear(&[report(QUERY, 0, 3, 0b10_0000), vec![0]].concat());
    bench.run_until(ORIGIN + ms(800));
    bench.hear(&report(QUERY, 0, 1, 0b100_0000));
    bench.run_until(ORIGIN + ms(2000));
    assert_eq!(bench.take_sent(), [report(QUERY, 0, 2, 0b111), report(QUERY, 1, 2, 0b1)]);
}

#[test]
fn a_mote_without_the_query_asks_the_innermost_ring_that_it_hears() {
    let mut bench = Bench::new();
    for (epoch, ring) in [(7, 5), (7, 3), (7, 4), (8, 5), (8, 4), (8, 3)] {
        assert_eq!(bench.sent, []);
        bench.hear(&report(QUERY, epoch, ring, 0));
        bench.run_until(bench.now + ms(50));
    }
    assert_eq!(
        bench.take_sent(),
        [frame(Frame::Request { query: QUERY.short_id(), ring: 3 }, &[])]
    );
    bench.hear_plan(QUERY, 5, &presence_sample(), 0..usize::MAX);
    bench.hear_plan(QUERY, 3, &presence_sample(), 0..usize::MAX);
    assert_eq!(bench.ring(QUERY), Some(4));
}

#[test]
fn a_stop_is_relayed_remembered_and_told_to_those_who_missed_it() {
    let (mut bench, stop) = (Bench::joined(), frame(Frame::Stop(QUERY), &[]));
    bench.run_until(ORIGIN + ms(14));
    assert!(bench.node.is_listening(bench.now), "ring 1 relays stops now");
    bench.hear(&stop);
    bench.run_until(ORIGIN + ms(30));
    assert_eq!(bench.take_sent(), [stop.clone(), stop.clone()]);

    bench.hear_plan(QUERY, 1, &presence_sample(), 0..usize::MAX);
    bench.hear(&report(QUERY, 0, 3, 0));
    bench.run_until(ORIGIN + ms(3000));
    assert_eq!(bench.take_sent(), [stop]);
}

#[test]
fn a_mote_that_never_hears_an_inner_ring_gives_the_query_up() {
    let mut bench = Bench::joined();
    bench.run_until(ORIGIN + ms(40_000));
    assert_eq!((bench.sent.len(), bench.ring(QUERY)), (32, None));
}

#[test]
fn queries_share_memory_without_disturbing_each_other() {
    let mut bench = Bench::new();
    let [large, medium] = [1220, 300].map(|bits| AnySynopsis::Pcsa(Pcsa::within(bits)));
    let small = AnySynopsis::IdBitmap(IdBitmap { ids: Span { min: 0, max: 7 } });
    for (id, synopsis) in [(2, large), (3, large), (4, large), (5, medium), (1, small)] {
        bench.hear_plan(QueryId(id), 1, &plan_beside(&[2, 3, 4], synopsis), 0..usize::MAX);
    }
    bench.hear_plan(QueryId(0), 1, &presence_sample(), 0..usize::MAX);
    assert_eq!(
        [1, 2, 3, 4, 5, 0].map(|id| bench.ring(QueryId(id)).is_some()),
        [true, true, true, true, false, false]
    );
    bench.run_until(ORIGIN + ms(650));
    bench.hear(&report(QUERY, 0, 3, 0b110));
    bench.hear(&frame(Frame::Stop(QueryId(2)), &[]));
    bench.run_until(ORIGIN + ms(1000));
    assert!(bench.take_sent().contains(&report(QUERY, 0, 2, 0b111)));
}

#[test]
fn a_busy_channel_holds_a_report_back_while_it_goes_on_gathering() {
    let mut bench = Bench::joined();
    bench.busy_until = ORIGIN + ms(810);
    bench.run_until(ORIGIN + ms(805));
    bench.hear(&report(QUERY, 0, 2, 0b10));
    bench.run_until(ORIGIN + ms(1000));
    // The longest wait is 16 frames of 0.672 ms, and a turnaround.
    assert!((ms(810)..ms(822)).contains(&(bench.sent[0].0 - ORIGIN)));
    assert_eq!(bench.take_sent(), [report(QUERY, 0, 2, 0b11)]);

    bench.busy_until = ORIGIN + ms(1860);
    bench.run_until(ORIGIN + ms(2000));
    assert_eq!(bench.sent, [], "it would have come too late");
}

#[test]
fn a_report_says_when_it_was_sent() {
    let mut bench = Bench::joined();
    bench.run_until(ORIGIN + ms(1000));
    let (at, bytes) = &bench.sent[0];
    let Ok((Frame::Report(report), _)) = Frame::decode(bytes) else { panic!() };
    // A stamp counts in 1,024ths of the slot, rounded up to 98 µs.
    assert!((*at - ORIGIN - ms(700) - Micros(98) * report.stamp.into()).0.abs() <= 49);
}

#[test]
fn the_time_comes_from_an_inner_ring_that_is_sure_of_it_and_by_small_steps() {
    for (header, began_ms, shift_ms) in [
        (header(0, 1), 803, 3),
        (header(0, 1), 798, -2),
        // No clock drifts that fast, so it moves only by the guard.
        (header(0, 1), 850, 4),
        (Report { degraded: true, ..header(0, 1) }, 803, 0),
        (header(0, 2), 703, 0),
        (header(0, 3), 603, 0),
        (header(7, 1), 803, 0),
    ] {
        let mut bench = Bench::joined();
        bench.hear_at(ORIGIN + ms(began_ms), header);
        assert_eq!(bench.next_epoch_start(), ORIGIN + ms(1000 + shift_ms), "{header:?}");
    }
}

#[test]
fn a_mote_that_is_unsynchronised_says_so_and_takes_the_time_from_its_own_ring() {
    let mut bench = Bench::joined();
    // Its drift passes one and a half guards, or 6 ms, 75 s after the flood, which was at -2 s.
    for epoch in 0..70 {
        bench.hear_at(
            ORIGIN + ms(800) + ms(1000) * epoch.into(),
            Report { degraded: true, ..header(epoch, 1) },
        );
    }
    bench.hear_at(ORIGIN + ms(74_703), header(74, 2));
    assert_eq!(bench.next_epoch_start(), ORIGIN + ms(75_003));
    let is_unsynchronised = |(_, bytes): &(Micros, Vec<u8>)| matches!(Frame::decode(bytes), Ok((Frame::Report(report), _)) if report.degraded);
    assert_eq!(bench.sent.iter().position(is_unsynchronised), Some(73));
}

#[test]
fn an_action_is_asked_for_in_each_epoch_whose_row_passes() {
    let mut bench = Bench::joined();
    for (epoch, reading) in (1..).zip([1, 0, 1]) {
        bench.reading = reading;
        bench.run_until(ORIGIN + ms(1000) * epoch);
    }
    assert_eq!(bench.actions, [BEEP; 2]);
}

#[test]
fn a_mote_that_the_plan_has_no_room_for_says_so_and_others_pass_that_on() {
    let says_out_of_range = |bench: &mut Bench| {
        bench.run_until(ORIGIN + ms(1000));
        bench.take_sent().pop().unwrap()
    };
    let out_of_range = |ring, presence| {
        frame(Frame::Report(Report { out_of_range: true, ..header(0, ring) }), &[presence])
    };
    let mut stranger = Bench::new();
    let others = plan_of(AnySynopsis::IdBitmap(IdBitmap { ids: Span { min: 1, max: 8 } }));
    stranger.hear_plan(QUERY, 1, &others, 0..usize::MAX);
    assert_eq!(says_out_of_range(&mut stranger), out_of_range(2, 0));

    let mut relay = Bench::joined();
    relay.run_until(ORIGIN + ms(650));
    relay.hear(&out_of_range(3, 0b10));
    assert_eq!(says_out_of_range(&mut relay), out_of_range(2, 0b11));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn whatever_a_mote_hears_it_sends_only_sound_frames(
        damage in vec(any::<(Index, u8)>(), 0..3),
        noise in vec((0..16u8, vec(prop_oneof![0..3u8, any::<u8>()], 0..30)), 0..6),
    ) {
        let (mut bench, mut plan) = (Bench::new(), plan_of(AnySynopsis::Pcsa(Pcsa::within(100))));
        damage.iter().for_each(|(at, byte)| *at.get_mut(&mut plan) = *byte);
        bench.hear_plan(QUERY, 1, &plan, 0..usize::MAX);
        for (kind, rest) in noise {
            bench.run_until(bench.now.max(ORIGIN) + ms(330));
            bench.hear(&[&[0x10 | kind][..], &rest].concat());
        }
        bench.run_until(bench.now + ms(3000));
        prop_assert!(bench.take_sent().iter().all(|bytes| Frame::decode(bytes).is_ok()));
    }
}
