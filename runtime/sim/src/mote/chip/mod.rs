//! Motes that are the nRF52840's own image, each on an emulated chip.
//!
//! Unlike other motes, a chip takes time to compute, and works its radio itself. The simulator gives it
//! the signals at its antenna, the station's bytes, and the values that its instruments measure.

mod messages;
mod process;
mod recent;
mod times;

use std::path::Path;

use motesql_runtime::limits::QUERIES;
use motesql_runtime::serial::emulation::Notice;
use motesql_runtime::serial::{FromGateway, Unpacker};
use motesql_runtime::{Held, Micros, Moment, Name, NodeId, Sensors};

pub(crate) use self::messages::{Activity, Fittings, Input as ChipInput, Signal};
use self::messages::{FromChip, Pause, Quantity, ToChip};
use self::process::Process;
pub(crate) use self::process::program_for;
pub use self::recent::AckTimes;
pub(crate) use self::recent::HeardFrame;
use self::recent::RecentFrames;
pub use self::times::ChipTimes;
use super::reaper::Reaper;
use super::{Board, Crystal, FirmwareUsage};
use crate::SimError;

/// A chip runs for all the time since its boot, so that is cut short. It has got over its start, and its
/// real-time counter can be anywhere.
const BOOT_TIME: Micros = Micros::from_millis(20_000);
const COUNTER_WRAP: Micros = Micros::from_millis(512_000);

pub(crate) struct Chip {
    process: Process,
    fittings: Fittings,
    /// When it was last given power, if it has had no turn since.
    powered_at: Option<Micros>,
    /// The transmissions at its antenna.
    pub signals: Vec<Signal>,
    pub queries: [Option<Held>; QUERIES],
    pub recent: RecentFrames,
    /// What its instruments are being read for.
    moment: Option<Moment>,
    port: Unpacker,
    pause: Pause,
}

/// What a chip has done in its turn.
#[derive(Default)]
pub(crate) struct Turn {
    /// All the bytes of a frame that begins on the air.
    pub for_air: Option<Vec<u8>>,
    pub for_station: Vec<Vec<u8>>,
    pub fused: Vec<HeardFrame>,
    pub activity: Activity,
}

impl Chip {
    pub fn start(
        program: &Path,
        image: &Path,
        reaper: &Reaper,
        fittings: Fittings,
        booted_at: Micros,
    ) -> Result<Self, SimError> {
        let booted_at = Micros(booted_at.0 % COUNTER_WRAP.0) - BOOT_TIME;
        let mut chip = Self {
            process: Process::start(NodeId(fittings.device_id), program, image, reaper)?,
            fittings,
            powered_at: Some(booted_at),
            signals: Vec::new(),
            queries: [None; QUERIES],
            recent: RecentFrames::default(),
            moment: None,
            port: Unpacker::new(),
            pause: Pause::default(),
        };
        // It has read the image once it answers.
        chip.begin_turn(booted_at, 0.0, None);
        chip.process.hear()?;
        chip.pause.until = Some(booted_at.0);
        Ok(chip)
    }

    /// Has it start afresh `now`, with its flash as it is.
    pub fn power_on(&mut self, now: Micros) {
        (self.powered_at, self.queries) = (Some(now), [None; QUERIES]);
        self.pause.until = Some(now.0);
    }

    /// When it needs its next turn, if nothing comes in.
    pub fn due(&self) -> Option<Micros> {
        self.pause.until.map(Micros)
    }

    /// Whether it needs one for each signal that begins or ends.
    pub fn is_receiving(&self) -> bool {
        self.pause.is_receiving
    }

    pub fn usage(&self) -> FirmwareUsage {
        let Pause { static_bytes, stack_bytes, .. } = self.pause;
        FirmwareUsage { static_bytes, stack_bytes, ..FirmwareUsage::default() }
    }

    pub fn watchdog_resets(&self) -> u32 {
        self.pause.watchdog_resets
    }

