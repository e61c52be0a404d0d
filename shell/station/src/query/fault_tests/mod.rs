//! Seeded runs in which all that can go wrong does, each held to the guarantees in docs/limits.md.
//!
//! `MOTESQL_TRIALS=FIRST..END` picks other seeds than the usual ones.

mod audit;
mod scenario;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::panic::catch_unwind;

use motesql_planner::Engine;
use motesql_query::parse_select;
use motesql_runtime::{Key, Micros, NodeId, QueryId};
use motesql_sim::{Scenario, Simulator};
use rayon::prelude::*;
use tokio::runtime::Builder;

use self::audit::Audit;
use self::scenario::{Event, FaultScenario};
use super::tests::station_on;
use crate::{OutputOptions, Station, StationEvent};

const USUAL_SEEDS: Range<u64> = 0..300;

/// In the first two, motes can learn of a query or of a route only from a neighbour that has just asked
/// for it. In the third, a mote's only way in is a neighbour that never knew one of its queries. The others
/// leave a mote whose only link is to a ring that is too far in to listen to it.
const RARE_SEEDS: [u64; 5] = [615, 4626, 8490, 622, 1285];

/// From the last fault until every mote has every query. One that has slept through a flood learns of
/// it when it or a neighbour next asks, which they seldom do.
const TIME_TO_LEARN: Micros = Micros::from_millis(12 * 3_600_000);

/// From then until every mote has been in the answers again, and none runs a stopped query.
const EPOCHS_TO_RECOVER: u32 = 200;

/// On perfect links, so many epochs running must have every mote.
const WHOLE_EPOCHS: u32 = 5;

struct Trial {
    station: Station,
    audit: Audit,
    is_lossless: bool,
    /// Whether frames may be damaged in ways that motes cannot see.
    is_hopeless: bool,
    stopped: Vec<QueryId>,
}

impl Trial {
    async fn begin(scenario: &FaultScenario) -> Self {
        let key = scenario.is_authenticated.then_some(Key::new([7; 16]));
        let network = Scenario { key, ..scenario.network.clone() };
        let mut station = station_on(network, scenario.frame_bytes).await;
        station.method.engine = Some(scenario.engine);
        station.shape().await.ok().unwrap();
        if scenario.engine == Engine::Reliable {
            station.survey_routes(false).await.ok().unwrap();
        }
        let audit = Audit::new(station.network.simulator().unwrap());
        let FaultScenario { is_lossless, is_hopeless, .. } = *scenario;
        Self { station, audit, is_lossless, is_hopeless, stopped: Vec::new() }
    }

    fn simulator(&mut self) -> &mut Simulator {
        self.station.network.simulator().unwrap()
    }

    async fn play(&mut self, event: &Event) {
        match event {
            Event::InjectedFault(fault) => self.simulator().inject(fault).unwrap(),
            Event::Start(text) => {
                let select = parse_select(text).unwrap();
                let plan = self.station.plan(&select, text, None).await.expect(text);
                self.station.start(plan, OutputOptions::default()).await.unwrap();
                self.audit.follow(self.station.running.last().unwrap());
            }
            Event::StopOldest => {
                self.stopped.push(self.station.retire(0).unwrap().id);
            }
        }
    }

    /// Audits all until `time`, and gives each epoch's query and the motes that were in all of it.
    async fn run_until(&mut self, time: Micros) -> Vec<(u32, BTreeSet<NodeId>)> {
        self.station.run_until(time).await.unwrap();
        let simulator = self.station.network.simulator().unwrap();
        for event in simulator.take_trace().into_iter().filter(|_| !self.is_hopeless) {
            self.audit.take(event, simulator, &self.station.running);
        }
        let epochs =
            std::iter::from_fn(|| self.station.events.pop()).filter_map(|event| match event {
                StationEvent::Epoch(result) if !self.is_hopeless => {
                    Some((result.query, self.audit.check_rows(&result)))
                }
                _ => None,
            });
        epochs.collect()
    }

