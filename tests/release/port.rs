//! A board port that implements every method of the released traits, on a scripted clock.
//!
//! Given what a released station and a released neighbour sent, it must send what the release did.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};

use motesql_runtime::embedded::{
    Actions, Board, Busy, Clock, Heard, Mote, Port, Radio, Storage, Uptime,
};
use motesql_runtime::limits::{BOARD_FRAME_BYTES, DRIFT_PPM};
use motesql_runtime::{
    Action, BLOCK_WORDS, ERASED, Epoch, Key, Measurement, Micros, Moment, Name, Node, NodeId,
    Place, RadioProfile, SensorSpec, Sensors,
};

use super::transcript::{self, Direction, Entry};

const KEY: Key = Key::new(*b"0123456789abcdef");
const LEVEL: Name = Name::of("level");
const BLOCKS: u8 = 48;

/// That of `motesql mote`, for which the recorded plans were made.
const RADIO: RadioProfile = RadioProfile {
    per_byte: Micros(1),
    per_frame: Micros::from_millis(1),
    slack: Micros::from_millis(40),
    max_frame_bytes: BOARD_FRAME_BYTES as u8,
    collides: false,
};

struct ScriptedBoard {
    id: NodeId,
    key: Option<Key>,
    now: Micros,
    inputs: VecDeque<Entry>,
    serial: VecDeque<u8>,
    is_listening: bool,
    page: [u32; 64],
    blocks: Vec<u32>,
    outputs: Vec<Entry>,
    actions: Vec<Action>,
    fused_reports: u32,
    deepest_ring: Option<u16>,
}

/// What ends [`Mote::run`], which never returns.
struct EndOfScript;

impl ScriptedBoard {
    fn record(&mut self, direction: Direction, bytes: &[u8]) {
        self.outputs.push(Entry { micros: self.now.0, direction, bytes: bytes.into() });
    }

    fn take_input(&mut self, direction: Direction) -> Option<Entry> {
        let next = self.inputs.front()?;
        (next.micros <= self.now.0 && next.direction == direction)
            .then(|| self.inputs.pop_front())?
    }
}

impl Board for ScriptedBoard {
    fn id(&self) -> NodeId {
        self.id
    }

    fn key(&self) -> Option<&Key> {
        self.key.as_ref()
    }

    #[expect(deprecated, reason = "the port was written for the release")]
    fn observe(&mut self, node: &Node, fused: bool) {
        self.fused_reports += u32::from(fused);
        for held in node.queries().into_iter().flatten() {
            let Place { ring, parent: _, crowd: _ } = held.place;
            assert!(node.lineup().latest() >= held.id);
            self.deepest_ring = self.deepest_ring.max(Some(ring.0));
        }
    }
}

impl Clock for ScriptedBoard {
    fn now(&mut self) -> Micros {
        self.now
    }

    fn sleep_until(&mut self, deadline: Option<Micros>) {
        if self.serial.is_empty() {
            let Some(next) = self.inputs.front() else {
                panic::resume_unwind(Box::new(EndOfScript))
            };
            let next = Micros(next.micros);
            self.now = deadline.map_or(next, |deadline| deadline.min(next)).max(self.now);
        }
    }
}

impl Radio for ScriptedBoard {
    fn profile(&self) -> RadioProfile {
        RADIO
    }

    fn listen(&mut self, on: bool) {
        self.is_listening = on;
    }

    fn take_frame(&mut self, buffer: &mut [u8]) -> Option<Heard> {
        let frame = self.take_input(Direction::FromAir).filter(|_| self.is_listening)?;
        buffer[..frame.bytes.len()].copy_from_slice(&frame.bytes);
        Some(Heard { len: frame.bytes.len(), at: Micros(frame.micros) })
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Busy> {
        self.record(Direction::ToAir, frame);
        Ok(())
    }

    fn is_sending(&self) -> bool {
        false
    }
}

impl Port for ScriptedBoard {
    fn take_byte(&mut self) -> Option<u8> {
        if let Some(packet) = self.take_input(Direction::FromStation) {
            self.serial.extend(packet.bytes);
        }
        self.serial.pop_front()
    }

