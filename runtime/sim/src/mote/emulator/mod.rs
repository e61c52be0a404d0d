//! Starting motes that are firmware, and running those for QEMU, each in a process of its own.
//! `motesql_runtime::serial::emulation` has the conversation.

mod qemu;

use std::path::PathBuf;

use motesql_runtime::serial::emulation::{
    Arrival, FromBoard, RadioStatus, Situation, Sleep, ToBoard, Usage,
};
use motesql_runtime::serial::{FromGateway, Message, PACKET_BYTES, ToGateway, Unpacker};
use motesql_runtime::{
    Key, Measurement, Micros, Name, NodeId, RadioProfile, Sensors, SniffRate, ieee802154,
};
use tempfile::NamedTempFile;

use self::qemu::Qemu;
use super::chip::{Chip, Fittings, program_for};
use super::image::{self, HOW_TO_BUILD, Image};
use super::peripherals::{Board, EVENT};
use super::reaper::Reaper;
use super::{Backend, FirmwareUsage, Input, Output, SleepRequest, Transmission};
use crate::SimError;

/// Each emulator takes some tens of megabytes.
const MAX_EMULATED: usize = 128;

/// Which motes run as firmware.
#[derive(Clone, Debug)]
pub struct Emulation {
    /// The firmware of the `qemu` or the `nrf52840` board.
    pub firmware: PathBuf,
    /// The motes that run it; all of them if there are none.
    pub motes: Vec<NodeId>,
}

/// Starts emulated motes.
pub(crate) struct Emulator {
    emulation: Emulation,
    /// What to boot in place of its firmware.
    pub copy: Option<NamedTempFile>,
    has_chips: bool,
    reaper: Reaper,
}

pub(crate) struct Emulated {
    pub last_sleep: Sleep,
    sniff_rate: Option<SniffRate>,
    /// Whether its radio's frames have the header of IEEE 802.15.4, which the simulated air leaves out.
    has_headers: bool,
    qemu: Qemu,
    /// For the board's serial port, as opposed to the cable that carries that.
    port: Unpacker,
}

impl Emulator {
    pub fn new(emulation: &Emulation, deployed: usize, key: Option<Key>) -> Result<Self, SimError> {
        let Image { is_for_chip, copy } = image::with_key(&emulation.firmware, key)?;
        let count = if emulation.motes.is_empty() { deployed } else { emulation.motes.len() };
        if count > MAX_EMULATED {
            return Err(SimError::Scenario(format!(
                "{count} motes are to be emulated, and the limit is {MAX_EMULATED}; --emulated picks some"
            )));
        }
        let reaper = Reaper::start().map_err(SimError::io("sh"))?;
        Ok(Self { emulation: emulation.clone(), copy, has_chips: is_for_chip, reaper })
    }

    pub fn has_chips(&self) -> bool {
        self.has_chips
    }

    /// Whether the mote `id` is one of those to emulate.
    pub fn runs(&self, id: NodeId) -> bool {
        self.emulation.motes.is_empty() || self.emulation.motes.contains(&id)
    }

    /// A mote that was switched on `at` that time.
    pub fn boot(
        &self,
        fittings: Fittings,
        radio: RadioProfile,
        at: Micros,
    ) -> Result<Backend, SimError> {
        let (id, firmware) = (NodeId(fittings.device_id), &self.emulation.firmware);
        let image = self.copy.as_ref().map_or(firmware.as_path(), |copy| copy.path());
        if self.has_chips {
            let chip = Chip::start(&program_for(firmware), image, &self.reaper, fittings, at)?;
            return Ok(Backend::Chip(Box::new(chip)));
        }
        let qemu = Qemu::start(id, image, &self.reaper)?;
        let mut mote = Emulated {
            last_sleep: Sleep::default(),
            sniff_rate: None,
            has_headers: ieee802154::applies_to(&radio),
            qemu,
            port: Unpacker::new(),
        };
        mote.converse(&ToBoard::Boot(id, radio), None)
            .map_err(|error| SimError::Scenario(format!("{error}; {HOW_TO_BUILD}")))?;
        Ok(Backend::Firmware(Box::new(mote)))
    }
}

