//! The board's serial connection to the simulator, which stands in for the radio, the sensors, the
//! clock and the station's port.

use motesql_runtime::embedded::{Busy, Heard};
use motesql_runtime::serial::emulation::{
    Arrival, FromBoard, RadioStatus, Situation, Sleep, ToBoard,
};
use motesql_runtime::serial::{Message, PACKET_BYTES, Unpacker};
use motesql_runtime::{Measurement, Micros, Moment, Name, NodeId, RadioProfile, SniffRate};

use crate::chip::{self, Chip};

pub struct SimulatorPort {
    pub situation: Situation,
    pub radio: RadioStatus,
    /// What to tell the simulator at the end of this turn.
    pub sleep: Sleep,
    /// The rate that the simulator has last been told of.
    sniff_rate: Option<SniffRate>,
    /// It keeps the last message, and so is the radio's and the port's buffer too.
    unpacker: Unpacker,
    /// How much of what arrived with the last message has been taken.
    taken: usize,
    /// The cycle at which this turn's frame was taken, unless the turn has used the serial line since.
    took_frame_at: Option<u32>,
}

impl SimulatorPort {
    pub fn new() -> Self {
        Self {
            situation: Situation::default(),
            radio: RadioStatus::default(),
            sleep: Sleep::default(),
            sniff_rate: None,
            unpacker: Unpacker::new(),
            taken: 0,
            took_frame_at: None,
        }
    }

    /// Waits for the first packet. Gives the mote's id and radio if that is from a simulator.
    pub fn greet(&mut self, chip: &mut Chip) -> Option<(NodeId, RadioProfile)> {
        match self.receive(chip)? {
            ToBoard::Boot(id, radio) => Some((id, radio)),
            _ => None,
        }
    }

    pub fn take_frame(&mut self, chip: &Chip, buffer: &mut [u8]) -> Option<Heard> {
        let Ok(ToBoard::Wake(_, Arrival::Frame(frame), _)) = self.unpacker.message() else {
            return None;
        };
        buffer.get_mut(..frame.len()).filter(|_| self.taken == 0)?.copy_from_slice(frame);
        (self.taken, self.took_frame_at) = (frame.len(), Some(chip.cycles()));
        Some(Heard { len: frame.len(), at: self.situation.now })
    }

    pub fn take_byte(&mut self) -> Option<u8> {
        let Ok(ToBoard::Wake(_, Arrival::Serial(bytes), _)) = self.unpacker.message() else {
            return None;
        };
        bytes.get(self.taken).copied().inspect(|_| self.taken += 1)
    }

    pub fn send(&mut self, chip: &mut Chip, frame: &[u8]) -> Result<(), Busy> {
        if self.situation.is_busy {
            self.took_frame_at = None;
            return Err(Busy);
        }
        self.tell(chip, &FromBoard::Send(frame));
        self.situation.is_sending = true;
        Ok(())
    }

    pub fn sniff(&mut self, chip: &mut Chip, rate: SniffRate) {
        if self.sniff_rate.replace(rate) != Some(rate) {
            self.tell(chip, &FromBoard::Sniff(rate));
        }
    }

    pub fn read(&mut self, chip: &mut Chip, sensor: Name, moment: Moment) -> Option<Measurement> {
        self.tell(chip, &FromBoard::Read(sensor, moment));
        match self.receive(chip)? {
            ToBoard::Reading(measurement) => measurement,
            _ => None,
        }
    }

    pub fn sleep_until(&mut self, chip: &mut Chip, deadline: Option<Micros>) {
        let usage = &mut self.sleep.usage;
        if let Some(began) = self.took_frame_at.filter(|_| self.sleep.fused) {
            usage.fusing_cycles = usage.fusing_cycles.max(chip.cycles().wrapping_sub(began));
        }
        (usage.static_bytes, usage.stack_bytes) = chip::memory_used();
        self.sleep.until = deadline;
        self.tell(chip, &FromBoard::Sleep(self.sleep));
        match self.receive(chip) {
            Some(ToBoard::Wake(situation, _, radio)) => {
                (self.situation, self.radio) = (situation, radio)
            }
            Some(ToBoard::Reset) => chip::restart(),
            _ => {}
        }
    }

    pub fn tell(&mut self, chip: &mut Chip, message: &FromBoard<'_>) {
        self.took_frame_at = None;
        chip.write(message.pack(None, &mut [0; PACKET_BYTES]));
    }

    fn receive(&mut self, chip: &mut Chip) -> Option<ToBoard<'_>> {
        loop {
            match chip.take_byte() {
                Some(byte) if self.unpacker.push(byte) => break,
                Some(_) => {}
                None => chip.sleep_until(None),
            }
        }
        self.taken = 0;
        self.unpacker.message().ok()
    }
}
