//! The running simulation, as a station and an observer see it.

mod capture;
mod engine;
mod ledger;
mod meter;
mod mote;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use motesql_runtime::limits::STATE_WORDS;
use motesql_runtime::{Attribute, Epoch, Micros, NodeId, QueryId, RadioTiming, Ring};
use rand::RngExt;

use self::capture::Capture;
use self::engine::Happening;
use self::ledger::Ledger;
use self::meter::{Meter, RadioState};
use self::mote::{Mote, Power};
use crate::fault::Action;
use crate::world::Moment;
use crate::{Fault, Random, Scenario, SimError, Stream, World};

/// Motes were switched on at random times within this long before the simulation begins.
const BOOT_SPREAD: Micros = Micros::from_millis(3_600_000);

/// A network of simulated motes, with a station's cable plugged into the root.
///
/// A station uses [`command`](Self::command), [`run_until`](Self::run_until) and
/// [`take_uplink`](Self::take_uplink), which are all that a real network would offer. It brackets
/// each epoch with [`begin_epoch`](Self::begin_epoch) and [`end_epoch`](Self::end_epoch), which
/// move the readings and faults along and tell what only an observer can know.
pub struct Simulator {
    world: World,
    motes: Vec<Mote>,
    /// Apart from the motes, which are large: every frame looks up each neighbour's radio.
    meters: Vec<Meter>,
    now: Micros,
    agenda: BinaryHeap<Reverse<(Micros, Happening, u32)>>,
    moment: Moment,
    faults: Vec<Fault>,
    node_loss: f64,
    node_dice: Random,
    link_dice: Random,
    uplink: Vec<Vec<u8>>,
    ledger: Ledger,
    capture: Option<Capture>,
    scratch: Box<[u32; STATE_WORDS]>,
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
}

impl Simulator {
    /// The radio of every simulated mote.
    pub const RADIO: RadioTiming = RadioTiming::IEEE_802_15_4;

    /// Sets up `scenario`. What the user should know of its files goes to `notes`.
    pub fn new(scenario: &Scenario, notes: &mut Vec<String>) -> Result<Self, SimError> {
        let world = scenario.world(notes)?;
        let mut named = scenario.faults.iter().flat_map(|fault| &fault.motes);
        if let Some(stranger) = named.find(|&&id| world.index_of(id).is_none()) {
            return Err(SimError::Scenario(format!("--event: there is no mote {stranger}")));
        }
        let mut clocks = Stream::Clocks.of(scenario.seed);
        let mut simulator = Self {
            motes: world
                .ids
                .iter()
                .map(|&id| Mote::booted(id, Micros(-clocks.random_range(0..BOOT_SPREAD.0))))
                .collect(),
            meters: vec![Meter::default(); world.ids.len()],
            now: Micros::ZERO,
            agenda: BinaryHeap::new(),
            moment: Moment { epoch: Epoch(0), period: Micros::ZERO },
            faults: scenario.faults.clone(),
            node_loss: scenario.node_loss,
            node_dice: Stream::NodeLoss.of(scenario.seed),
            link_dice: Stream::LinkLoss.of(scenario.seed),
            uplink: Vec::new(),
            ledger: Ledger::default(),
            capture: scenario.capture.as_deref().map(Capture::create).transpose()?,
            scratch: Box::new([0; STATE_WORDS]),
            world,
        };
        (0..simulator.motes.len()).for_each(|mote| simulator.set_power(mote, Power::On));
        // Motes killed at epoch 0 are dead from the outset, and take no part in the flood.
        let is_early = |fault: &&Fault| fault.epoch == Epoch(0) && fault.action == Action::Kill;
        scenario.faults.iter().filter(is_early).for_each(|fault| simulator.inflict(fault));
        Ok(simulator)
    }

    /// The deployment and its readings.
    pub fn world(&self) -> &World {
        &self.world
    }

    /// The time on the network's clock.
    pub fn now(&self) -> Micros {
        self.now
    }

    /// Hands the root a frame from the station.
    pub fn command(&mut self, bytes: &[u8]) {
        let root = &mut self.motes[self.world.root];
        if root.power == Power::On {
            root.node.handle_command(root.clock(self.now), bytes);
            self.set_timer(self.world.root, self.now);
        }
    }

    /// The frames that the root has handed the station since the last call.
    pub fn take_uplink(&mut self) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.uplink)
    }

    /// Sets the world to `epoch` of `query`. Call it when the simulation has run until its start.
    pub fn begin_epoch(&mut self, query: QueryId, epoch: Epoch, period: Micros) {
        self.moment = Moment { epoch, period };
        self.ledger.follow(query);
        let due: Vec<_> = self.faults.extract_if(.., |fault| fault.epoch == epoch).collect();
        due.iter().for_each(|fault| self.inflict(fault));
        for mote in 0..self.motes.len() {
            let may_fail = self.node_loss > 0.0
                && mote != self.world.root
                && self.motes[mote].power == Power::On;
            if may_fail && self.node_dice.random_bool(self.node_loss) {
                self.set_power(mote, Power::Silent);
            }
        }
    }

    /// Closes the books on an epoch. Call it when the simulation has run until its end.
    pub fn end_epoch(&mut self) -> Result<EpochStats, SimError> {
        for mote in 0..self.motes.len() {
            if self.motes[mote].power == Power::Silent {
                self.set_power(mote, Power::On);
            }
        }
        self.flush_capture()?;
        let nanojoules: u128 =
            self.meters.iter_mut().map(|meter| meter.take_nanojoules(self.now)).sum();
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

    /// The attributes of each live mote in the current epoch of `query`.
    pub fn rows(&self, query: QueryId) -> impl Iterator<Item = impl Fn(Attribute) -> Option<i64>> {
        self.live().map(move |(index, mote)| {
            move |attribute: Attribute| {
                let mut sensors = |sensor| self.world.read(index, sensor, self.moment);
                attribute.value(self.world.ids[index], mote.node.place(query), &mut sensors)
            }
        })
    }

    /// Each live mote, with its ring if it runs `query`.
    pub fn rings(&self, query: QueryId) -> impl Iterator<Item = (NodeId, Option<Ring>)> {
        self.live().map(move |(index, mote)| {
            (self.world.ids[index], mote.node.place(query).map(|place| place.ring))
        })
    }

    fn live(&self) -> impl Iterator<Item = (usize, &Mote)> {
        self.motes.iter().enumerate().filter(|(_, mote)| mote.power != Power::Dead)
    }

    fn inflict(&mut self, fault: &Fault) {
        for &id in &fault.motes {
            let Some(mote) = self.world.index_of(id) else { continue };
            if fault.action == Action::Reboot {
                self.set_power(mote, Power::Dead);
                self.motes[mote] = Mote::booted(id, self.now);
            }
            self.set_power(
                mote,
                if fault.action == Action::Kill { Power::Dead } else { Power::On },
            );
        }
    }

    fn set_power(&mut self, mote: usize, power: Power) {
        self.motes[mote].power = power;
        if power == Power::On {
            self.set_timer(mote, self.now);
        } else {
            self.motes[mote].sending_until = None;
            self.meters[mote].switch(RadioState::default(), self.now);
        }
    }
}
