//! A keyed node, and someone who forges frames or plays back what they have recorded.

use motesql_runtime::{Epoch, Frame, Key, MIC_BYTES, QueryId, Scope, Wake};
use motesql_synopsis::{AnySynopsis, IdBitmap, Span};

use crate::bench::{Bench, ORIGIN, QUERY, frame, ms, plan_beside, presence_sample, report};

const KEY: Key = Key::new([7; 16]);

/// A keyed mote that has just booted, with the flash of `before`.
fn rebooted(before: &Bench) -> Bench {
    let mut bench = Bench::new();
    bench.node.restore(before.node.active_queries());
    bench.node.require_authentication();
    bench
}

/// Lets the mote hear a flood, or else a later announcement, and tells whether it runs the query.
fn takes(bench: &mut Bench, id: u32, peers: &[u8], is_flood: bool) -> bool {
    bench.now = if is_flood { ORIGIN - ms(1500) } else { ORIGIN + ms(1500) };
    let plan = plan_beside(peers, AnySynopsis::IdBitmap(IdBitmap { ids: Span { min: 0, max: 7 } }));
    bench.hear_plan(QueryId(id), 1, &plan, 0..usize::MAX);
    bench.ring(QueryId(id)).is_some()
}

fn signed(key: &Key, frame: &[u8], scope: Scope) -> Vec<u8> {
    let mut bytes = [frame, &[0; MIC_BYTES]].concat();
    key.sign(&mut bytes, frame.len(), scope);
    bytes
}

/// One that is running [`QUERY`], in the middle of epoch 3.
fn running() -> Bench {
    let mut bench = rebooted(&Bench::new());
    bench.hear_plan(QUERY, 1, &presence_sample(), 0..usize::MAX);
    bench.run_until(ORIGIN + ms(3400));
    bench
}

#[test]
fn a_frame_opens_only_whole_and_with_its_own_key() {
    let bench = running();
    let opens = |bytes: &[u8]| bench.node.verify(&KEY, bench.now, bytes).is_some();
    let stop = (frame(Frame::Stop(QUERY), &[]), Scope::AIR);
    for (frame, scope) in [stop, (report(QUERY, 3, 3, 0b110), Scope::of(QUERY, Epoch(3)))] {
        let right = signed(&KEY, &frame, scope);
        assert!(opens(&right) && !opens(&frame));
        assert!(!opens(&signed(&Key::new([8; 16]), &frame, scope)));
        assert!(!opens(&signed(&KEY, &frame, Scope::SERIAL)));
        for bit in 0..8 * right.len() {
            let mut wrong = right.clone();
            wrong[bit / 8] ^= 1 << (bit % 8);
            assert!(!opens(&wrong) && !opens(&right[..bit / 8]), "bit {bit}");
        }
    }
}

#[test]
fn a_report_or_a_wake_of_another_epoch_or_query_does_not_open_though_its_header_is_the_same() {
    let bench = running();
    let wake =
        frame(Frame::Wake(Wake { host_query: QUERY.short_id(), query: 9, seconds: 999 }), &[]);
    for frame in [report(QUERY, 3, 3, 0b110), wake] {
        let opens = |(query, epoch)| {
            let bytes = signed(&KEY, &frame, Scope::of(QueryId(query), Epoch(epoch)));
            bench.node.verify(&KEY, bench.now, &bytes).is_some()
        };
        assert_eq!([(1, 3), (1, 3 + 256), (1 + 256, 3)].map(opens), [true, false, false]);
    }
}

#[test]
fn a_mote_without_the_query_tells_its_own_networks_reports_from_others() {
    let bench = rebooted(&Bench::new());
    let opens = |key| {
        let bytes = signed(&key, &report(QUERY, 3, 3, 1), Scope::of(QUERY, Epoch(3)));
        bench.node.verify(&KEY, bench.now, &bytes).is_some()
    };
    assert_eq!([KEY, Key::new([8; 16])].map(opens), [true, false]);
}

#[test]
fn the_last_epochs_report_is_not_fused_and_does_not_move_the_clock() {
    let (mut honest, mut abused) = (running(), running());
    abused.hear(&report(QUERY, 2, 1, 0b110));
    assert_eq!(honest.next_epoch_start(), abused.next_epoch_start());
    assert_eq!(honest.sent, abused.sent);
}

#[test]
fn a_query_that_is_over_is_refused_also_after_a_reboot() {
    let mut bench = rebooted(&Bench::new());
    assert!(takes(&mut bench, 5, &[], true) && takes(&mut bench, 6, &[5], true));
    assert!(takes(&mut bench, 70_000, &[5, 6], true));
    bench.hear(&frame(Frame::Stop(QueryId(6)), &[]));
    assert!(
        bench.node.poll_active_queries().is_some() && bench.node.poll_active_queries().is_none()
    );
    for is_flood in [true, false] {
        let taken = [4, 5, 6, 69_999, 70_000, 70_001]
            .map(|id| takes(&mut rebooted(&bench), id, &[], is_flood));
        // Those that still run are learned again from a neighbour, and never from their flood.
        assert_eq!(taken, [false, !is_flood, false, false, !is_flood, true]);
    }
}

#[test]
fn a_query_that_has_run_its_course_is_refused_after_a_reboot() {
    let mut bench = running();
    (4..=100).for_each(|epoch| _ = bench.run_led_epoch(epoch));
    assert!(!takes(&mut rebooted(&bench), QUERY.0, &[], false));
}

#[test]
fn an_old_stop_ends_no_later_query_and_keeps_no_mote_from_one() {
    let (old, new) = (QueryId(5), QueryId(5 + 256));
    let mut bench = rebooted(&Bench::new());
    assert!(takes(&mut bench, new.0, &[], true));
    let mut later = rebooted(&bench);
    for bench in [&mut bench, &mut later] {
        bench.hear(&frame(Frame::Stop(old), &[]));
    }
    assert!(bench.ring(new).is_some());
    later.hear(&report(new, 0, 0, 1));
    later.run_until(later.now + ms(100));
    assert_eq!(later.take_sent(), [frame(Frame::Request { query: new.short_id(), ring: 0 }, &[])]);
}
