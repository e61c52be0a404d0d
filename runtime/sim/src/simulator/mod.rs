//! The running simulation, as a station and an observer see it.

mod baselines;
mod chips;
mod event_loop;
mod injection;
mod medium;
mod power;
mod prefetch;
mod tracing;

use std::collections::VecDeque;
use std::f64::consts::TAU;

use motesql_input::SensorInfo;
use motesql_runtime::limits::{BOARD_FRAME_BYTES, STATE_WORDS};
use motesql_runtime::{
    Attribute, Epoch, Key, Micros, Moment, Name, NodeId, QueryId, RadioProfile, Ring, Rssi,
};
use rand::RngExt;

use crate::channel::{Bursts, Capture, CarrierSense, FaultState, LastReport, RxState, Signals};
use crate::event_queue::EventQueue;
use crate::fault::Action;
use crate::mote::{
    ActionLog, Backend, Batteries, ChipTimes, Crystal, Emulator, FirmwareUsage, Input, Meter, Mote,
    OracleSensors, Peripherals, Power,
};
use crate::observer::{EpochStats, MoteAccounts, MoteCounters, MoteStats, Statistics, TraceEvent};
use crate::world::Link;
use crate::{Fault, Hardware, Random, Scenario, SimError, Stream, World};

/// Motes were switched on at random times within this long before the simulation begins, and sleep.
const BOOT_SPREAD: Micros = Micros::from_millis(3_600_000);

/// A network of simulated motes, with a station connected to each root.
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
    rx_states: Vec<RxState>,
    senses: Vec<CarrierSense>,
    /// For each mote, if links have strengths.
    signals: Option<Vec<Signals>>,
    bursts: Option<Bursts>,
    peripherals: Peripherals,
    battery_joules: Option<f64>,
    drained: Vec<NodeId>,
    hardware: Hardware,
    radio: RadioProfile,
    key: Option<Key>,
    emulator: Option<Emulator>,
    has_chips: bool,
    chip_times: ChipTimes,
    now: Micros,
    queue: EventQueue,
    faults: Vec<Fault>,
    node_loss: f64,
    node_rng: Random,
    link_rng: Random,
    uplink: VecDeque<Arrival>,
    statistics: Statistics,
    mote_accounts: MoteAccounts,
    /// The motes in the answer whose epoch ended last.
    contributors: Vec<usize>,
    capture: Option<Capture>,
    seed: u64,
    /// `None` until a fault is injected.
    fault_state: Option<Box<FaultState>>,
    trace: Option<Vec<TraceEvent>>,
    /// Room for delivering a frame, kept to save making it each time.
    scratch: Vec<u32>,
    last_report: LastReport,
    hearers: Vec<Link>,
}

/// A report, as it reaches the station.
#[derive(Clone, Debug)]
pub struct Arrival {
    /// When, on the station's clock.
    pub at: Micros,
    /// From whom.
    pub root: NodeId,
    /// With any MIC.
    pub frame: Vec<u8>,
}

