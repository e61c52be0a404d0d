//! The bytes of `docs/wire-format.md`. If one of these changes, so must the version.

use motesql_runtime::baseline::{BaselinePlan, Label, Routing};
use motesql_runtime::limits::{LONGEST_QUERY, MAX_FRAME_BYTES, MIN_FRAME_BYTES};
use motesql_runtime::serial::{
    FromGateway, Message, PACKET_BYTES, Provision, Refusal, SHORT_FRAME_BYTES, Settings, ToGateway,
    Unpacker,
};
use motesql_runtime::{
    Accumulator, Ack, Address, Ancestors, AnyFrame, Attribute, Beacon, Buffer, Comparison, Cost,
    Data, EchoRequest, Epoch, Extra, Fold, Fragment, Frame, Grouping, Groups, IdMap, Key,
    LinkFrame, Micros, Name, NodeId, Nonce, Op, Packed, Plan, PlanRequest, Probe, Program, QueryId,
    REPORT_HEADER_BYTES, Receipt, Report, Ring, Rounds, Route, Scope, SensorId, SensorSpec,
    SniffRate, Taper, Unicast, Wake, WakeUp, WireError, WrappedTime,
};
use motesql_synopsis::papers::{Paper, Total};
use motesql_synopsis::{
    AnySynopsis, End, Extreme, IdBitmap, Pcsa, PresenceSample, Priorities, QuantizedSample, Sample,
    Scale, Span,
};

/// Six synopses of `temp` where it is above 0.05, and `led(-1)`, every 30 s for 20 epochs.
#[rustfmt::skip]
const PLAN: &[u8] = &[
    0x80, 0x8e, 0xce, 0x1c,  1, 20,  0xc0, 0x9a, 0x0c,  0xd0, 0x0f,  0xc0, 0x9a, 0x0c,  0x80, 0x89, 0x7a,  1,
    48,  7,  5, 2, 9, 4,
    10,  1, 3, 0x7, 0x1b, 0xbf, 2,  0, 10,  9, 4,
    7,  1, 0x8a, 0x6a, 0xea,  2, 0, 1,
    66,  65,
    0, 8, 64,  6, 1, 3, 0x7, 0x1b, 0xbf, 2,
    1, 0, 20,  6, 1, 3, 0x7, 0x1b, 0xbf, 2,
    2, 1, 0, 100,  6, 1, 3, 0x7, 0x1b, 0xbf, 2,
    3, 2, 0, 20, 0, 100,  2, 1, 0,
    4, 5, 1, 0, 0, 100, 2, 2, 24, 5, 60,  6, 1, 3, 0x7, 0x1b, 0xbf, 2,
    5, 5, 0, 5,  2, 0, 2,
];

#[test]
fn headers() {
    let fragment = Fragment {
        query: QueryId(300),
        sender: NodeId(7),
        ring: Ring(2),
        age: Micros(-1000),
        total: 130,
        offset: 84,
    };
    for (frame, bytes) in [
        (
            Frame::Report(Report {
                query: 44,
                epoch: 255,
                ring: 3,
                eighth: 5,
                page: 1,
                out_of_range: true,
                degraded: false,
                stamp: 1027,
            }),
            &[0x1d, 44, 255, 3, 0x69, 0x80][..],
        ),
        (Frame::Report(Report { degraded: true, ..Report::default() }), &[0x18, 0, 0, 0, 0x10, 0]),
        (Frame::Fragment(fragment), &[0x11, 0xac, 2, 7, 2, 0xcf, 0x0f, 0x82, 1, 84]),
        (Frame::Request { query: 44, ring: 3 }, &[0x12, 44, 3]),
        (Frame::Stop(QueryId(300)), &[0x13, 0xac, 2]),
        (Frame::Wake(Wake { host_query: 44, query: 45, seconds: 130 }), &[0x14, 44, 45, 0x82, 1]),
    ] {
        let mut out = [0; MAX_FRAME_BYTES];
        let length = frame.encode(&mut out);
        assert_eq!(&out[..length], bytes);
        assert_eq!(Frame::decode(bytes), Ok((frame, &[][..])));
    }
}