    /// Runs on until all is well, and gives the number of the longest epochs that this took.
    async fn recover(&mut self) -> u32 {
        let periods = self.station.running.iter().map(|query| query.plan.schedule.period);
        let (period, calm) = (periods.max().unwrap(), self.station.network.now());
        let all = BTreeSet::from_iter(self.simulator().world().ids().iter().copied());
        let wanted = if self.is_lossless { WHOLE_EPOCHS } else { 0 };
        let mut awaited: BTreeMap<_, _> =
            self.station.queries().map(|(number, _)| (number, (all.clone(), 0))).collect();
        // The epoch under way began before the last fault.
        self.run_until(calm + period).await;
        let mut epochs_left = EPOCHS_TO_RECOVER;
        for epochs in 2.. {
            for (number, heard) in self.run_until(calm + period * epochs).await {
                if let Some((missing, whole)) = awaited.get_mut(&number) {
                    missing.retain(|mote| !heard.contains(mote));
                    *whole = if heard == all { *whole + 1 } else { 0 };
                }
            }
            let are_back =
                awaited.values().all(|(missing, whole)| missing.is_empty() && *whole >= wanted);
            if self.is_hopeless && epochs == 40 || are_back && self.holders_of_stopped().is_empty()
            {
                return epochs;
            }
            let may_be_learning = period * epochs < TIME_TO_LEARN && !self.all_have_every_query();
            epochs_left -= u32::from(!may_be_learning);
            if epochs_left == 0 {
                break;
            }
        }
        let (query, stale) = (self.station.running[0].id, self.holders_of_stopped());
        let rings = Vec::from_iter(self.simulator().rings(query));
        panic!("no recovery: {awaited:?}, and {stale:?} run a stopped query, with {rings:?}");
    }

    fn all_have_every_query(&mut self) -> bool {
        let simulator = self.station.network.simulator().unwrap();
        let mut rings = self.station.running.iter().flat_map(|query| simulator.rings(query.id));
        rings.all(|(_, ring)| ring.is_some())
    }

    fn holders_of_stopped(&mut self) -> Vec<NodeId> {
        let simulator = self.station.network.simulator().unwrap();
        let rings = self.stopped.iter().flat_map(|&query| simulator.rings(query));
        rings.filter_map(|(mote, ring)| ring.map(|_| mote)).collect()
    }
}

/// The epochs that the network took to recover, and the answers that were audited.
fn run(scenario: &FaultScenario) -> (u32, usize) {
    Builder::new_current_thread().build().unwrap().block_on(async {
        let mut trial = Trial::begin(scenario).await;
        let began = trial.station.network.now();
        for (after, event) in &scenario.events {
            trial.run_until(began + *after).await;
            trial.play(event).await;
        }
        (trial.recover().await, trial.audit.answers_checked)
    })
}

#[test]
fn under_broadcast_every_answer_is_right_and_the_network_recovers() {
    run_all(Engine::Broadcast);
}

#[test]
fn under_reliable_every_answer_is_right_and_the_network_recovers() {
    run_all(Engine::Reliable);
}

fn run_all(engine: Engine) {
    let seeds = std::env::var("MOTESQL_TRIALS").map_or(
        Vec::from_iter(USUAL_SEEDS.chain(RARE_SEEDS)),
        |range| {
            let (first, end) = range.split_once("..").expect("FIRST..END");
            Vec::from_iter(first.parse().unwrap()..end.parse().unwrap())
        },
    );
    let attempt = |seed| {
        let scenario = FaultScenario::of(seed, engine);
        let outcome = catch_unwind(|| run(&scenario));
        outcome
            .map(|outcome| (outcome, seed, scenario.is_hopeless))
            .map_err(|_| eprintln!("{engine:?}, seed {seed}: {scenario}"))
    };
    let outcomes: Vec<_> = seeds.into_par_iter().map(attempt).collect();
    let mut sound: Vec<_> =
        outcomes.iter().flatten().filter(|(.., is_hopeless)| !is_hopeless).collect();
    sound.sort_unstable();
    let answers: usize = sound.iter().map(|((_, answers), ..)| answers).sum();
    let at = |percent: usize| {
        sound.get(sound.len().saturating_sub(1) * percent / 100).map(|run| (run.0.0, run.1))
    };
    println!("{engine:?}: {} runs and {answers} answers audited", sound.len());
    println!(
        "epochs to recover, and seed, at 50, 90, 99 and 100%: {:?}",
        [50, 90, 99, 100].map(at)
    );
    assert_eq!(outcomes.iter().filter(|outcome| outcome.is_err()).count(), 0, "runs failed");
    assert!(answers >= 10 * sound.len());
}
