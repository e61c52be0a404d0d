//! A process as a mote's hardware.

use std::collections::VecDeque;
use std::future::pending;
use std::net::SocketAddr;

use motesql_runtime::embedded::{Actions, Board, Busy, Clock, Heard, Port, Radio, Storage};
use motesql_runtime::limits::BOARD_FRAME_BYTES;
use motesql_runtime::{
    Action, BLOCK_WORDS, ERASED, Key, Measurement, Micros, Moment, Name, NodeId, RadioProfile,
    SensorSpec, Sensors,
};
use motesql_station::{as_duration, as_micros};
use tokio::net::UdpSocket;
use tokio::runtime::Runtime;
use tokio::time::{Instant, sleep_until};

use super::file_actions::FileActions;
use super::flash::{BLOCKS, Flash, PAGE};
use super::port::StationPort;
use super::sensors::ProcessSensors;

/// Datagrams do not collide. What takes time is a busy system's getting round to each process.
const UDP: RadioProfile = RadioProfile {
    per_byte: Micros(1),
    per_frame: Micros::from_millis(1),
    slack: Micros::from_millis(40),
    max_frame_bytes: BOARD_FRAME_BYTES as u8,
    collides: false,
};

/// What a process has beside its radio and its port.
pub(super) struct Parts {
    pub key: Option<Key>,
    pub sensors: ProcessSensors,
    pub file_actions: FileActions,
    pub flash: Flash,
}

pub(super) struct Process {
    id: NodeId,
    booted: Instant,
    socket: UdpSocket,
    neighbours: Vec<SocketAddr>,
    port: Option<StationPort>,
    parts: Parts,
    /// What ended the last sleep.
    frame: Option<(Micros, Vec<u8>)>,
    bytes: VecDeque<u8>,
    runtime: Runtime,
}

impl Process {
    pub fn new(
        id: NodeId,
        runtime: Runtime,
        socket: UdpSocket,
        neighbours: Vec<SocketAddr>,
        port: Option<StationPort>,
        parts: Parts,
    ) -> Self {
        let (booted, bytes) = (Instant::now(), VecDeque::new());
        Self { id, booted, socket, neighbours, port, parts, frame: None, bytes, runtime }
    }
}

impl Board for Process {
    fn id(&self) -> NodeId {
        self.id
    }

    fn key(&self) -> Option<&Key> {
        self.parts.key.as_ref()
    }
}

impl Clock for Process {
    fn now(&mut self) -> Micros {
        as_micros(self.booted.elapsed())
    }

    fn sleep_until(&mut self, deadline: Option<Micros>) {
        if !self.bytes.is_empty() {
            return;
        }
        self.parts.flash.sync();
        let alarm = async {
            let Some(deadline) = deadline else { return pending().await };
            sleep_until(self.booted + as_duration(deadline)).await;
        };
        let from_station = async {
            let Some(port) = &mut self.port else { return pending().await };
            port.receive().await
        };
        // One byte more than any frame shows a datagram to be too long.
        let mut datagram = [0; BOARD_FRAME_BYTES + 1];
        self.runtime.block_on(async {
            tokio::select! {
                // After a stall, reports that are waiting go into the mote's own first.
                biased;
                Ok(len) = self.socket.recv(&mut datagram) => {
                    self.frame = Some((as_micros(self.booted.elapsed()), datagram[..len].to_vec()));
                }
                Some(bytes) = from_station => self.bytes.extend(bytes),
                () = alarm => {}
            }
        });
    }
}

impl Radio for Process {
    fn profile(&self) -> RadioProfile {
        UDP
    }

    /// A socket costs nothing to leave open, and so takes frames that come early or late.
    fn listen(&mut self, _: bool) {}

    fn take_frame(&mut self, buffer: &mut [u8]) -> Option<Heard> {
        let (at, frame) = self.frame.take()?;
        buffer.get_mut(..frame.len())?.copy_from_slice(&frame);
        Some(Heard { len: frame.len(), at })
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Busy> {
        for neighbour in &self.neighbours {
            // A neighbour that is down is a lost frame, as on the air.
            let _ = self.runtime.block_on(self.socket.send_to(frame, neighbour));
        }
        Ok(())
    }
}

impl Port for Process {
    fn take_byte(&mut self) -> Option<u8> {
        self.bytes.pop_front()
    }

    fn write(&mut self, packet: &[u8]) {
        if let Some(port) = &self.port {
            port.send(packet);
        }
    }
}

impl Sensors for Process {
    fn read(&mut self, sensor: Name, moment: Moment) -> Option<Measurement> {
        self.parts.sensors.read(sensor, moment)
    }

    fn describe(&self, index: u8) -> Option<SensorSpec<'_>> {
        self.parts.sensors.describe(index)
    }

    fn firings(&mut self, event: Name) -> u32 {
        self.parts.file_actions.firings(event)
    }

    fn event(&self, index: u8) -> Option<&str> {
        self.parts.file_actions.event(index)
    }
}

impl Actions for Process {
    fn act(&mut self, action: Action) {
        self.parts.file_actions.act(action);
    }

    fn action(&self, index: u8) -> Option<&str> {
        self.parts.file_actions.action(index)
    }
}

impl Storage for Process {
    fn words(&self) -> usize {
        PAGE.len()
    }

    fn load(&mut self, index: usize) -> u32 {
        self.load_from_blocks(PAGE.start + index)
    }

    fn store(&mut self, index: usize, word: u32) {
        self.store_in_blocks(PAGE.start + index, word);
    }

    fn erase(&mut self) {
        self.parts.flash.fill(PAGE, ERASED);
    }

    fn blocks(&self) -> u8 {
        BLOCKS
    }

    fn load_from_blocks(&mut self, index: usize) -> u32 {
        self.parts.flash.load(index)
    }

    fn store_in_blocks(&mut self, index: usize, word: u32) {
        self.parts.flash.fill(index..index + 1, word);
    }

    fn erase_block(&mut self, block: u8) {
        let start = usize::from(block) * BLOCK_WORDS;
        self.parts.flash.fill(start..start + BLOCK_WORDS, ERASED);
    }
}
