//! The running simulation, as a station and an observer see it.

mod agenda;
mod antenna;
mod capture;
mod crystal;
mod emulator;
mod engine;
mod ledger;
mod meter;
mod mote;
mod observer;
mod power;
mod prefetch;

use std::collections::VecDeque;

use motesql_runtime::limits::{BOARD_FRAME_BYTES, STATE_WORDS};
use motesql_runtime::{Attribute, Micros, Moment, NodeId, QueryId, RadioProfile, Ring, SensorId};
use rand::RngExt;

use self::agenda::Agenda;
use self::antenna::Antenna;
use self::capture::Capture;
use self::crystal::Crystal;
use self::emulator::Emulator;
pub use self::emulator::{Emulation, FirmwareUsage};
use self::ledger::Ledger;
use self::meter::Meter;
use self::mote::{Brain, Mote, Power, Stimulus};
pub use self::observer::Consensus;
use crate::world::Link;
use crate::{Fault, Hardware, Random, Scenario, SimError, Stream, World};

/// Motes were switched on at random times within this long before the simulation begins.
const BOOT_SPREAD: Micros = Micros::from_millis(3_600_000);

/// A network of simulated motes, with a station's cable plugged into the root.
///
/// A station uses [`command`](Self::command), [`now`](Self::now) and
/// [`next_report`](Self::next_report), which are all that a real network would offer. It brackets
/// each epoch with [`begin_epoch`](Self::begin_epoch) and [`end_epoch`](Self::end_epoch), which
/// move the faults along and tell what only an observer can know.
pub struct Simulator {
    world: World,
    motes: Vec<Mote>,
    /// Apart from the motes, which are large: frames and epochs look these up for many at a time.
    powers: Vec<Power>,
    meters: Vec<Meter>,
    antennas: Vec<Antenna>,
    hardware: Hardware,
    radio: RadioProfile,
    emulator: Option<Emulator>,
    now: Micros,
    agenda: Agenda,
    faults: Vec<Fault>,
    node_loss: f64,
    node_dice: Random,
    link_dice: Random,
    uplink: VecDeque<(Micros, Vec<u8>)>,
    ledger: Ledger,
    capture: Option<Capture>,
    /// Room for delivering a frame, kept to save making it each time.
    scratch: Vec<u32>,
    hearers: Vec<Link>,
}

/// What an epoch achieved and cost. The costs include all since the epoch before, so that floods
/// and stops are counted too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EpochStats {
    /// The motes that have not been killed, the root included.
    pub live: u64,
    /// The motes whose synopses reached the station, in every page.
    pub contributing: u64,
    /// The frames sent.
    pub frames: u64,
    /// The bytes in them.
    pub bytes: u64,
    /// The energy that all radios drew, in microjoules.
    pub energy_uj: u64,
    /// How far the motes agree, if the routing gives each an estimate.
    pub consensus: Option<Consensus>,
}

impl Simulator {
    /// Sets up `scenario`. What the user should know of its files goes to `notes`.
    pub fn new(scenario: &Scenario, notes: &mut Vec<String>) -> Result<Self, SimError> {
        let world = scenario.world(notes)?;
        let faulty =
            scenario.faults.iter().flat_map(|fault| &fault.motes).map(|id| ("--event", id));
        let emulated =
            scenario.emulation.iter().flat_map(|some| &some.motes).map(|id| ("--emulated", id));
        if let Some((option, id)) =
            faulty.chain(emulated).find(|(_, id)| world.index_of(**id).is_none())
        {
            return Err(SimError::Scenario(format!("{option}: there is no mote {id}")));
        }
        let (count, mut radio) = (world.ids.len(), scenario.hardware.profile(scenario.mac));
        let emulator =
            scenario.emulation.as_ref().map(|some| Emulator::new(some, count)).transpose()?;
        if emulator.is_some() {
            radio.max_frame_bytes = BOARD_FRAME_BYTES as u8;
        }
        let mut simulator = Self {
            motes: Vec::with_capacity(count),
            powers: vec![Power::On; count],
            meters: vec![Meter::default(); count],
            antennas: vec![Antenna::default(); count],
            hardware: scenario.hardware,
            radio,
            emulator,
            now: Micros::ZERO,
            agenda: Agenda::new(),
            faults: scenario.faults.clone(),
            node_loss: scenario.node_loss,
            node_dice: Stream::NodeLoss.of(scenario.seed),
            link_dice: Stream::LinkLoss.of(scenario.seed),
            uplink: VecDeque::new(),
            ledger: Ledger::default(),
            capture: scenario.capture.as_deref().map(Capture::create).transpose()?,
            scratch: vec![0; STATE_WORDS],
            hearers: Vec::new(),
            world,
        };
        let mut clocks = Stream::Clocks.of(scenario.seed);
        for mote in 0..count {
            let booted_at = Micros(-clocks.random_range(0..BOOT_SPREAD.0));
            let crystal =
                Crystal::new(booted_at, scenario.drift_ppm * clocks.random_range(-1.0..=1.0));
            let brain = simulator.boot(mote)?;
            simulator.motes.push(Mote { crystal, timer: None, sending: None, brain });
            simulator.set_power(mote, Power::On);
        }
        simulator.kill_before_the_flood();
        Ok(simulator)
    }