    fn write(&mut self, packet: &[u8]) {
        self.record(Direction::ToStation, packet);
    }
}

impl Sensors for ScriptedBoard {
    fn read(&mut self, sensor: Name, moment: Moment) -> Option<Measurement> {
        let Moment { epoch: Epoch(epoch), period } = moment;
        assert_eq!(moment.elapsed(), period * epoch);
        (sensor == LEVEL).then_some(Measurement { units: (self.id.0 + epoch).into(), decimals: 0 })
    }

    fn describe(&self, index: u8) -> Option<SensorSpec<'_>> {
        (index == 0).then_some(SensorSpec { name: "level", decimals: 2, min: 0, max: 10_000 })
    }

    fn nanojoules(&self, _index: u8) -> u32 {
        2_500
    }

    fn firings(&mut self, _event: Name) -> u32 {
        0
    }

    fn event(&self, index: u8) -> Option<&str> {
        (index == 0).then_some("door")
    }
}

impl Actions for ScriptedBoard {
    fn act(&mut self, action: Action) {
        self.actions.push(action);
    }

    fn action(&self, index: u8) -> Option<&str> {
        (index == 0).then_some("bell")
    }
}

impl Storage for ScriptedBoard {
    fn words(&self) -> usize {
        self.page.len()
    }

    fn load(&mut self, index: usize) -> u32 {
        self.page[index]
    }

    fn store(&mut self, index: usize, word: u32) {
        self.page[index] = word;
    }

    fn erase(&mut self) {
        self.page.fill(ERASED);
    }

    fn blocks(&self) -> u8 {
        BLOCKS
    }

    fn load_from_blocks(&mut self, index: usize) -> u32 {
        self.blocks[index]
    }

    fn store_in_blocks(&mut self, index: usize, word: u32) {
        self.blocks[index] = word;
    }

    fn erase_block(&mut self, block: u8) {
        self.blocks[usize::from(block) * BLOCK_WORDS..][..BLOCK_WORDS].fill(ERASED);
    }
}

/// Runs a mote on the inputs of a transcript, and checks that its outputs are the transcript's.
fn replay(name: &str, id: u32, key: Option<Key>) -> ScriptedBoard {
    let (inputs, expected): (Vec<_>, Vec<_>) = transcript::read(name)
        .into_iter()
        .partition(|entry| matches!(entry.direction, Direction::FromAir | Direction::FromStation));
    let mut board = ScriptedBoard {
        id: NodeId(id),
        key,
        now: Micros::ZERO,
        inputs: inputs.into(),
        serial: VecDeque::new(),
        is_listening: false,
        page: [ERASED; 64],
        blocks: vec![ERASED; usize::from(BLOCKS) * BLOCK_WORDS],
        outputs: Vec::new(),
        actions: Vec::new(),
        fused_reports: 0,
        deepest_ring: None,
    };
    let end = panic::catch_unwind(AssertUnwindSafe(|| Mote::new().run(&mut board))).unwrap_err();
    assert!(end.is::<EndOfScript>());
    for (sent, expected) in board.outputs.iter().zip(&expected) {
        assert_eq!(sent, expected);
    }
    assert_eq!(board.outputs.len(), expected.len());
    board
}

#[test]
fn a_port_serves_a_released_station_and_fuses_a_released_neighbours_reports() {
    for (name, key) in [("gateway.txt", None), ("gateway-with-key.txt", Some(KEY))] {
        let board = replay(name, 1, key);
        assert!(board.fused_reports >= 5, "{}", board.fused_reports);
        assert_eq!(board.deepest_ring, Some(0));
    }
}

#[test]
fn a_port_runs_the_queries_that_a_released_root_floods() {
    for (name, key) in [("leaf.txt", None), ("leaf-with-key.txt", Some(KEY))] {
        let board = replay(name, 2, key);
        assert_eq!(board.actions, [Action { name: Name::of("bell"), argument: 42 }; 2]);
        assert_eq!(board.deepest_ring, Some(1));
    }
}

#[test]
fn the_helpers_that_a_port_can_use_keep_their_signatures() {
    let mut uptime = Uptime::<24, 32_768>::new();
    assert_eq!(uptime.at(32_768).as_millis(), 1000);
    assert_eq!(uptime.alarm_for(Some(Micros::from_millis(2000))), Some(65_536));
    assert_eq!(RadioProfile::IEEE_802_15_4.airtime(10), Micros(768));
    assert_eq!(Measurement { units: 2146, decimals: 2 }.at(1), Some(215));
    assert_eq!((SensorSpec::NAME_BYTES, DRIFT_PPM), (64, 40));
}
