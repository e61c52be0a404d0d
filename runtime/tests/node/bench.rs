//! A driver for one node, and the plans and frames to give it.

use motesql_runtime::limits::{MAX_FRAME_BYTES, STATE_WORDS};
use motesql_runtime::{
    Action, AnyFrame, Attribute, Extra, Fragment, Frame, LinkFrame, Measurement, Micros, Name,
    Node, NodeId, Op, Packed, Part, Plan, QueryId, RadioProfile, Reception, Report, Ring, Schedule,
    SensorId,
};
use motesql_synopsis::{AnySynopsis, IdBitmap, Span};

pub const RADIO: RadioProfile =
    RadioProfile { max_frame_bytes: 255, ..RadioProfile::IEEE_802_15_4 };
pub const BEEP: Action = Action { name: Name::of("beep"), argument: 3 };
pub const QUERY: QueryId = QueryId(1);

/// When epoch 0 begins on the mote's clock.
pub const ORIGIN: Micros = Micros::from_millis(5000);

pub fn ms(millis: i64) -> Micros {
    Micros::from_millis(millis)
}

fn bytes_of(value: &impl serde::Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).unwrap()
}

/// A plan with epochs of 1 s and slots of 100 ms that reads one sensor twice.
pub fn plan_of(synopsis: AnySynopsis) -> Vec<u8> {
    plan_beside(&[], synopsis)
}

/// The same while the queries with the ids of `peers` run.
pub fn plan_beside(peers: &[u8], synopsis: AnySynopsis) -> Vec<u8> {
    let argument = bytes_of(&Op::Constant(BEEP.argument.into()));
    let extras = bytes_of(&(Extra::Action(BEEP.name, Packed::new(&argument)), Extra::Peers(peers)));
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
            allows_repeats: false,
        },
        frame_bytes: 249,
        seed: 1,
        id_map: Default::default(),
        filter: Packed::new(&load),
        extras: Packed::new(&extras),
        pages: Packed::new(&bytes_of(&page)),
    })
}

/// Its payload is one byte, with bit `i` for mote `i`.
pub fn presence_sample() -> Vec<u8> {
    plan_of(AnySynopsis::IdBitmap(IdBitmap { ids: Span { min: 0, max: 7 } }))
}

pub fn frame(header: Frame, payload: &[u8]) -> Vec<u8> {
    let mut out = [0; MAX_FRAME_BYTES];
    let length = header.encode(&mut out);
    [&out[..length], payload].concat()
}

pub fn report(query: QueryId, epoch: u8, ring: u8, presence: u8) -> Vec<u8> {
    frame(
        Frame::Report(Report { query: query.short_id(), epoch, ring, ..Report::default() }),
        &[presence],
    )
}

/// A report of [`QUERY`] that is sent as its ring's slot begins.
pub fn header(epoch: u8, ring: u8) -> Report {
    Report { query: QUERY.short_id(), epoch, ring, ..Report::default() }
}

/// Mote 0, and a driver for it.
pub struct Bench {
    pub node: Node,
    pub now: Micros,
    pub sent: Vec<(Micros, Vec<u8>)>,
    pub readings_taken: u32,
    pub listened: Micros,
    pub preambles: Micros,
    pub reading: i64,
    pub actions: Vec<Action>,
    /// The channel is in use until then.
    pub busy_until: Micros,
}

impl Bench {
    pub fn new() -> Self {
        Self {
            node: Node::new(NodeId(0), RADIO),
            now: ms(3000),
            sent: Vec::new(),
            readings_taken: 0,
            listened: ms(0),
            preambles: ms(0),
            reading: 1,
            actions: Vec::new(),
            busy_until: ms(0),
        }
    }

    /// In ring 2, so with its slot from 700 to 800 ms into each epoch, at the start of epoch 0.
    pub fn joined() -> Self {
        let mut bench = Self::new();
        bench.hear_plan(QUERY, 1, &presence_sample(), 0..usize::MAX);
        bench.run_until(ORIGIN);
        (bench.sent, bench.listened) = (Vec::new(), ms(0));
        bench
    }