#[test]
fn frames_of_version_2() {
    let (query, to, nonce) = (QueryId(300), Address(0x0102), Nonce(0x0304));
    let unicast = Unicast { to, from: Address::of(NodeId(7)), nonce, query: 44 };
    let ancestors = Ancestors::default().below(Address(1)).below(Address(2));
    let route = Some(Route { ring: Ring(2), cost: Cost(130), ancestors });
    let (clock, age) = (WrappedTime(0x0a0b_0c0d), WrappedTime::of(Micros(-2)));
    let (flags, synopses) = (Data::flags_of(1, true), &[0xaa, 0xbb][..]);
    let (receipt, cell, rate) = (Receipt::Doubtful, Some(8), SniffRate::Quick);
    let wake_up =
        WakeUp { query, flood_in: Micros(1000), listen_for: Micros(64), rate, is_lasting: true };
    #[rustfmt::skip]
    let frames: [(LinkFrame<'_>, &[u8]); 11] = [
        (LinkFrame::Data(Data { unicast, epoch: 255, flags, synopses }), &[0x20,  2, 1,  7, 0,  4, 3,  44,  255,  9,  2, 0xaa, 0xbb]),
        (LinkFrame::Probe(Probe { unicast, wants_cell: true }), &[0x21,  2, 1,  7, 0,  4, 3,  44,  1]),
        (LinkFrame::Ack(Ack { to, nonce, receipt, cell, route, queries: 0x5a, clock, age }),
            &[0x22,  2, 1,  4, 3,  1,  1, 8,  1, 2, 0x82, 1, 0x3c, 0x9e, 0, 0,  0x5a,  0xd, 0xc, 0xb, 0xa,  0xfe, 0xff, 0xff, 0xff]),
        (LinkFrame::Beacon(Beacon { sender: NodeId(7), query, clock, age, route }),
            &[0x23,  7,  0xac, 2,  0xd, 0xc, 0xb, 0xa,  0xfe, 0xff, 0xff, 0xff,  1, 2, 0x82, 1, 0x3c, 0x9e, 0, 0]),
        (LinkFrame::Beacon(Beacon { sender: NodeId(7), query, clock, age, route: None }),
            &[0x23,  7,  0xac, 2,  0xd, 0xc, 0xb, 0xa,  0xfe, 0xff, 0xff, 0xff,  0]),
        (LinkFrame::Solicitation, &[0x24]),
        (LinkFrame::PlanRequest(PlanRequest { to, query }), &[0x25,  2, 1,  0xac, 2]),
        (LinkFrame::WakeUp(wake_up), &[0x26,  0xac, 2,  0xd0, 0x0f,  0x80, 1,  1,  1]),
        (LinkFrame::Filler, &[0x27]),
        (LinkFrame::EchoRequest(EchoRequest { query: 44, ring: 3, nonce }), &[0x28,  44,  3,  4, 3]),
        (LinkFrame::EchoReply(nonce), &[0x29,  4, 3]),
    ];
    for (frame, bytes) in frames {
        let mut out = [0; MAX_FRAME_BYTES];
        let length = frame.encode(&mut out).unwrap();
        assert_eq!(&out[..length], bytes);
        assert_eq!(AnyFrame::decode(bytes), Ok(AnyFrame::Link(frame)));
        assert_eq!(LinkFrame::decode(&[bytes, &[0]].concat()), Err(WireError::Malformed));
        // That is how firmware of version 1 comes to ignore them.
        assert_eq!(Frame::decode(bytes), Err(WireError::Version(2)));
    }
    assert_eq!(Address::of(NodeId(0x0003_0007)), Address(0xdaa2));
}

#[test]
fn a_data_frame_is_longer_than_a_report_by_what_the_planner_leaves() {
    let unicast = Unicast { to: Address(1), from: Address(2), nonce: Nonce(3), query: 4 };
    for frame_bytes in MIN_FRAME_BYTES..=249 {
        let synopses = &vec![0; usize::from(frame_bytes) - REPORT_HEADER_BYTES];
        let length = LinkFrame::Data(Data { unicast, epoch: 0, flags: 0, synopses })
            .encode(&mut [0; MAX_FRAME_BYTES]);
        assert_eq!(length, Some((frame_bytes + Data::extra_bytes(frame_bytes)).into()));
    }
}

#[test]
fn the_rounds_of_a_plan() {
    let taper = Taper { rings: 5, step: Micros(4000) };
    let rounds = Rounds { last_ring: Ring(15), per_epoch: 2, reply_time: Micros(1000), taper };
    let bytes = postcard::to_allocvec(&Extra::Rounds(rounds)).unwrap();
    assert_eq!(bytes, [6, 15, 2, 0xd0, 0x0f, 5, 0xc0, 0x3e]);
}

#[test]
fn the_longest_header_leaves_room_in_the_least_frame() {
    let fragment = Fragment {
        query: QueryId(u32::MAX),
        sender: NodeId(u32::MAX),
        ring: Ring(u16::MAX),
        age: LONGEST_QUERY,
        total: 512,
        offset: 500,
    };
    let (_, next_offset) = fragment.encode(&[0; 512], &mut [0; MIN_FRAME_BYTES as usize]);
    assert!(next_offset.unwrap() > 500);
}

#[test]
fn other_versions_and_impossible_frames_are_refused() {
    assert_eq!(Frame::decode(&[0x23, 1]), Err(WireError::Version(2)));
    let piece_beyond_the_end = &[0x11, 1, 7, 2, 0, 3, 2, 9, 9][..];
    for bytes in [
        &[][..],
        &[0x18],
        &[0x10, 0, 0, 0, 0, 0],
        &[0x14],
        &[0x18, 1],
        &[0x13, 1, 0],
        piece_beyond_the_end,
    ] {
        assert_eq!(Frame::decode(bytes), Err(WireError::Malformed), "{bytes:?}");
    }
}

#[test]
fn a_plan() {
    let plan = Plan::decode(PLAN).unwrap();
    assert_eq!((plan.schedule.period, plan.schedule.epochs), (Micros(30_000_000), Some(20)));
    assert_eq!(
        (plan.schedule.slot, plan.schedule.lead, plan.frame_bytes),
        (Micros(100_000), Micros(1_000_000), 48)
    );
    assert_eq!(plan.schedule.guard, Micros(1000));
    assert!(plan.schedule.allows_repeats);
    assert_eq!(plan.id_map, IdMap { numbers: 5, pilots: &[9, 4] });
    assert!(plan.extras.iter().eq([Extra::Action(Name::of("led"), Program::new(&[0, 1]))]));
    let sensor = Op::Load(Attribute::Sensor(SensorId { name: Name::of("Temp"), decimals: 2 }));
    assert!(plan.filter.iter().eq([sensor, Op::Constant(5), Op::Compare(Comparison::Greater)]));
    let (ids, values) = (Span { min: 0, max: 10 }, Span { min: 0, max: 50 });
    assert!(plan.pages.iter().flat_map(|page| page.iter()).map(|part| part.synopsis).eq([
        AnySynopsis::Pcsa(Pcsa { bitmaps: 8, budget_bits: 64 }),
        AnySynopsis::IdBitmap(IdBitmap { ids }),
        AnySynopsis::Extreme(Extreme { end: End::Max, values }),
        AnySynopsis::Sample(Sample { capacity: 2, ids, values }),
        AnySynopsis::QuantizedSample(QuantizedSample {
            priorities: Priorities { count: 5, first_id: Some(0) },
            scale: Scale { values, root: 2 },
            index_bits: 2,
            codebook_bits: 24,
            capacity: 5,
            budget_bits: 60,
        }),
        AnySynopsis::PresenceSample(PresenceSample {
            priorities: Priorities { count: 5, first_id: None },
            size: 5
        }),
    ]));
    assert_eq!(postcard::to_allocvec(&plan).unwrap(), PLAN);
}

/// This pins the hashing too: motes of different builds must set the same cells.
#[test]
fn a_payload() {
    let plan = Plan::decode(PLAN).unwrap();
    let (mut state, mut out) = (vec![0; plan.words()], [0; 42]);
    let load = |attribute| Some(if attribute == Attribute::NodeId { 3 } else { 40 });
    plan.generate(&mut state, NodeId(3), Epoch(9), &mut { load });
    let length = plan.pages.iter().next().unwrap().write(&state, &mut out);
    assert_eq!(out[..length], [171, 42, 55, 72, 97, 8, 32, 237, 135, 160, 12, 57, 1]);
}

#[test]
fn a_key_and_a_logarithm() {
    let run = |bytes: &[u8]| Program::new(bytes).run(&mut |_| None);
    assert_eq!(Program::new(&[15, 16]).iter().collect::<Vec<_>>(), [Op::Key, Op::Log]);
    // The logarithms of 8, -3 and 0.
    assert_eq!(
        [16, 5, 0].map(|zigzag| run(&[0, zigzag, 16])),
        [Some(3 << 24), Some(26_591_258), None]
    );
}

#[test]
fn branches_and_digits() {
    let (bytes, span) = ([17, 18, 1, 19, 20, 2, 21, 3, 22, 23, 2, 10], Span { min: 1, max: 5 });
    let ops = [
        Op::Null,
        Op::Copy(1),
        Op::Nip,
        Op::Branch(2),
        Op::Skip(3),
        Op::ShiftRight,
        Op::Append(span),
    ];
    assert!(Program::new(&bytes).iter().eq(ops));
    // The digits 3, NULL and 6 after a 2, in the span from 1 to 5.
    let appended =
        |digit: &[u8]| Program::new(&[&[0, 4], digit, &[23, 2, 10]].concat()).run(&mut |_| None);
    assert_eq!([&[0, 6][..], &[17], &[0, 12]].map(appended), [15, 12, -1].map(Some));
    let loads = [
        Attribute::Epoch,
        Attribute::Firings(Name::of("led")),
        Attribute::Accumulator(5),
        Attribute::Field(2),
    ];
    assert!(
        Program::new(&[1, 5, 1, 6, 0x8a, 0x6a, 0xea, 1, 7, 5, 1, 8, 2])
            .iter()
            .eq(loads.map(Op::Load))
    );
}

#[test]
fn extras() {
    let (id, buffer) = (
        Program::new(&[1, 0]),
        Buffer { stamp: 9, size: 100, fields: 1, first_block: 2, blocks: 3 },
    );
    for (extra, bytes) in [
        (Extra::Peers(&[4, 7]), &[0, 2, 4, 7][..]),
        (
            Extra::Groups(Groups { key: id, last_key: 63, capacity: 20, per_frame: 5, frames: 4 }),
            &[2, 2, 1, 0, 63, 20, 5, 4],
        ),
        (
            Extra::Accumulator(Accumulator { fold: Fold::Slope, panes: 8, stride: 1, input: id }),
            &[3, 4, 8, 1, 2, 1, 0],
        ),
        (Extra::Read(buffer), &[4, 9, 100, 1, 2, 3]),
        (Extra::Seek(buffer, Packed::new(&[70, 3])), &[7, 9, 100, 1, 2, 3, 2, 70, 3]),
        (Extra::Write(buffer, Packed::new(&[2, 1, 0])), &[5, 9, 100, 1, 2, 3, 3, 2, 1, 0]),
    ] {
        assert_eq!(postcard::to_allocvec(&extra).unwrap(), bytes);
    }
}

#[test]
fn a_frame_of_groups() {
    // No head, and a row block of two cells with three bits each.
    let grouping = Grouping::new(Packed::new(&[]), Packed::new(&[7, 2, 3, 0]));
    // From key 4 on: a gap of 2, an empty cell, and a 5; then no gap, a 1, and an empty cell.
    let (payload, mut state) = ([4, 0b1011_0110, 0b0000_0111], [0; 5]);
    assert_eq!(grouping.fuse(&payload, Grouping::OVERFLOW, &mut state, &mut [0]), Ok(4..8));
    assert_eq!(Vec::from_iter(grouping.groups(&state)), [(6, &[0b1010_0010][..]), (7, &[0b101])]);
    let mut out = [0; 9];
    let written = grouping.write(&state, 0, 1, &mut out).unwrap();
    assert_eq!((written.flags, written.next), (Grouping::MORE | Grouping::OVERFLOW, 1));
    assert_eq!(out[..written.len], [0, 0b1101_1100, 0b10]);
}

#[test]
fn a_baseline_plan_and_its_labels() {
    // No pages; then tag-ack, no shared slots, 1 ms a message, and one plain sum of the constant 1.
    let bytes = [&PLAN[..43], &[0, 3, 0, 0xd0, 0x0f, 6, 6, 7, 0, 2, 0, 2]].concat();
    let baseline = BaselinePlan::decode(&bytes).unwrap();
    assert_eq!((baseline.routing, baseline.burst), (Routing::TagAck, Micros(1000)));
    let total = AnySynopsis::Paper(Paper::Total(Total { fraction_bits: 0 }));
    assert!(baseline.page.iter().map(|part| part.synopsis).eq([total]));
    assert_eq!(Plan::decode(&bytes), Err(WireError::Malformed), "firmware must not run it");

    let (from, to) = (NodeId(300), NodeId(2));
    for (bytes, label) in [
        (&[0][..], Label::Broadcast),
        (&[1, 0xac, 2, 7, 0, 3], Label::Piece { from, serial: 7, index: 0, count: 3 }),
        (&[2, 2], Label::To(to)),
        (&[3, 2, 0xac, 2], Label::Split([to, from])),
        (&[4, 0xac, 2, 2, 16, 1], Label::Offer { from, to, cost: 16, is_retry: true }),
        (&[5, 0xac, 2, 2, 16], Label::Ack { from, to, cost: 16 }),
        (&[6, 0xac, 2, 9, 0], Label::Round { from, round: 9, is_last: false }),
    ] {
        assert_eq!(Label::take(bytes), Ok((label, &[][..])));
    }
}

#[test]
fn packets() {
    let mut out = [0; PACKET_BYTES];
    assert_eq!(
        ToGateway::Identify.pack(None, &mut out),
        [0, 7, 0x10, 1, 0x38, 0x30, 0x1c, 0x7c, 0]
    );
    let spec = SensorSpec { name: "t", decimals: 1, min: -1, max: 1 };
    assert_eq!(
        FromGateway::Sensor(0, Some(spec)).pack(None, &mut out),
        [0, 3, 0x11, 2, 0xb, 1, 1, 0x74, 1, 1, 2, 0x65, 0xb2, 0x21, 0xfb, 0]
    );
}

#[test]
fn the_messages_of_settings_and_wear() {
    let settings = Settings { revision: 1, id: NodeId(300), channel: 15, power_dbm: -4 };
    let provision = ToGateway::Provision(Provision { settings, key: Some([9; 16]) });
    let mut out = [0; PACKET_BYTES];
    let expected = [&[6, 1, 0xac, 2, 15, 0xfc, 1][..], &[9; 16]].concat();
    for (message, bytes) in
        [(ToGateway::Settings, &[5][..]), (provision, &expected), (ToGateway::SparePages, &[7])]
    {
        assert_eq!(postcard::to_slice(&message, &mut out).unwrap(), bytes);
    }
    for (message, bytes) in [
        (FromGateway::Settings(settings), &[5, 1, 0xac, 2, 15, 0xfc][..]),
        (FromGateway::Refusal(Refusal::Full), &[6, 4]),
        (FromGateway::SparePages(128), &[7, 128]),
    ] {
        assert_eq!(postcard::to_slice(&message, &mut out).unwrap(), bytes);
    }
    let (key, longest) = (Key::new([7; 16]), ToGateway::Frame(&[1; SHORT_FRAME_BYTES]));
    assert_eq!(longest.pack(Some(&key), &mut out).len(), 64);
}

#[test]
fn a_mic() {
    // The key and the message of the SipHash paper's example, whose hash is a129ca6149be45e5.
    let (key, mut bytes) = (Key::new(std::array::from_fn(|index| index as u8)), [0; 21]);
    bytes[..15].copy_from_slice(&Vec::from_iter(0..15));
    assert_eq!(key.sign(&mut bytes, 15, Scope::of(QueryId(300), Epoch(7))), 21);
    assert_eq!(bytes[15..], [0xe5, 0x45, 0x8d, 0xe6, 0x1d, 0xaf]);
    assert_eq!(format!("{key:?}"), "Key(..)");
}

#[test]
fn noise_costs_only_the_packet_that_it_hits() {
    let packet = |byte| ToGateway::Frame(&[byte; 125]).pack(None, &mut [0; PACKET_BYTES]).to_vec();
    let received = |stream: &[u8]| {
        let mut unpacker = Unpacker::new();
        let first_byte = |&byte: &u8| match unpacker.push(byte).then(|| unpacker.message())? {
            Ok(ToGateway::Frame(frame)) => Some(frame[0]),
            other => panic!("{other:?}"),
        };
        stream.iter().filter_map(first_byte).collect::<Vec<_>>()
    };
    let log = b"booting...\r\n".repeat(100);
    assert_eq!(received(&[&log[..], &packet(0), &log, &packet(1), &packet(2)].concat()), [0, 1, 2]);
    for bit in 8..8 * (packet(1).len() - 1) {
        let mut hit = packet(1);
        hit[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(received(&[packet(0), hit, packet(2)].concat()), [0, 2], "bit {bit}");
    }
}
