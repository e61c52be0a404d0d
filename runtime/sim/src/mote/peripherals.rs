//! What a simulated mote has beside its radio: sensors, an event, things to act with, and flash.

use std::collections::{BTreeMap, HashMap};

pub use motesql_runtime::limits::BLOCKS;
use motesql_runtime::{
    Action, BLOCK_WORDS, ERASED, Key, Measurement, Micros, Moment, Name, NodeId, Sensors, Storage,
};

use super::{Batteries, Meter};
use crate::World;

/// What simulated motes can do: TinyDB's sounder and three LEDs, and the one LED of other boards.
pub const ACTIONS: [&str; 5] = ["SetSnd", "SetLedR", "SetLedG", "SetLedY", "led"];

/// What can happen to them.
pub const EVENT: &str = "evtTest";

/// What motes have done of one action.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ActionLog {
    /// How often in all.
    pub times: u64,
    /// The latest argument on each mote that has done it.
    pub arguments: BTreeMap<NodeId, i32>,
}

/// The peripherals of all motes. Most motes use only their sensors, and then take no memory here.
#[derive(Default)]
pub(crate) struct Peripherals {
    /// By mote and block.
    flash: HashMap<(usize, u8), Vec<u32>>,
    /// When the event has fired on each mote since it booted.
    pub firings: HashMap<usize, Vec<Micros>>,
    pub action_logs: HashMap<Name, ActionLog>,
    /// The batteries that `voltage` is read from, if they drain.
    pub batteries: Option<Batteries>,
    /// The nanojoules of a reading, where they are not the typical ones.
    pub sensor_costs: HashMap<Name, u32>,
    pub samples: u64,
    /// What the samples of the mote that is awake were for.
    pub sampled: Vec<Moment>,
    pub sensing_nanojoules: u64,
}

/// The peripherals of one mote, while it is awake.
pub(crate) struct Board<'a> {
    pub world: &'a World,
    pub mote: usize,
    pub key: Option<&'a Key>,
    pub all: &'a mut Peripherals,
    pub meter: &'a mut Meter,
    /// How long its radio needs before it can send.
    pub time_to_wake: Micros,
    /// Whether the radio has sensed a signal, other than a frame that it hands over.
    pub has_carrier: bool,
    /// How often the mote has been switched on since the simulation began.
    pub power_ons: u32,
    /// How often it has been that, or rebooted.
    pub reboots: u32,
    /// The true time, which is not for the node.
    pub now: Micros,
}

/// What one mote's sensors and event show to an observer, at no cost to it.
pub(crate) struct OracleSensors<'a> {
    pub world: &'a World,
    pub mote: usize,
    pub firings: u32,
    /// The voltage of its battery, if that is simulated.
    pub voltage: Option<Measurement>,
}

impl Peripherals {
    /// How often the event had fired on `mote` by `time`.
    pub fn firings_by(&self, mote: usize, time: Micros) -> u32 {
        self.firings.get(&mote).map_or(0, |times| times.partition_point(|&at| at <= time) as u32)
    }
}

impl Board<'_> {
    pub fn act(&mut self, action: Action) {
        let action_logs = self.all.action_logs.entry(action.name).or_default();
        action_logs.times += 1;
        action_logs.arguments.insert(self.world.ids[self.mote], action.argument);
    }

    fn block_of(&self, index: usize) -> (usize, u8) {
        (self.mote, (index / BLOCK_WORDS) as u8)
    }
}

impl Sensors for Board<'_> {
    fn read(&mut self, sensor: Name, moment: Moment) -> Option<Measurement> {
        let declared = self.all.sensor_costs.get(&sensor).copied();
        let cost = u64::from(declared.unwrap_or_else(|| motesql_input::typical_nanojoules(sensor)));
        self.all.samples += 1;
        self.all.sampled.push(moment);
        self.all.sensing_nanojoules += cost;
        self.meter.drawn_nanojoules += cost;
        match self.all.batteries.as_mut().filter(|_| sensor == Batteries::SENSOR) {
            Some(batteries) => {
                let voltage = batteries.voltage(self.world, self.mote, self.meter, self.now);
                batteries.record(self.mote, moment, self.now, voltage);
                Some(voltage)
            }
            None => self.world.read(self.mote, sensor, moment),
        }
    }

    fn firings(&mut self, _: Name) -> u32 {
        self.all.firings_by(self.mote, Micros(i64::MAX))
    }
}

impl Storage for Board<'_> {
    fn blocks(&self) -> u8 {
        BLOCKS
    }

    fn load_from_blocks(&mut self, index: usize) -> u32 {
        let words = self.all.flash.get(&self.block_of(index));
        words.and_then(|words| words.get(index % BLOCK_WORDS)).copied().unwrap_or(ERASED)
    }

    /// Stores a word. As in real flash, bits can only be cleared.
    fn store_in_blocks(&mut self, index: usize, word: u32) {
        let words = self.all.flash.entry(self.block_of(index)).or_default();
        words.resize(words.len().max(index % BLOCK_WORDS + 1), ERASED);
        words[index % BLOCK_WORDS] &= word;
    }

    fn erase_block(&mut self, block: u8) {
        self.all.flash.remove(&(self.mote, block));
    }
}

impl Sensors for OracleSensors<'_> {
    fn read(&mut self, sensor: Name, moment: Moment) -> Option<Measurement> {
        let voltage = self.voltage.filter(|_| sensor == Batteries::SENSOR);
        voltage.or_else(|| self.world.read(self.mote, sensor, moment))
    }

    fn firings(&mut self, _: Name) -> u32 {
        self.firings
    }
}