impl Simulator {
    /// Sets up `scenario`. What the user should know of its files goes to `notes`.
    pub fn new(scenario: &Scenario, notes: &mut Vec<String>) -> Result<Self, SimError> {
        let world = scenario.world(notes)?;
        let (faults, emulation) = (scenario.faults_in(&world)?, scenario.emulation_in(&world)?);
        let (count, mut radio) = (world.ids.len(), scenario.hardware.profile(scenario.mac));
        let emulator =
            emulation.as_ref().map(|some| Emulator::new(some, count, scenario.key)).transpose()?;
        let has_chips = emulator.as_ref().is_some_and(Emulator::has_chips);
        chips::check(scenario, has_chips, &faults, &world, notes)?;
        if emulator.is_some() {
            radio.max_frame_bytes = BOARD_FRAME_BYTES as u8;
        }
        let mut simulator = Self {
            motes: Vec::with_capacity(count),
            powers: vec![Power::On; count],
            meters: vec![Meter::default(); count],
            rx_states: vec![RxState::default(); count],
            senses: Vec::with_capacity(count),
            signals: world.links.has_strengths.then(|| vec![Signals::default(); count]),
            bursts: scenario.burst.map(Bursts::new),
            peripherals: Peripherals::default(),
            battery_joules: scenario.battery_joules,
            drained: Vec::new(),
            hardware: scenario.hardware,
            radio,
            key: scenario.key,
            emulator,
            has_chips,
            chip_times: ChipTimes::default(),
            now: Micros::ZERO,
            queue: EventQueue::new(),
            faults,
            node_loss: scenario.node_loss,
            node_rng: Stream::NodeLoss.of(scenario.seed),
            link_rng: Stream::LinkLoss.of(scenario.seed),
            uplink: VecDeque::new(),
            statistics: Statistics::default(),
            mote_accounts: MoteAccounts::default(),
            contributors: Vec::new(),
            capture: scenario.capture.as_deref().map(Capture::create).transpose()?,
            seed: scenario.seed,
            fault_state: None,
            trace: None,
            scratch: vec![0; STATE_WORDS],
            last_report: Default::default(),
            hearers: Vec::new(),
            world,
        };
        let drains =
            scenario.battery_joules.filter(|_| !simulator.world.has_recorded(Batteries::SENSOR));
        simulator.peripherals.batteries =
            drains.map(|joules| Batteries::new(joules, scenario.hardware));
        let [mut clocks, mut swings] =
            [Stream::Clocks, Stream::DriftSwing].map(|stream| stream.of(scenario.seed));
        for mote in 0..count {
            let booted_at = Micros(-clocks.random_range(0..BOOT_SPREAD.0));
            let crystal =
                Crystal::new(booted_at, scenario.drift_ppm * clocks.random_range(-1.0..=1.0))
                    .with_swing(
                        scenario.drift_swing_ppm * swings.random::<f64>(),
                        swings.random_range(0.0..TAU),
                    );
            let backend = simulator.boot(mote, booted_at)?;
            simulator.motes.push(Mote {
                crystal,
                timer: None,
                sending: None,
                power_ons: 0,
                resets: 0,
                backend,
            });
            simulator.senses.push(CarrierSense::new(booted_at.0 as u32));
            simulator.set_power(mote, Power::On);
        }
        // Each emulator has read it, and no file with the key must outlive a run that is killed.
        simulator.emulator.iter_mut().for_each(|emulator| emulator.copy = None);
        simulator.kill_before_the_flood();
        Ok(simulator)
    }

    /// The motes' radio.
    pub fn radio(&self) -> RadioProfile {
        self.radio
    }

    /// The key that its motes have, if any.
    pub fn key(&self) -> Option<Key> {
        self.key
    }

    /// Whether any mote runs as firmware.
    pub fn emulates(&self) -> bool {
        self.emulator.is_some()
    }

    /// Whether any runs on an emulated chip, whose serial line takes time.
    pub fn has_chips(&self) -> bool {
        self.has_chips
    }

    /// The deployment and its readings.
    pub fn world(&self) -> &World {
        &self.world
    }

    /// Every mote's sensors. Of two with one name, the later counts.
    pub fn sensors(&self) -> impl Iterator<Item = SensorInfo> {
        self.world.sensors().chain(self.peripherals.batteries.as_ref().map(|_| Batteries::sensor()))
    }

    /// Sets the energy that a reading of `sensor` takes.
    pub fn set_sensor_cost(&mut self, sensor: Name, nanojoules: u32) {
        self.peripherals.sensor_costs.insert(sensor, nanojoules);
    }

    /// The true time, which is also the station's.
    pub fn now(&self) -> Micros {
        self.now
    }

    /// Hands every root a frame from the station.
    pub fn command(&mut self, frame: &[u8]) -> Result<(), SimError> {
        Vec::from_iter(self.world.roots()).into_iter().try_for_each(|root| self.tell(root, frame))
    }

