//! A process as a mote's hardware.

use std::collections::VecDeque;
use std::future::pending;
use std::net::SocketAddr;

use motesql_runtime::embedded::{Actions, Board, Busy, Clock, Heard, Port, Radio, Storage};
use motesql_runtime::limits::BOARD_FRAME_BYTES;
use motesql_runtime::{
    Measurement, Micros, Moment, Name, NodeId, RadioProfile, SensorSpec, Sensors,
};
use tokio::net::UdpSocket;
use tokio::runtime::Runtime;
use tokio::time::{Instant, sleep_until};

use super::port::StationPort;
use super::sensors::Instruments;
use crate::time::{as_duration, as_micros};

/// Datagrams do not collide. What takes time is a busy system's getting round to each process.
const UDP: RadioProfile = RadioProfile {
    per_byte: Micros(1),
    per_frame: Micros::from_millis(1),
    slack: Micros::from_millis(40),
    max_frame_bytes: BOARD_FRAME_BYTES as u8,
    collides: false,
};

pub(super) struct Process {
    id: NodeId,
    booted: Instant,
    socket: UdpSocket,
    neighbours: Vec<SocketAddr>,
    port: Option<StationPort>,
    sensors: Instruments,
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
        sensors: Instruments,
    ) -> Self {
        let (booted, bytes) = (Instant::now(), VecDeque::new());
        Self { id, booted, socket, neighbours, port, sensors, frame: None, bytes, runtime }
    }
}

impl Board for Process {
    fn id(&self) -> NodeId {
        self.id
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
        self.sensors.read(sensor, moment)
    }

    fn describe(&self, index: u8) -> Option<SensorSpec<'_>> {
        self.sensors.describe(index)
    }
}

impl Actions for Process {}

impl Storage for Process {}
