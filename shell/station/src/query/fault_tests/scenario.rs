//! The scenario of one seed: a network, its queries, and what goes wrong when.

use std::fmt;

use motesql_planner::Engine;
use motesql_runtime::{Micros, NodeId};
use motesql_sim::{FrameFaultRates, InjectedFault, Loss, Mac, Scenario};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::query::tests::generated;

/// Faults strike for this many epochs, which is long enough for motes to give a query up.
const STORMY_EPOCHS: u32 = 60;

/// Each with its motes and its root. The audit takes up to 64 motes.
const NETWORKS: [(&str, u32, u32); 6] = [
    ("grid:3x3", 9, 5),
    ("grid:5x5", 25, 13),
    ("grid:6x6", 36, 1),
    ("grid:8x8", 64, 28),
    ("grid:9x2", 18, 1),
    ("line:6", 6, 1),
];

/// Between them they use every synopsis, several pages, rows and groups. The audit knows of a mote's
/// row by its sample, so each reads a sensor on every mote.
const QUERIES: [&str; 7] = [
    "SELECT COUNT(temp), MAX(temp)",
    "SELECT SUM(light), COUNT(DISTINCT light)",
    "SELECT AVG(temp), MEDIAN(light), MIN(humidity)",
    "SELECT SUM(light), VARIANCE(temp), TOPK(light / 100, 2), AVG(voltage)",
    "SELECT nodeid, temp",
    "SELECT nodeid, light WHERE temp > -100",
    "SELECT light / 100, MAX(temp) GROUP BY light / 100",
];

#[derive(Debug)]
pub(super) enum Event {
    InjectedFault(InjectedFault),
    Start(String),
    StopOldest,
}

pub(super) struct FaultScenario {
    pub network: Scenario,
    pub engine: Engine,
    pub frame_bytes: u8,
    pub is_lossless: bool,
    pub is_authenticated: bool,
    /// Whether frames are damaged in ways that neither the radio nor a key shows.
    pub is_hopeless: bool,
    /// In order. After the last, every mote is on and every link is as it was.
    pub events: Vec<(Micros, Event)>,
}

struct ScenarioGenerator {
    rng: Pcg64Mcg,
    motes: u32,
    root: NodeId,
    period: Micros,
    events: Vec<(Micros, Event)>,
}

impl FaultScenario {
    pub fn of(seed: u64, engine: Engine) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let (topology, motes, root) = pick(&mut rng, &NETWORKS);
        let (loss, mac) =
            (pick(&mut rng, &[0.0, 0.0, 0.1, 0.2]), pick(&mut rng, &[Mac::Ideal, Mac::Csma]));
        let (frame_bytes, seconds) = (pick(&mut rng, &[48, 100]), pick(&mut rng, &[10, 30, 300]));
        let roots = vec![root.to_string()];
        let network =
            Scenario { roots, loss: Some(Loss::Uniform(loss)), mac, seed, ..generated(topology) };
        let is_authenticated = rng.random_bool(0.5);
        let is_hopeless = !is_authenticated && rng.random_bool(0.2);
        let period = Micros::from_millis(1000 * seconds);
        let mut generator =
            ScenarioGenerator { rng, motes, root: NodeId(root), period, events: Vec::new() };
        for _ in 0..generator.rng.random_range(2..=8) {
            generator.add_fault(is_authenticated, is_hopeless);
        }
        generator.add_queries();
        if engine == Engine::Reliable {
            generator.add_lost_acks();
        }
        generator.events.sort_by_key(|&(at, _)| at);
        Self {
            network,
            engine,
            frame_bytes,
            is_lossless: loss == 0.0 && mac == Mac::Ideal,
            is_authenticated,
            is_hopeless,
            events: generator.events,
        }
    }
}

impl ScenarioGenerator {
    /// One query from the start. Sometimes another joins it, or takes its place.
    fn add_queries(&mut self) {
        // The audit tells their samples apart by the length of their epochs.
        let texts = [0, 1].map(|shorter| {
            let millis = self.period.as_millis() - shorter * self.period.as_millis() / 10;
            format!("{} EPOCH DURATION {millis}", pick(&mut self.rng, &QUERIES))
        });
        let ([first, second], [early, late]) = (texts, self.spell());
        self.events.push((Micros(1), Event::Start(first)));
        match self.rng.random_range(0..6) {
            0 => self.events.push((early, Event::Start(second))),
            1 => self.events.extend([(early, Event::Start(second)), (late, Event::StopOldest)]),
            2 => self.events.extend([(early, Event::StopOldest), (early, Event::Start(second))]),
            _ => {}
        }
    }

