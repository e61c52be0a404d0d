//! Faults for testing the protocol: they can strike at any instant, and go beyond losing frames.

use std::collections::{BTreeMap, HashSet};

use motesql_runtime::{Epoch, Micros, NodeId};
use rand::RngExt;

use super::Simulator;
use super::agenda::Happening;
use crate::fault::Action;
use crate::world::{Link, Links};
use crate::{Fault, Random, SimError};

/// The least time by which a frame is held up.
const LEAST_DELAY: Micros = Micros(100);

/// Something that befalls a running simulation.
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
    Mend,
    /// Frames are meddled with from now on.
    Meddle(FrameFaultRates),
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
pub(super) struct Parcel {
    pub sender: usize,
    /// When the sender finished it.
    pub ended: Micros,
    pub bytes: Vec<u8>,
}

/// What mishaps have done to the air.
pub(super) struct Disorder {
    /// Whose place each mote stands in.
    places: Vec<usize>,
    /// From one place to another.
    severed: HashSet<(usize, usize)>,
    meddling: FrameFaultRates,
    /// For each mote, where its latest frame goes. A mishap does not change that in mid-air.
    reaches: Vec<Vec<Link>>,
    /// By the time of arrival and the mote.
    held: BTreeMap<(Micros, usize), Parcel>,
    dice: Random,
}

impl Disorder {
    fn new(links: &Links, motes: usize, dice: Random) -> Self {
        Self {
            places: (0..motes).collect(),
            severed: HashSet::new(),
            meddling: FrameFaultRates::default(),
            reaches: (0..motes).map(|mote| links.from(mote).to_vec()).collect(),
            held: BTreeMap::new(),
            dice,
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

    fn delay(&mut self) -> Micros {
        let span = self.meddling.longest_delay.max(LEAST_DELAY).0 as f64 / LEAST_DELAY.0 as f64;
        Micros((LEAST_DELAY.0 as f64 * span.powf(self.dice.random())) as i64)
    }

    fn damage(&mut self, bytes: &mut Vec<u8>) {
        let index = self.dice.random_range(0..bytes.len());
        match self.dice.random_range(0..10) {
            bit @ 0..8 => bytes[index] ^= 1 << bit,
            _ => bytes.truncate(index),
        }
    }
}

impl Simulator {
    /// Lets `mishap` happen now. Ids that no mote has are passed over.
    pub fn suffer(&mut self, mishap: &InjectedFault) -> Result<(), SimError> {
        let (world, count) = (&self.world, self.motes.len());
        let disorder = self.disorder.get_or_insert_with(|| {
            Box::new(Disorder::new(&world.links, count, crate::Stream::LinkLoss.of(!self.seed)))
        });
        let links = (0..count).flat_map(|from| {
            world.links.from(from).iter().map(move |link| (from, link.to as usize))
        });
        let fault = |action, mote| Fault { epoch: Epoch(0), action, motes: vec![mote] };
        match *mishap {
            InjectedFault::Kill(mote) => return self.inflict(&fault(Action::Kill, mote)),
            InjectedFault::Revive(mote) => return self.inflict(&fault(Action::Revive, mote)),
            InjectedFault::Reboot(mote) => return self.inflict(&fault(Action::Reboot, mote)),
            InjectedFault::Swap(one, other) => {
                if let Some((one, other)) = world.index_of(one).zip(world.index_of(other)) {
                    disorder.places.swap(one, other);
                }
            }
            InjectedFault::Partition(ref motes) => {
                let inside = motes.iter().filter_map(|&id| world.index_of(id));
                let inside: HashSet<_> = inside.map(|mote| disorder.places[mote]).collect();
                let crosses = |(from, to): &_| inside.contains(from) != inside.contains(to);
                disorder.severed.extend(links.filter(crosses));
            }
            InjectedFault::OneWay(share) => {
                for (from, to) in links.filter(|(from, to)| from < to) {
                    let way = if disorder.dice.random() { (from, to) } else { (to, from) };
                    disorder.severed.extend(disorder.dice.random_bool(share).then_some(way));
                }
            }
            InjectedFault::Mend => disorder.severed.clear(),
            InjectedFault::Meddle(meddling) => disorder.meddling = meddling,
        }
        Ok(())
    }

    /// Takes a frame that would reach `hearer` now, and gives what does.
    pub(super) fn meddle(&mut self, hearer: usize, mut parcel: Parcel) -> Option<Parcel> {
        let Some(disorder) = &mut self.disorder else { return Some(parcel) };
        let FrameFaultRates { delayed, doubled, damaged, .. } = disorder.meddling;
        let [is_delayed, is_doubled, is_damaged] =
            [delayed, doubled, damaged].map(|chance| disorder.dice.random_bool(chance));
        if is_damaged {
            disorder.damage(&mut parcel.bytes);
        }
        if is_delayed || is_doubled {
            let at = self.now + disorder.delay();
            disorder.held.insert((at, hearer), Parcel { bytes: parcel.bytes.clone(), ..parcel });
            self.expect(at, Happening::LateFrame, hearer);
        }
        (!is_delayed).then_some(parcel)
    }

    pub(super) fn deliver_late(&mut self, hearer: usize) -> Result<(), SimError> {
        let parcel = self.disorder.as_mut().and_then(|some| some.held.remove(&(self.now, hearer)));
        match parcel.filter(|_| self.antennas[hearer].has_listened_since(self.now)) {
            Some(parcel) => self.deliver_alone(hearer, &parcel),
            None => Ok(()),
        }
    }
}
