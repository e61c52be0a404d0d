//! Faults for testing the protocol: they can strike at any instant, and go beyond losing frames.

use std::collections::{BTreeMap, HashSet};

use motesql_runtime::{Micros, NodeId};
use rand::RngExt;

use crate::Random;
use crate::world::{Link, Links};

/// The least time by which a frame is held up.
const LEAST_DELAY: Micros = Micros(100);

/// The first byte of an acknowledgement, which is the same with a key.
const ACK: u8 = 0x22;

/// A fault that a test injects into a running simulation.
#[derive(Clone, Debug)]
pub enum InjectedFault {
    /// The mote stops, keeping its memory and its clock.
    Kill(NodeId),
    /// It carries on.
    Revive(NodeId),
    /// It starts afresh.
    Reboot(NodeId),
    /// Each of two motes gets the links of the other.
    Swap(NodeId, NodeId),
    /// No frame passes between these motes and the rest.
    Partition(Vec<NodeId>),
    /// This share of the links fails in one direction.
    OneWay(f64),
    /// Partitions and one-way links heal.
    Heal,
    /// Frames are delayed, doubled or damaged from now on.
    FrameFaults(FrameFaultRates),
    /// This share of the acknowledgements is lost from now on, besides those that the links lose.
    LostAcks(f64),
}

/// The chances that a frame which reaches a mote does so late, twice or damaged.
#[derive(Clone, Copy, Debug, Default)]
pub struct FrameFaultRates {
    /// It comes late.
    pub delayed: f64,
    /// It comes again later.
    pub doubled: f64,
    /// It has a bit flipped or its end cut off, which the radio's checksum has missed.
    pub damaged: f64,
    /// Delays are spread evenly over the powers of ten up to this.
    pub longest_delay: Micros,
}

/// A frame on its way to one mote.
pub(crate) struct InFlightFrame {
    pub sender: usize,
    /// When the sender finished it.
    pub ended: Micros,
    pub bytes: Vec<u8>,
}

/// What injected faults have done to the air.
pub(crate) struct FaultState {
    /// Whose place each mote stands in.
    pub places: Vec<usize>,
    /// From one place to another.
    pub severed: HashSet<(usize, usize)>,
    pub frame_faults: FrameFaultRates,
    pub lost_acks: f64,
    /// For each mote, where its latest frame goes. A fault does not change that in mid-air.
    reaches: Vec<Vec<Link>>,
    /// By the time of arrival and the mote.
    pub held: BTreeMap<(Micros, usize), InFlightFrame>,
    pub rng: Random,
}

impl FaultState {
    pub fn new(links: &Links, motes: usize, rng: Random) -> Self {
        Self {
            places: (0..motes).collect(),
            severed: HashSet::new(),
            frame_faults: FrameFaultRates::default(),
            lost_acks: 0.0,
            reaches: (0..motes).map(|mote| links.from(mote).to_vec()).collect(),
            held: BTreeMap::new(),
            rng,
        }
    }

    /// Notes that `sender` begins a frame.
    pub fn aim(&mut self, sender: usize, links: &Links) {
        let (from, places) = (self.places[sender], &self.places);
        let whole = links
            .from(from)
            .iter()
            .filter(|link| !self.severed.contains(&(from, link.to as usize)));
        let to_mote = |link: &Link| {
            let mote = places.iter().position(|&place| place == link.to as usize)?;
            Some(Link { to: mote as u32, ..*link })
        };
        self.reaches[sender] = whole.filter_map(to_mote).collect();
    }

    pub fn reach_of(&self, sender: usize) -> &[Link] {
        &self.reaches[sender]
    }

    pub fn delay(&mut self) -> Micros {
        let span = self.frame_faults.longest_delay.max(LEAST_DELAY).0 as f64 / LEAST_DELAY.0 as f64;
        Micros((LEAST_DELAY.0 as f64 * span.powf(self.rng.random())) as i64)
    }

    /// Whether `frame` is an acknowledgement, and is to be lost.
    pub fn loses(&mut self, frame: &[u8]) -> bool {
        self.lost_acks > 0.0 && frame.first() == Some(&ACK) && self.rng.random_bool(self.lost_acks)
    }

    pub fn damage(&mut self, bytes: &mut Vec<u8>) {
        let index = self.rng.random_range(0..bytes.len());
        match self.rng.random_range(0..10) {
            bit @ 0..8 => bytes[index] ^= 1 << bit,
            _ => bytes.truncate(index),
        }
    }
}
