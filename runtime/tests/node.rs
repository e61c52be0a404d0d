//! One node on a virtual clock, told what it hears. Whole networks are tested in `/tests`.

use motesql_runtime::limits::{MAX_FRAME_BYTES, STATE_WORDS};
use motesql_runtime::{
    Action, Attribute, Fragment, Frame, Measurement, Micros, Name, Node, NodeId, Op, Packed, Part,
    Plan, QueryId, RadioProfile, Reception, Report, Ring, Schedule, SensorId,
};
use motesql_synopsis::{AnySynopsis, Pcsa, Roster, Span};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

const RADIO: RadioProfile = RadioProfile { max_frame_bytes: 255, ..RadioProfile::IEEE_802_15_4 };
const BEEP: Action = Action { name: Name::of("beep"), argument: 3 };
const QUERY: QueryId = QueryId(1);

/// When epoch 0 begins on the mote's clock.
const ORIGIN: Micros = Micros::from_millis(5000);

fn ms(millis: i64) -> Micros {
    Micros::from_millis(millis)
}

fn bytes_of(value: &impl serde::Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).unwrap()
}

/// A plan with epochs of 1 s and slots of 100 ms that reads one sensor twice.
fn plan_of(synopsis: AnySynopsis) -> Vec<u8> {
    let load =
        bytes_of(&Op::Load(Attribute::Sensor(SensorId { name: Name::of("on"), decimals: 0 })));
    let page = bytes_of(&Part { synopsis, input: Packed::new(&load) });
    bytes_of(&Plan {
        schedule: Schedule {
            period: ms(1000),
            epochs: Some(100),
            slot: ms(100),
            guard: ms(4),
            hop: ms(100),
            lead: ms(2000),
        },
        frame_bytes: 255,
        seed: 1,
        filter: Packed::new(&load),
        action: Some(BEEP),
        pages: Packed::new(&bytes_of(&page)),
    })
}

/// Its payload is one byte, with bit `i` for mote `i`.
fn roll_call() -> Vec<u8> {
    plan_of(AnySynopsis::Roster(Roster { ids: Span { min: 0, max: 7 } }))
}

fn frame(header: Frame, payload: &[u8]) -> Vec<u8> {
    let mut out = [0; MAX_FRAME_BYTES];
    let length = header.encode(&mut out);
    [&out[..length], payload].concat()
}

fn report(query: QueryId, epoch: u8, ring: u8, roll: u8) -> Vec<u8> {
    frame(Frame::Report(Report { query: query.tag(), epoch, ring, ..Report::default() }), &[roll])
}

/// A report of [`QUERY`] that is sent as its ring's slot begins.
fn header(epoch: u8, ring: u8) -> Report {
    Report { query: QUERY.tag(), epoch, ring, ..Report::default() }
}

/// Mote 0, and a driver for it.
struct Bench {
    node: Node,
    now: Micros,
    sent: Vec<(Micros, Vec<u8>)>,
    readings_taken: u32,
    listened: Micros,
    reading: i64,
    actions: Vec<Action>,
    /// The channel is in use until then.
    busy_until: Micros,
}

impl Bench {
    fn new() -> Self {
        Self {
            node: Node::new(NodeId(0), RADIO),
            now: ms(3000),
            sent: Vec::new(),
            readings_taken: 0,
            listened: ms(0),
            reading: 1,
            actions: Vec::new(),
            busy_until: ms(0),
        }
    }

    /// In ring 2, so with its slot from 700 to 800 ms into each epoch, at the start of epoch 0.
    fn joined() -> Self {
        let mut bench = Self::new();
        bench.hear_plan(QUERY, 1, &roll_call(), 0..usize::MAX);
        bench.run_until(ORIGIN);
        (bench.sent, bench.listened) = (Vec::new(), ms(0));
        bench
    }

    fn hear(&mut self, bytes: &[u8]) {
        if let Ok(mut heard) = Reception::new(bytes, &mut [0; STATE_WORDS]) {
            self.node.handle_frame(self.now, &mut heard);
        }
    }

    fn hear_plan(&mut self, query: QueryId, ring: u16, plan: &[u8], piece: std::ops::Range<usize>) {
        let (total, offset) = (plan.len() as u16, piece.start as u16);
        let header = Fragment {
            query,
            sender: NodeId(9),
            ring: Ring(ring),
            age: self.now - ORIGIN,
            total,
            offset,
        };
        let bytes = frame(Frame::Fragment(header), &plan[piece.start..piece.end.min(plan.len())]);
        self.now += RADIO.airtime(bytes.len());
        self.hear(&bytes);
    }

