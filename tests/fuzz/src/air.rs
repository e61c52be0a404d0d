//! What comes over the air: frames for a node, and the root's reports for a station.
//!
//! An input is a list of *pieces*, each a byte that says what it is, a byte of length, and a frame.
//! An empty frame is a carrier.

use std::collections::BTreeMap;

use motesql_planner::{QueryPlan, ResultDecoder};
use motesql_runtime::limits::{MAX_FRAME_BYTES, STATE_WORDS};
use motesql_runtime::{
    Ack, Address, Ancestors, AnyFrame, BLOCK_WORDS, Beacon, Cost, Data, ERASED, Epoch, Fragment,
    Frame, LinkFrame, Measurement, Micros, Moment, Name, Node, NodeId, Nonce, PlanRequest, Probe,
    QueryId, Receipt, Reception, Ring, Route, Sensing, Sensors, SniffRate, Storage, Unicast,
    WakeUp, WrappedTime,
};

use crate::deployment::{PLANS, RADIO};

/// A plan can ask for an epoch every microsecond, so the node gets only so many turns.
const MOST_TURNS: usize = 1000;

/// The bit of a piece's first byte that has it come from the station. The rest is the wait after it.
const FROM_STATION: u8 = 0x80;

/// Sensors that read the time, and flash.
#[derive(Default)]
struct Board(BTreeMap<usize, u32>);

impl Sensors for Board {
    fn read(&mut self, _: Name, moment: Moment) -> Option<Measurement> {
        Some(Measurement { units: 5 + i64::from(moment.epoch.short_id()), decimals: 0 })
    }

    fn firings(&mut self, _: Name) -> u32 {
        1
    }
}

impl Storage for Board {
    fn blocks(&self) -> u8 {
        8
    }

    fn load_from_blocks(&mut self, index: usize) -> u32 {
        assert!(index < usize::from(self.blocks()) * BLOCK_WORDS);
        self.0.get(&index).copied().unwrap_or(ERASED)
    }

    fn store_in_blocks(&mut self, index: usize, word: u32) {
        assert_eq!(self.load_from_blocks(index), ERASED, "flash is written twice");
        self.0.insert(index, word);
    }

    fn erase_block(&mut self, block: u8) {
        assert!(block < self.blocks());
        self.0.retain(|index, _| index / BLOCK_WORDS != usize::from(block));
    }
}

fn pieces(mut bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let ([kind, len], rest) = bytes.split_first_chunk()?;
        let frame;
        (frame, bytes) = rest.split_at(rest.len().min((*len).into()));
        Some((*kind, frame))
    })
}

fn piece(kind: u8, frame: &[u8]) -> Vec<u8> {
    [&[kind, frame.len() as u8], frame].concat()
}

/// What a node sends when it gets the pieces in `bytes`.
fn converse(id: NodeId, bytes: &[u8]) -> Vec<Vec<u8>> {
    let (mut node, mut board, mut now) = (Node::new(id, RADIO), Board::default(), Micros::ZERO);
    node.set_sensing(Sensing::Carrier);
    let (mut sent, mut turns, mut out) = (Vec::new(), 0..MOST_TURNS, [0; MAX_FRAME_BYTES]);
    for (kind, frame) in pieces(bytes) {
        if kind & FROM_STATION != 0 {
            node.handle_command(now, frame);
        } else if frame.is_empty() {
            node.handle_carrier(now);
        } else if let Ok(mut heard) = Reception::new(frame, &mut [0; STATE_WORDS]) {
            node.handle_frame(now, &mut heard);
        }
        let end = now + Micros(1.3f64.powi((kind & !FROM_STATION).into()) as i64);
        while turns.next().is_some() {
            node.handle_timeout(now, &mut board);
            while node.poll_action().is_some() {}
            if let Some(transmit) = node.poll_transmit(now, &mut out) {
                node.handle_sent(now, transmit);
                sent.push(out[..transmit.len].to_vec());
                now += transmit.preamble().unwrap_or(Micros::ZERO);
                continue;
            }
            node.is_listening(now);
            match node.poll_timeout(now).filter(|&next| next < end) {
                Some(next) => now = next,
                None => break,
            }
        }
        now = now.max(end);
    }
    sent
}

/// Whatever a node hears, it sends only sound frames that its radio can carry.
pub fn node(bytes: &[u8]) -> bool {
    let sent = converse(NodeId(2), bytes);
    for frame in &sent {
        assert!(AnyFrame::decode(frame).is_ok() && frame.len() <= RADIO.max_frame_bytes.into());
    }
    !sent.is_empty()
}