    pub fn hear(&mut self, bytes: &[u8]) {
        if let Ok(mut heard) = Reception::new(bytes, &mut [0; STATE_WORDS]) {
            self.node.handle_frame(self.now, &mut heard);
        }
    }

    pub fn hear_plan(
        &mut self,
        query: QueryId,
        ring: u16,
        plan: &[u8],
        piece: std::ops::Range<usize>,
    ) {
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

    pub fn run_until(&mut self, end: Micros) {
        while self.now < end {
            self.node.handle_timeout(self.now, &mut |_, _| {
                self.readings_taken += 1;
                Some(Measurement { units: self.reading, decimals: 0 })
            });
            self.actions.extend(std::iter::from_fn(|| self.node.poll_action()));
            let mut out = [0; MAX_FRAME_BYTES];
            while let Some(transmit) = self.node.poll_transmit(self.now, &mut out) {
                if let Some(lasts) = transmit.preamble() {
                    self.preambles += lasts;
                    self.now += lasts;
                } else if self.now < self.busy_until {
                    self.node.handle_busy(self.now, transmit);
                } else {
                    self.node.handle_sent(self.now, transmit);
                    self.answer_or_keep(&out[..transmit.len]);
                }
            }
            let next = self.node.poll_timeout(self.now).map_or(end, |next| next.min(end));
            let next = next.max(self.now);
            if self.node.is_listening(self.now) {
                self.listened += next - self.now;
            }
            self.now = next;
        }
    }

    /// The mote's links work both ways, so a request for an echo gets one. Other frames are kept.
    fn answer_or_keep(&mut self, bytes: &[u8]) {
        let Ok(AnyFrame::Link(LinkFrame::EchoRequest(request))) = AnyFrame::decode(bytes) else {
            return self.sent.push((self.now, bytes.to_vec()));
        };
        let mut out = [0; MAX_FRAME_BYTES];
        let length = LinkFrame::EchoReply(request.nonce).encode(&mut out).unwrap();
        self.hear(&out[..length]);
    }

    /// Hears a report whose sender began it at `began`, on this mote's clock.
    pub fn hear_at(&mut self, began: Micros, header: Report) {
        let bytes = frame(Frame::Report(header), &[0]);
        self.run_until(began + RADIO.airtime(bytes.len()));
        self.hear(&bytes);
    }

    /// Runs through `epoch`, in which ring 1 speaks, and gives how long the radio was on.
    pub fn run_led_epoch(&mut self, epoch: u8) -> Micros {
        let (start, before) = (ORIGIN + ms(1000) * epoch.into(), self.listened);
        self.hear_at(start + ms(800), Report { eighth: 3, ..header(epoch, 1) });
        self.run_until(start + ms(1000));
        self.listened - before
    }

    /// When the mote next samples, which is when it believes an epoch to begin.
    pub fn next_epoch_start(&mut self) -> Micros {
        let taken = self.readings_taken;
        while self.readings_taken == taken {
            self.run_until(self.node.poll_timeout(self.now).unwrap() + Micros(1));
        }
        self.now - Micros(1)
    }

    /// Without the stamps and eighths of reports.
    pub fn take_sent(&mut self) -> Vec<Vec<u8>> {
        let unstamped = |(_, bytes): (Micros, Vec<u8>)| match Frame::decode(&bytes) {
            Ok((Frame::Report(report), payload)) => {
                frame(Frame::Report(Report { stamp: 0, eighth: 0, ..report }), payload)
            }
            _ => bytes,
        };
        self.sent.drain(..).map(unstamped).collect()
    }

    pub fn ring(&self, query: QueryId) -> Option<u16> {
        self.node
            .queries()
            .iter()
            .flatten()
            .find(|held| held.id == query)
            .map(|held| held.place.ring.0)
    }
}