    /// The motes' radio.
    pub fn radio(&self) -> RadioProfile {
        self.radio
    }

    /// Whether any mote runs as firmware.
    pub fn emulates(&self) -> bool {
        self.emulator.is_some()
    }

    /// The deployment and its readings.
    pub fn world(&self) -> &World {
        &self.world
    }

    /// The true time, which is also the station's.
    pub fn now(&self) -> Micros {
        self.now
    }

    /// Hands the root a frame from the station.
    pub fn command(&mut self, frame: &[u8]) -> Result<(), SimError> {
        self.wake(self.world.root, Stimulus::Command(frame)).map(drop)
    }

    /// Lets the faults of an epoch of `query` happen. Call it when the simulation has run until
    /// its start.
    pub fn begin_epoch(&mut self, query: QueryId, moment: Moment) -> Result<(), SimError> {
        self.ledger.follow(query, moment.epoch);
        let due: Vec<_> = self.faults.extract_if(.., |fault| fault.epoch == moment.epoch).collect();
        due.iter().try_for_each(|fault| self.inflict(fault))?;
        for mote in 0..self.motes.len() {
            let may_fail =
                self.node_loss > 0.0 && mote != self.world.root && self.powers[mote] == Power::On;
            if may_fail && self.node_dice.random_bool(self.node_loss) {
                self.set_power(mote, Power::Silent);
            }
        }
        Ok(())
    }

    /// Closes the books on an epoch. Call it when the simulation has run until its end.
    pub fn end_epoch(&mut self) -> Result<EpochStats, SimError> {
        for mote in 0..self.motes.len() {
            if self.powers[mote] == Power::Silent {
                self.set_power(mote, Power::On);
            }
        }
        self.flush_capture()?;
        let nanojoules: u128 = self
            .meters
            .iter_mut()
            .map(|meter| meter.take_nanojoules(&self.hardware, self.now))
            .sum();
        Ok(EpochStats {
            live: self.live().count() as u64,
            energy_uj: (nanojoules / 1000).try_into().unwrap_or(u64::MAX),
            ..self.ledger.close(self.motes.len())
        })
    }

    /// Writes out the frames captured so far.
    pub fn flush_capture(&mut self) -> Result<(), SimError> {
        self.capture.as_mut().map_or(Ok(()), Capture::flush)
    }

    /// The attributes of each live mote at a `moment` of `query`.
    pub fn rows(
        &self,
        query: QueryId,
        moment: Moment,
    ) -> impl Iterator<Item = impl Fn(Attribute) -> Option<i64>> {
        self.live().map(move |(index, mote)| {
            let place = mote.brain.place(query);
            move |attribute: Attribute| {
                attribute.value(self.world.ids[index], place, |sensor: SensorId| {
                    self.world.read(index, sensor.name, moment)?.at(sensor.decimals)
                })
            }
        })
    }

    /// Each live mote, with its ring if it runs `query`.
    pub fn rings(&self, query: QueryId) -> impl Iterator<Item = (NodeId, Option<Ring>)> {
        self.live().map(move |(index, mote)| {
            (self.world.ids[index], mote.brain.place(query).map(|place| place.ring))
        })
    }

    /// What emulated motes have needed so far, if there are any.
    pub fn firmware_usage(&self) -> Option<FirmwareUsage> {
        self.motes.iter().fold(None, |most, mote| match &mote.brain {
            Brain::Firmware(firmware) => {
                Some(most.unwrap_or_default().including(firmware.last_sleep.usage))
            }
            Brain::Node(_) => most,
        })
    }

    fn live(&self) -> impl Iterator<Item = (usize, &Mote)> {
        self.motes.iter().enumerate().filter(|&(index, _)| self.powers[index] != Power::Dead)
    }
}