    /// What to hand it for a `frame` that has come whole.
    pub fn input_of(&mut self, frame: HeardFrame) -> ChipInput {
        let input = ChipInput::Frame(frame.sender as u32, frame.on_air());
        self.recent.add(frame);
        input
    }

    /// Runs it until the `board`'s time, and then hands it `input`.
    pub fn take_turn(
        &mut self,
        input: Option<ChipInput>,
        crystal: Crystal,
        board: &mut Board<'_>,
    ) -> Result<Turn, SimError> {
        // It has missed turns while it was cut off, and what it did in them has reached nobody.
        if self.due().is_some_and(|due| due < board.now) {
            let signals = std::mem::take(&mut self.signals);
            self.begin_turn(board.now - Micros(1), crystal.ppm_at(board.now), None);
            self.end_turn(board)?;
            self.signals = signals;
        }
        self.begin_turn(board.now, crystal.ppm_at(board.now), input);
        let turn = self.end_turn(board)?;
        let Activity { sending, listening, core, .. } = turn.activity;
        board.meter.add(Micros(sending), Micros(listening), Micros(core));
        Ok(turn)
    }

    fn begin_turn(&mut self, now: Micros, drift_ppm: f64, input: Option<ChipInput>) {
        if let Some(time) = self.powered_at.take() {
            self.process.tell(&ToChip::PowerOn(time.0, self.fittings));
        }
        let signals = self.signals.clone();
        self.process.tell(&ToChip::Turn { now: now.0, drift_ppm, signals, input });
    }

    fn end_turn(&mut self, board: &mut Board<'_>) -> Result<Turn, SimError> {
        let mut turn = Turn::default();
        loop {
            match self.process.hear()? {
                FromChip::Send(bytes) => turn.for_air = Some(bytes),
                FromChip::Serial(byte) => {
                    if self.port.push(byte)
                        && let Ok(FromGateway::Frame(frame)) = self.port.message()
                    {
                        turn.for_station.push(frame.to_vec());
                    }
                }
                FromChip::Sense(quantity) => {
                    let reading = self.moment.and_then(|at| board.read(attribute_of(quantity), at));
                    let value =
                        reading.map(|one| one.units as f64 / 10f64.powi(one.decimals.into()));
                    self.process.tell(&ToChip::Value(value));
                }
                FromChip::Notice(bytes) => self.take_notice(&bytes, &mut turn, board),
                FromChip::Pause(pause) => {
                    self.pause = pause;
                    return Ok(Turn { activity: pause.activity, ..turn });
                }
                FromChip::Failure(_) => unreachable!("it is an error"),
            }
        }
    }

    fn take_notice(&mut self, bytes: &[u8], turn: &mut Turn, board: &mut Board<'_>) {
        match postcard::from_bytes(bytes) {
            Ok(Notice::Sampling(moment)) => self.moment = Some(moment),
            Ok(Notice::Fused(checksum)) => turn.fused.extend(self.recent.fused(checksum)),
            Ok(Notice::Acted(action)) => board.act(action),
            Ok(Notice::Queries(queries)) => self.queries = queries,
            // Later firmware may have more to tell.
            Err(_) => {}
        }
    }
}

/// The attribute of the simulated world that an instrument measures.
fn attribute_of(quantity: Quantity) -> Name {
    match quantity {
        Quantity::Celsius => Name::of("temp"),
        Quantity::PercentHumidity => Name::of("humidity"),
        Quantity::SupplyVolts => Name::of("voltage"),
        Quantity::InputVolts(number) => Name::of(&format!("ain{number}")),
    }
}

/// Whether a chip has an instrument for the attribute `name`.
pub(crate) fn measures(name: Name) -> bool {
    let others = [Quantity::Celsius, Quantity::PercentHumidity, Quantity::SupplyVolts];
    (0..8).map(Quantity::InputVolts).chain(others).any(|quantity| attribute_of(quantity) == name)
}
