//! What recorded frames can cost a keyed mote in radio time, if they are played back without a pause.

use motesql_runtime::limits::MAX_FRAME_BYTES;
use motesql_runtime::{
    Ack, Address, Ancestors, AnyFrame, Beacon, Cost, Data, Extra, LinkFrame, Micros, NodeId, Nonce,
    Packed, Plan, PlanRequest, Probe, QueryId, Receipt, Ring, Rounds, Route, Schedule, Sensing,
    SniffRate, Taper, Unicast, WakeUp, WrappedTime,
};
use motesql_synopsis::SplitMix;

use crate::bench::{Bench, ORIGIN, QUERY, RADIO, ms, presence_sample};

const ROOT: NodeId = NodeId(9);
const HOURS: Micros = Micros::from_millis(3 * 3_600_000);

fn route_of_root() -> Option<Route> {
    Some(Route { ring: Ring::ROOT, cost: Cost(0), ancestors: Ancestors::default() })
}

/// The root's beacon for `query`, as it was sent `at` that time.
fn beacon(query: QueryId, at: Micros) -> Beacon {
    let (clock, age) = (WrappedTime::of(at), WrappedTime::of(at - ORIGIN));
    Beacon { sender: ROOT, query, clock, age, route: route_of_root() }
}

fn hear(bench: &mut Bench, frame: LinkFrame<'_>) {
    let mut out = [0; MAX_FRAME_BYTES];
    let len = frame.encode(&mut out).unwrap();
    bench.hear(&out[..len]);
}

/// A keyed mote without a query, whose radio can sniff.
fn idle() -> Bench {
    let mut bench = Bench::new();
    bench.node.set_sensing(Sensing::Carrier);
    bench.node.require_authentication();
    bench
}

/// One that runs [`QUERY`] on the `reliable` engine every 30 s, as a child of the root.
fn running() -> Bench {
    let (bytes, mut bench) = (presence_sample(), idle());
    let plan = Plan::decode(&bytes).unwrap();
    let rounds =
        Rounds { last_ring: Ring(4), per_epoch: 1, reply_time: ms(1), taper: Taper::default() };
    let extras = postcard::to_allocvec(&Extra::Rounds(rounds)).unwrap();
    let schedule = Schedule { period: ms(30_000), epochs: None, slot: ms(1000), ..plan.schedule };
    let plan = Plan { schedule, extras: Packed::new(&extras), frame_bytes: 48, ..plan };
    bench.hear_plan(QUERY, 0, &postcard::to_allocvec(&plan).unwrap(), 0..usize::MAX);
    let first = beacon(QUERY, bench.now);
    hear(&mut bench, LinkFrame::Beacon(first));
    time_on(&mut bench, ms(60_000), None);
    assert_eq!(bench.ring(QUERY), Some(1));
    bench
}

/// Has the root acknowledge what the mote has sent to it. Gives the air time of all that was sent.
fn acknowledge(bench: &mut Bench) -> Micros {
    let mut airtime = Micros::ZERO;
    for (_, bytes) in std::mem::take(&mut bench.sent) {
        airtime += RADIO.airtime(bytes.len());
        if let Ok(AnyFrame::Link(
            LinkFrame::Data(Data { unicast, .. }) | LinkFrame::Probe(Probe { unicast, .. }),
        )) = AnyFrame::decode(&bytes)
        {
            let Beacon { clock, age, route, .. } = beacon(QUERY, bench.now);
            let queries = SplitMix::from_state(QUERY.0.into()).draw() as u8;
            let (to, nonce, receipt) = (unicast.from, unicast.nonce, Receipt::Accepted);
            let ack = Ack { to, nonce, receipt, cell: None, route, queries, clock, age };
            hear(bench, LinkFrame::Ack(ack));
        }
    }
    airtime
}

/// The time for which the radio is on within a `span`. The `recorded` frame is always on the air.
fn time_on(bench: &mut Bench, span: Micros, recorded: Option<LinkFrame<'_>>) -> Micros {
    let (end, before) = (bench.now + span, bench.listened + bench.preambles);
    let mut sending = Micros::ZERO;
    while bench.now < end {
        let is_listening = bench.node.is_listening(bench.now);
        let step = if is_listening { ms(2) } else { bench.node.sniff_rate(bench.now).interval() };
        let next = bench.node.poll_timeout(bench.now).unwrap_or(end).min(bench.now + step);
        bench.run_until(next + Micros(1));
        sending += acknowledge(bench);
        if let Some(frame) = recorded {
            bench.node.handle_carrier(bench.now);
            if bench.node.is_listening(bench.now) {
                hear(bench, frame);
            }
        }
    }
    bench.listened + bench.preambles + sending - before
}

#[test]
fn no_recorded_frame_keeps_a_mote_awake_for_long() {
    let (own, later) = (Address::of(NodeId(0)), QUERY.next());
    let unicast = Unicast { to: own, from: Address(5), nonce: Nonce(1), query: QUERY.short_id() };
    let (flood_in, listen_for, rate) = (ms(9000), ms(9000), SniffRate::Slow);
    let wake_up = WakeUp { query: later, flood_in, listen_for, rate, is_lasting: true };
    let frames = [
        LinkFrame::Filler,
        LinkFrame::Solicitation,
        LinkFrame::WakeUp(wake_up),
        LinkFrame::Beacon(beacon(QUERY, ORIGIN)),
        LinkFrame::Beacon(Beacon { route: None, ..beacon(QUERY, ORIGIN) }),
        LinkFrame::Beacon(beacon(later, ORIGIN)),
        LinkFrame::PlanRequest(PlanRequest { to: own, query: QUERY }),
        LinkFrame::Probe(Probe { unicast, wants_cell: true }),
        LinkFrame::Probe(Probe { unicast: Unicast { query: 77, ..unicast }, wants_cell: true }),
    ];
    for (frame, mut bench) in frames.into_iter().flat_map(|one| [(one, idle()), (one, running())]) {
        let had_query = bench.ring(QUERY).is_some();
        let on = time_on(&mut bench, HOURS, Some(frame));
        // A mote with a query also keeps each of its cells open to the limit, and answers in it.
        let most = HOURS.part(if had_query { 25 } else { 100 });
        assert!(on <= most, "{on:?} for {frame:?}");
        assert_eq!(bench.ring(QUERY).is_some(), had_query, "{frame:?}");
    }
}