    fn run_until(&mut self, end: Micros) {
        while self.now < end {
            self.node.handle_timeout(self.now, &mut |_, _| {
                self.readings_taken += 1;
                Some(Measurement { units: self.reading, decimals: 0 })
            });
            self.actions.extend(std::iter::from_fn(|| self.node.poll_action()));
            let mut out = [0; MAX_FRAME_BYTES];
            while let Some(transmit) = self.node.poll_transmit(self.now, &mut out) {
                if self.now < self.busy_until {
                    self.node.handle_busy(self.now, transmit);
                } else {
                    self.node.handle_sent(self.now, transmit);
                    self.sent.push((self.now, out[..transmit.len].to_vec()));
                }
            }
            let next = self.node.poll_timeout(self.now).map_or(end, |next| next.min(end));
            if self.node.is_listening(self.now) {
                self.listened += next - self.now;
            }
            self.now = next;
        }
    }

    /// Hears a report whose sender began it at `began`, on this mote's clock.
    fn hear_at(&mut self, began: Micros, header: Report) {
        let bytes = frame(Frame::Report(header), &[0]);
        self.run_until(began + RADIO.airtime(bytes.len()));
        self.hear(&bytes);
    }

    /// When the mote next samples, which is when it believes an epoch to begin.
    fn next_epoch_start(&mut self) -> Micros {
        let taken = self.readings_taken;
        while self.readings_taken == taken {
            self.run_until(self.node.poll_timeout(self.now).unwrap() + Micros(1));
        }
        self.now - Micros(1)
    }

    /// Without the stamps of reports.
    fn take_sent(&mut self) -> Vec<Vec<u8>> {
        let unstamped = |(_, bytes): (Micros, Vec<u8>)| match Frame::decode(&bytes) {
            Ok((Frame::Report(report), payload)) => {
                frame(Frame::Report(Report { stamp: 0, ..report }), payload)
            }
            _ => bytes,
        };
        self.sent.drain(..).map(unstamped).collect()
    }

    fn ring(&self, query: QueryId) -> Option<u16> {
        self.node
            .queries()
            .iter()
            .flatten()
            .find(|held| held.id == query)
            .map(|held| held.place.ring.0)
    }
}

#[test]
fn fragments_combine_in_any_order_and_size() {
    let (mut bench, plan) = (Bench::new(), roll_call());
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
        (0..=echoes).for_each(|_| bench.hear_plan(QUERY, 1, &roll_call(), 0..usize::MAX));
        bench.run_until(ORIGIN);
        assert_eq!(bench.sent.len(), announcements);
        assert!(
            (ms(3200)..ms(3300)).contains(&bench.sent[0].0),
            "the first is in the hop of ring 2"
        );
    }
}

#[test]
fn a_mote_samples_once_sends_once_in_its_slot_and_otherwise_sleeps() {
    let mut bench = Bench::joined();
    bench.run_until(ORIGIN + ms(1000));
    let [(at, _)] = bench.sent[..] else { panic!("{:?}", bench.sent) };
    assert!((ms(700)..ms(800)).contains(&(at - ORIGIN)));
    assert!((ms(100)..ms(220)).contains(&bench.listened), "{:?}", bench.listened);
    assert_eq!(bench.readings_taken, 1);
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
    assert_eq!(bench.take_sent(), [frame(Frame::Request { query: QUERY.tag(), ring: 3 }, &[])]);
    bench.hear_plan(QUERY, 5, &roll_call(), 0..usize::MAX);
    bench.hear_plan(QUERY, 3, &roll_call(), 0..usize::MAX);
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

    bench.hear_plan(QUERY, 1, &roll_call(), 0..usize::MAX);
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
    let large = plan_of(AnySynopsis::Pcsa(Pcsa::within(1220)));
    let medium = plan_of(AnySynopsis::Pcsa(Pcsa::within(300)));
    for (id, plan) in
        [(2, &large), (3, &large), (4, &large), (5, &medium), (1, &roll_call()), (6, &roll_call())]
    {
        bench.hear_plan(QueryId(id), 1, plan, 0..usize::MAX);
    }
    assert_eq!(
        [1, 2, 3, 4, 5, 6].map(|id| bench.ring(QueryId(id)).is_some()),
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
    assert!((ms(810)..ms(813)).contains(&(bench.sent[0].0 - ORIGIN)));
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
        (Report { adrift: true, ..header(0, 1) }, 803, 0),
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
    let says_misfit = |bench: &mut Bench| {
        bench.run_until(ORIGIN + ms(1000));
        bench.take_sent().pop().unwrap()
    };
    let misfit =
        |ring, roll| frame(Frame::Report(Report { misfit: true, ..header(0, ring) }), &[roll]);
    let mut stranger = Bench::new();
    let others = plan_of(AnySynopsis::Roster(Roster { ids: Span { min: 1, max: 8 } }));
    stranger.hear_plan(QUERY, 1, &others, 0..usize::MAX);
    assert_eq!(says_misfit(&mut stranger), misfit(2, 0));

    let mut relay = Bench::joined();
    relay.run_until(ORIGIN + ms(650));
    relay.hear(&misfit(3, 0b10));
    assert_eq!(says_misfit(&mut relay), misfit(2, 0b11));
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
        noise in vec((0..4u8, vec(prop_oneof![0..3u8, any::<u8>()], 0..30)), 0..6),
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