impl Emulated {
    pub fn usage(&self) -> FirmwareUsage {
        let Usage { static_bytes, stack_bytes, fusing_cycles } = self.last_sleep.usage;
        let fusing_instructions = qemu::instructions_in(fusing_cycles);
        FirmwareUsage { static_bytes, stack_bytes, fusing_instructions }
    }

    /// Starts the firmware afresh in the same QEMU, so that it keeps its flash.
    pub fn reboot(&mut self, id: NodeId, radio: RadioProfile) -> Result<(), SimError> {
        self.qemu.tell(&ToBoard::Reset);
        self.converse(&ToBoard::Boot(id, radio), None).map(drop)
    }

    pub fn wake(
        &mut self,
        input: &Input<'_, '_>,
        situation: Situation,
        board: &mut Board<'_>,
    ) -> Result<Output, SimError> {
        let mut packet = [0; PACKET_BYTES];
        let on_air;
        let arrival = match input {
            Input::Time | Input::Sniff => Arrival::Nothing,
            Input::Frame(frame, _) if self.has_headers => {
                on_air = [ieee802154::header_of(frame), frame].concat();
                Arrival::Frame(&on_air)
            }
            Input::Frame(frame, _) => Arrival::Frame(frame),
            Input::Command(frame) => {
                Arrival::Serial(ToGateway::Frame(frame).pack(board.key, &mut packet))
            }
        };
        let rssi = if let Input::Frame(_, heard) = input { heard.rssi } else { None };
        let radio = RadioStatus {
            time_to_wake: board.time_to_wake,
            rssi,
            has_carrier: board.has_carrier,
            power_ons: board.power_ons,
        };
        self.converse(&ToBoard::Wake(situation, arrival, radio), Some(board))
    }

    fn converse(
        &mut self,
        opening: &ToBoard<'_>,
        mut board: Option<&mut Board<'_>>,
    ) -> Result<Output, SimError> {
        let mut output = Output::default();
        let has_headers = self.has_headers;
        let without_header = |sent: &[u8]| {
            ieee802154::frame_in(sent).filter(|_| has_headers).unwrap_or(sent).to_vec()
        };
        self.qemu.tell(opening);
        loop {
            match self.qemu.hear()? {
                FromBoard::Read(sensor, moment) => {
                    let reading =
                        board.as_mut().and_then(|board| match sensor == Name::of(EVENT) {
                            true => Some(Measurement {
                                units: board.firings(sensor).into(),
                                decimals: 0,
                            }),
                            false => board.read(sensor, moment),
                        });
                    self.qemu.tell(&ToBoard::Reading(reading));
                }
                FromBoard::Act(action) => board.iter_mut().for_each(|board| board.act(action)),
                FromBoard::Send(frame) => {
                    output.for_air =
                        Some(Transmission { frame: without_header(frame), preamble: None })
                }
                FromBoard::Preamble(filler, lasts) => {
                    output.for_air =
                        Some(Transmission { frame: without_header(filler), preamble: Some(lasts) })
                }
                FromBoard::Sniff(rate) => self.sniff_rate = Some(rate),
                FromBoard::Serial(bytes) => {
                    for &byte in bytes {
                        if self.port.push(byte)
                            && let Ok(FromGateway::Frame(frame)) = self.port.message()
                        {
                            output.for_station = Some(frame.to_vec());
                        }
                    }
                }
                FromBoard::Sleep(sleep) => {
                    self.last_sleep = sleep;
                    let rest = SleepRequest {
                        is_listening: sleep.is_listening,
                        until: sleep.until,
                        sniff_rate: self.sniff_rate,
                    };
                    return Ok(Output { fused: sleep.fused, sleep: Some(rest), ..output });
                }
            }
        }
    }
}