    fn add_fault(&mut self, is_authenticated: bool, is_hopeless: bool) {
        let ([from, to], some, root) = (self.spell(), self.some_motes(), self.root);
        let mote = NodeId(self.rng.random_range(1..=self.motes));
        let soon = from
            + Micros(self.rng.random_range(0..3 * self.period.0) >> self.rng.random_range(0..12));
        let each = |at, fault: fn(NodeId) -> InjectedFault| {
            some.iter().map(move |&mote| (at, fault(mote)))
        };
        let faults = match self.rng.random_range(0..10) {
            0 => each(from, InjectedFault::Reboot).collect(),
            1 => {
                each(from, InjectedFault::Reboot).chain(each(soon, InjectedFault::Reboot)).collect()
            }
            2 => each(from, InjectedFault::Kill).chain(each(to, InjectedFault::Revive)).collect(),
            // Late joiners, which are off from before the flood.
            3 => each(Micros::ZERO, InjectedFault::Kill)
                .chain(each(to, InjectedFault::Reboot))
                .collect(),
            4 => vec![(from, InjectedFault::Partition(some)), (to, InjectedFault::Heal)],
            5 => {
                some.iter().take(3).map(|&other| (from, InjectedFault::Swap(mote, other))).collect()
            }
            6 => vec![(from, InjectedFault::OneWay(self.rng.random())), (to, InjectedFault::Heal)],
            7 => vec![
                (from, InjectedFault::Kill(root)),
                (pick(&mut self.rng, &[soon, to]), InjectedFault::Reboot(root)),
            ],
            _ => {
                let [delayed, doubled, damaged] =
                    [(); 3].map(|()| pick(&mut self.rng, &[0.0, 0.02, 0.3]));
                let damaged = if is_authenticated || is_hopeless { damaged } else { 0.0 };
                let longest_delay = self.period * 3;
                let rates = FrameFaultRates { delayed, doubled, damaged, longest_delay };
                let from = pick(&mut self.rng, &[Micros::ZERO, from]);
                vec![
                    (from, InjectedFault::FrameFaults(rates)),
                    (to, InjectedFault::FrameFaults(FrameFaultRates::default())),
                ]
            }
        };
        self.events.extend(faults.into_iter().map(|(at, fault)| (at, Event::InjectedFault(fault))));
    }

    /// A sender whose acknowledgement is lost sends the same readings again, often by another way.
    fn add_lost_acks(&mut self) {
        let shares = [pick(&mut self.rng, &[0.0, 0.1, 0.5, 1.0]), 0.0];
        let faults = shares.map(|share| Event::InjectedFault(InjectedFault::LostAcks(share)));
        let spell = self.spell();
        self.events.extend(spell.into_iter().zip(faults));
    }

    /// A beginning and an end, at any instants.
    fn spell(&mut self) -> [Micros; 2] {
        let mut ends =
            [(); 2].map(|()| Micros(self.rng.random_range(2..(self.period * STORMY_EPOCHS).0)));
        ends.sort_unstable();
        ends
    }

    /// A run of ids, which lie side by side; or some from all over.
    fn some_motes(&mut self) -> Vec<NodeId> {
        let (first, count) =
            (self.rng.random_range(1..=self.motes), self.rng.random_range(1..=self.motes / 2));
        let is_run = self.rng.random();
        let id = |index| if is_run { first + index } else { self.rng.random_range(1..=self.motes) };
        (0..count).map(id).map(NodeId).collect()
    }
}

fn pick<T: Copy>(rng: &mut Pcg64Mcg, choices: &[T]) -> T {
    *choices.choose(rng).unwrap()
}

impl fmt::Display for FaultScenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Scenario { placement, roots, loss, mac, .. } = &self.network;
        let (bytes, key) =
            (self.frame_bytes, if self.is_authenticated { ", with a key" } else { "" });
        writeln!(
            f,
            "{placement:?}, roots {roots:?}, {loss:?}, {mac:?}, frames of {bytes} bytes{key}"
        )?;
        self.events
            .iter()
            .try_for_each(|(at, event)| writeln!(f, "  {} ms: {event:?}", at.as_millis()))
    }
}