    /// Hands it to one `root`.
    pub fn tell(&mut self, root: NodeId, frame: &[u8]) -> Result<(), SimError> {
        let root = self.world.index_of(root).filter(|&mote| self.world.is_root(mote));
        root.map_or(Ok(()), |root| self.wake(root, Input::Command(frame)).map(drop))
    }

    /// Lets the faults of an epoch of `query` happen. Call it when the simulation has run until
    /// its start. It takes the bytes of the `plan`, to tell which groups a frame holds.
    pub fn begin_epoch(
        &mut self,
        query: QueryId,
        epoch: Epoch,
        plan: &[u8],
    ) -> Result<(), SimError> {
        let index = self.statistics.index_of(query);
        self.statistics.trackers[index].follow(epoch, plan);
        self.mote_accounts.open(query);
        let is_due = |fault: &mut Fault| fault.epoch == epoch && fault.action != Action::Fire;
        let due: Vec<_> = self.faults.extract_if(.., is_due).collect();
        due.iter().try_for_each(|fault| self.apply_fault(fault))?;
        // Motes fall silent by the epochs of the oldest query.
        for mote in (0..self.motes.len()).take_while(|_| index == 0) {
            let may_fail =
                self.node_loss > 0.0 && !self.world.is_root(mote) && self.powers[mote] == Power::On;
            if may_fail && self.node_rng.random_bool(self.node_loss) {
                self.set_power(mote, Power::Silent);
            }
        }
        Ok(())
    }

    /// Fires the event as the faults of `epoch` ask, and tells whether they do. Call it in its middle.
    pub fn fire_in(&mut self, epoch: Epoch) -> bool {
        let is_due = |fault: &mut Fault| fault.epoch == epoch && fault.action == Action::Fire;
        let motes: Vec<_> =
            self.faults.extract_if(.., is_due).flat_map(|fault| fault.motes).collect();
        self.fire(&motes);
        !motes.is_empty()
    }

    /// Whether a fault is still to fire the event.
    pub fn will_fire(&self) -> bool {
        self.faults.iter().any(|fault| fault.action == Action::Fire)
    }

    /// Fires the event on `motes`.
    pub fn fire(&mut self, motes: &[NodeId]) {
        for mote in motes.iter().filter_map(|&id| self.world.index_of(id)) {
            self.peripherals.firings.entry(mote).or_default().push(self.now);
        }
    }

    /// What motes have done of `action` so far.
    pub fn action_log(&self, action: &str) -> Option<&ActionLog> {
        self.peripherals.action_logs.get(&Name::of(action))
    }

    /// Gives the statistics of an epoch that `began` then. Call it when the station has its rows. If the
    /// query has groups, `keys` has the key of each of its [`rows`](Self::rows) that the root kept.
    pub fn end_epoch(
        &mut self,
        query: QueryId,
        began: Micros,
        keys: &[(NodeId, u32)],
    ) -> Result<EpochStats, SimError> {
        let index = self.statistics.index_of(query);
        if index == 0 {
            self.end_silence();
        }
        self.flush_capture()?;
        let (totals, peripherals) = (&mut self.statistics.totals, &self.peripherals);
        let meters = self.meters.iter_mut();
        totals.radio_nanojoules +=
            meters.map(|meter| meter.take_nanojoules(&self.hardware, self.now)).sum::<u128>();
        (totals.samples, totals.sensing_nanojoules) =
            (peripherals.samples, peripherals.sensing_nanojoules);
        totals.actions =
            peripherals.action_logs.values().map(|action_logs| action_logs.times).sum();
        let keys = keys.iter().filter_map(|&(id, key)| Some((self.world.index_of(id)?, key)));
        let (contributors, consensus) =
            self.statistics.trackers[index].close(self.motes.len(), keys);
        let contributing = contributors.len() as u64;
        let motes = self.meters.iter().enumerate().map(|(mote, meter)| MoteCounters {
            id: self.world.ids[mote],
            is_root: self.world.is_root(mote),
            is_live: self.powers[mote] != Power::Dead,
            radio: meter.totals,
            drawn_joules: meter.drawn_joules(&self.hardware, self.now),
        });
        let span = self.mote_accounts.close(query, self.now, motes, &contributors);
        let (duty, latency) = (self.mote_accounts.duty_cycle(span), self.now - began);
        self.contributors = contributors;
        let live = self.live().count() as u64;
        self.kill_the_drained();
        Ok(EpochStats {
            span,
            live,
            contributing,
            duty,
            latency,
            consensus,
            ..self.statistics.close(index)
        })
    }