/// The pieces that hand a node `plan` just before epoch 0, and then leave it for `wait`.
fn offer(plan: &QueryPlan, kind: u8, wait: Micros) -> Vec<u8> {
    let (bytes, mut frame, mut all) = (plan.encode(1), [0; 100], Vec::new());
    let mut next_offset = Some(0);
    while let Some(offset) = next_offset {
        let (query, age, total) = (QueryId(1), Micros(-1000), bytes.len() as u16);
        let fragment = Fragment { query, sender: NodeId(1), ring: Ring::ROOT, age, total, offset };
        let len;
        (len, next_offset) = fragment.encode(&bytes, &mut frame);
        let wait = if next_offset.is_none() { (wait.0 as f64).log(1.3) as u8 } else { 0 };
        all.extend(piece(kind | wait, &frame[..len]));
    }
    all
}

/// What a root on its own reports in epoch 0.
fn reports(plan: &QueryPlan) -> Vec<Vec<u8>> {
    let mut sent = converse(NodeId(3), &offer(plan, FROM_STATION, plan.schedule.period * 2));
    sent.retain(|frame| matches!(Frame::decode(frame), Ok((Frame::Report(_), _))) && frame[2] == 0);
    sent
}

/// The pieces in which mote 1 offers mote 2 a route, and mote 3 sends it synopses and other frames.
fn link_frames(plan: &QueryPlan) -> Vec<u8> {
    let (query, to, zero) = (QueryId(1), Address(2), WrappedTime(0));
    let route = Some(Route { ring: Ring::ROOT, cost: Cost(0), ancestors: Ancestors::default() });
    let unicast = Unicast { to, from: Address(3), nonce: Nonce(7), query: query.short_id() };
    let (reports, second) = (reports(plan), Micros::from_millis(1000));
    let data = reports.iter().filter_map(|frame| {
        let (report, synopses) = AnyFrame::decode(frame).ok()?.synopses()?;
        Some(LinkFrame::Data(Data { unicast, epoch: 0, flags: report.page, synopses }))
    });
    // A node's first nonce is 0.
    let (nonce, receipt) = (Nonce(0), Receipt::Accepted);
    let wake_up = WakeUp {
        query: query.next(),
        flood_in: second,
        listen_for: second,
        rate: SniffRate::Quick,
        is_lasting: true,
    };
    let beacon =
        LinkFrame::Beacon(Beacon { sender: NodeId(1), query, clock: zero, age: zero, route });
    let ack = LinkFrame::Ack(Ack {
        to,
        nonce,
        receipt,
        cell: Some(0),
        route,
        queries: 0,
        clock: zero,
        age: zero,
    });
    let others = [
        LinkFrame::Probe(Probe { unicast, wants_cell: true }),
        LinkFrame::Solicitation,
        LinkFrame::PlanRequest(PlanRequest { to, query }),
        LinkFrame::WakeUp(wake_up),
        LinkFrame::Filler,
    ];
    // The probe goes out at a random time, and one of many acknowledgements comes soon enough after it.
    let frames = [(0, beacon)]
        .into_iter()
        .chain([(26, ack); 48])
        .chain(data.chain(others).map(|frame| (44, frame)));
    let encoded = |(wait, frame): (u8, LinkFrame<'_>)| {
        let mut bytes = [0; MAX_FRAME_BYTES];
        let len = frame.encode(&mut bytes).unwrap();
        piece(wait, &bytes[..len])
    };
    frames.flat_map(encoded).chain(piece(30, &[])).collect()
}

pub fn conversations() -> Vec<Vec<u8>> {
    let conversation = |plan: &QueryPlan| {
        let heard = reports(plan).into_iter().flat_map(|report| piece(0, &report));
        let others = [piece(58, &[0x12, 1, 1]), piece(55, &[0x14, 1, 2, 9]), piece(55, &[0x13, 1])];
        let all = offer(plan, 0, Micros(5000)).into_iter().chain(link_frames(plan));
        all.chain(heard).chain(others.concat()).collect()
    };
    PLANS.iter().map(conversation).collect()
}

/// A station makes rows of any reports. The first byte picks the plan, and each piece's its page.
pub fn answer(bytes: &[u8]) -> bool {
    let Some((&index, rest)) = bytes.split_first() else { return false };
    let (plan, mut reader) = (&PLANS[usize::from(index) % PLANS.len()], ResultDecoder::new(1));
    let is_complete = |epoch| {
        let mut reports = plan.empty_reports(Epoch(epoch));
        pieces(rest).for_each(|(page, payload)| reports.add(page % 8, payload));
        let rows = reader.read(plan, &reports).rows;
        rows.iter()
            .flat_map(|row| &row.answers)
            .flatten()
            .for_each(|answer| _ = answer.value.to_string());
        reports.is_complete()
    };
    [0, 1, 2, 3].map(is_complete) == [true; 4]
}

pub fn answers() -> Vec<Vec<u8>> {
    let answer = |(plan, index)| {
        let pages = reports(plan).into_iter().flat_map(|frame| match Frame::decode(&frame) {
            Ok((Frame::Report(report), payload)) => piece(report.page, payload),
            _ => unreachable!(),
        });
        [index].into_iter().chain(pages).collect()
    };
    PLANS.iter().zip(0..).map(answer).collect()
}
