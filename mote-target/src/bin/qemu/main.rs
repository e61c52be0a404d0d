//! A Cortex-M0 mote for `qemu-system-arm -M microbit`.
//!
//! QEMU has no radio or sensors, so the first packet on the UART decides what the mote is. From the
//! simulator, it gets its id, air, readings and time over the UART. From a station, it is a gateway
//! without neighbours that runs on its own timer.

#![no_std]
#![no_main]

mod chip;
mod simulator;

use motesql_runtime::embedded::{Actions, Board, Busy, Clock, Heard, Mote, Port, Radio, Storage};
use motesql_runtime::serial::emulation::FromBoard;
use motesql_runtime::{
    Action, BLOCK_WORDS, Epoch, Key, Measurement, Micros, Moment, Name, Node, NodeId, RadioProfile,
    Rssi, Sensing, SensorSpec, Sensors, SniffRate,
};

use crate::chip::Chip;
use crate::simulator::SimulatorPort;

/// The one sensor of a mote on its own: the seconds since it booted.
const UPTIME: SensorSpec = SensorSpec { name: "uptime", decimals: 3, min: 0, max: 1 << 42 };

/// A mote on its own runs only when the host lets it.
const HOST_SLACK: Micros = Micros::from_millis(40);

struct Qemu {
    id: NodeId,
    radio: RadioProfile,
    chip: Chip,
    /// `None` for a mote on its own.
    simulator: Option<SimulatorPort>,
}

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut MOTE: Mote = Mote::new();
    let (mut chip, mut simulator) = (Chip::start(), SimulatorPort::new());
    let alone = RadioProfile { slack: HOST_SLACK, collides: false, ..RadioProfile::IEEE_802_15_4 };
    MOTE.run(&mut match simulator.greet(&mut chip) {
        Some((id, radio)) => Qemu { id, radio, chip, simulator: Some(simulator) },
        None => Qemu { id: NodeId(1), radio: alone, chip, simulator: None },
    })
}

/// Under the simulator this ends QEMU, and so the run. On its own the mote starts again.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    cortex_m::peripheral::SCB::sys_reset()
}

impl Board for Qemu {
    fn id(&self) -> NodeId {
        self.id
    }

    fn key(&self) -> Option<&Key> {
        motesql_firmware::key()
    }

    fn power_ons(&self) -> u32 {
        self.simulator.as_ref().map_or(1, |simulator| simulator.radio.power_ons)
    }

    fn observe(&mut self, node: &Node, fused: bool) {
        if let Some(simulator) = &mut self.simulator {
            (simulator.sleep.queries, simulator.sleep.fused) = (node.queries(), fused);
        }
    }
}

impl Radio for Qemu {
    fn profile(&self) -> RadioProfile {
        self.radio
    }

    fn listen(&mut self, on: bool) {
        if let Some(simulator) = &mut self.simulator {
            simulator.sleep.is_listening = on;
        }
    }

    fn take_frame(&mut self, buffer: &mut [u8]) -> Option<Heard> {
        self.simulator.as_mut()?.take_frame(&self.chip, buffer)
    }

    fn rssi(&self) -> Option<Rssi> {
        self.simulator.as_ref()?.radio.rssi
    }

    fn time_to_wake(&self) -> Micros {
        self.simulator.as_ref().map_or(Micros::ZERO, |simulator| simulator.radio.time_to_wake)
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Busy> {
        self.simulator.as_mut().map_or(Ok(()), |simulator| simulator.send(&mut self.chip, frame))
    }

    fn is_sending(&self) -> bool {
        self.simulator.as_ref().is_some_and(|simulator| simulator.situation.is_sending)
    }

    fn sensing(&self) -> Sensing {
        if self.simulator.is_some() { Sensing::Carrier } else { Sensing::Frames }
    }

    fn take_carrier(&mut self) -> bool {
        self.simulator
            .as_mut()
            .is_some_and(|simulator| core::mem::take(&mut simulator.radio.has_carrier))
    }

    fn sniff(&mut self, rate: SniffRate) {
        if let Some(simulator) = &mut self.simulator {
            simulator.sniff(&mut self.chip, rate);
        }
    }

    fn send_preamble(&mut self, filler: &[u8], lasts: Micros) {
        if let Some(simulator) = &mut self.simulator {
            simulator.tell(&mut self.chip, &FromBoard::Preamble(filler, lasts));
            simulator.situation.is_sending = true;
        }
    }
}

impl Clock for Qemu {
    fn now(&mut self) -> Micros {
        self.simulator.as_ref().map_or_else(|| self.chip.now(), |simulator| simulator.situation.now)
    }

    fn sleep_until(&mut self, deadline: Option<Micros>) {
        match &mut self.simulator {
            Some(simulator) => simulator.sleep_until(&mut self.chip, deadline),
            None => self.chip.sleep_until(deadline),
        }
    }
}

impl Sensors for Qemu {
    fn read(&mut self, sensor: Name, moment: Moment) -> Option<Measurement> {
        match &mut self.simulator {
            Some(simulator) => simulator.read(&mut self.chip, sensor, moment),
            None => (sensor == const { Name::of(UPTIME.name) })
                .then(|| Measurement { units: self.chip.now().0, decimals: 6 }),
        }
    }

    fn describe(&self, index: u8) -> Option<SensorSpec<'_>> {
        (index == 0).then_some(UPTIME)
    }

    fn firings(&mut self, event: Name) -> u32 {
        let any_moment = Moment { epoch: Epoch(0), period: Micros::ZERO };
        self.read(event, any_moment).map_or(0, |count| count.units as u32)
    }
}

impl Port for Qemu {
    fn take_byte(&mut self) -> Option<u8> {
        self.simulator.as_mut().map_or_else(|| self.chip.take_byte(), SimulatorPort::take_byte)
    }

    fn write(&mut self, packet: &[u8]) {
        match &mut self.simulator {
            Some(simulator) => simulator.tell(&mut self.chip, &FromBoard::Serial(packet)),
            None => self.chip.write(packet),
        }
    }
}

impl Storage for Qemu {
    fn words(&self) -> usize {
        chip::PAGE_WORDS
    }

    fn load(&mut self, index: usize) -> u32 {
        self.chip.load(chip::JOURNAL + index)
    }

    fn store(&mut self, index: usize, word: u32) {
        self.chip.store(chip::JOURNAL + index, word);
    }

    fn erase(&mut self) {
        self.chip.erase(chip::JOURNAL);
    }

    fn blocks(&self) -> u8 {
        if self.simulator.is_some() { chip::SIMULATED_BLOCKS } else { chip::BLOCKS }
    }

    fn load_from_blocks(&mut self, index: usize) -> u32 {
        self.chip.load(chip::FIRST_BLOCK + index)
    }

    fn store_in_blocks(&mut self, index: usize, word: u32) {
        self.chip.store(chip::FIRST_BLOCK + index, word);
    }

    fn erase_block(&mut self, block: u8) {
        let start = chip::FIRST_BLOCK + usize::from(block) * BLOCK_WORDS;
        for page in 0..BLOCK_WORDS / chip::PAGE_WORDS {
            self.chip.erase(start + page * chip::PAGE_WORDS);
        }
    }
}

impl Actions for Qemu {
    fn act(&mut self, action: Action) {
        if let Some(simulator) = &mut self.simulator {
            simulator.tell(&mut self.chip, &FromBoard::Act(action));
        }
    }
}