    /// The motes that the last [`end_epoch`](Self::end_epoch) counted as contributing.
    pub fn contributors(&self) -> impl Iterator<Item = NodeId> {
        self.contributors.iter().map(|&mote| self.world.ids[mote])
    }

    /// Each mote's share of the last [`end_epoch`](Self::end_epoch).
    pub fn mote_stats(&self) -> &[MoteStats] {
        &self.mote_accounts.latest
    }

    /// Follows `query` no further.
    pub fn end_query(&mut self, query: QueryId) {
        if self.statistics.index_of(query) == 0 {
            self.end_silence();
        }
        self.statistics.forget(query);
        self.mote_accounts.forget(query);
    }

    fn end_silence(&mut self) {
        for mote in 0..self.motes.len() {
            if self.powers[mote] == Power::Silent {
                self.set_power(mote, Power::On);
            }
        }
    }

    /// Writes out the frames captured so far.
    pub fn flush_capture(&mut self) -> Result<(), SimError> {
        self.capture.as_mut().map_or(Ok(()), Capture::flush)
    }

    /// The attributes of each live mote at a `moment` of `query`, which `began` then.
    pub fn rows(
        &self,
        query: QueryId,
        moment: Moment,
        began: Micros,
    ) -> impl Iterator<Item = impl Fn(Attribute) -> Option<i64>> {
        self.live().map(move |(mote, Mote { backend, .. })| {
            let (place, world) = (backend.place(query), &self.world);
            let firings = self.peripherals.firings_by(mote, began);
            let voltage = self.peripherals.batteries.as_ref().map(|batteries| {
                let now = || batteries.voltage(world, mote, &self.meters[mote], self.now);
                batteries.sampled(mote, moment, began).unwrap_or_else(now)
            });
            move |attribute: Attribute| {
                attribute.value(
                    world.ids[mote],
                    place,
                    moment,
                    &mut OracleSensors { world, mote, firings, voltage },
                )
            }
        })
    }

    /// Each live mote, with its ring if it runs `query`.
    pub fn rings(&self, query: QueryId) -> impl Iterator<Item = (NodeId, Option<Ring>)> {
        self.live().map(move |(index, mote)| {
            (self.world.ids[index], mote.backend.place(query).map(|place| place.ring))
        })
    }

    /// Each live mote that has a parent for `query`, with that.
    pub fn parents(&self, query: QueryId) -> impl Iterator<Item = (NodeId, NodeId)> {
        self.live().filter_map(move |(index, mote)| {
            Some((self.world.ids[index], mote.backend.place(query)?.parent?))
        })
    }

    /// The strength of the last frame that `mote` took, unless it is emulated.
    pub fn last_rssi(&self, mote: NodeId) -> Option<Rssi> {
        self.motes[self.world.index_of(mote)?].backend.last_rssi()
    }

    /// What emulated motes have needed so far, if there are any.
    pub fn firmware_usage(&self) -> Option<FirmwareUsage> {
        self.motes.iter().fold(None, |most, mote| match &mote.backend {
            Backend::Firmware(firmware) => Some(firmware.usage().max(most.unwrap_or_default())),
            Backend::Chip(chip) => Some(chip.usage().max(most.unwrap_or_default())),
            Backend::Node(_) => most,
        })
    }

    fn live(&self) -> impl Iterator<Item = (usize, &Mote)> {
        self.motes.iter().enumerate().filter(|&(index, _)| self.powers[index] != Power::Dead)
    }
}
