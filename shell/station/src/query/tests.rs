//! What only a look inside the motes shows: which queries each of them holds.

use motesql_query::parse_select;
use motesql_runtime::limits::DRIFT_PPM;
use motesql_sim::{Loss, Mac, Placement, Scenario};

use super::*;
use crate::OutputOptions;

/// A station on `scenario`, whose clocks drift as far as they may.
pub(super) async fn station_on(scenario: Scenario, frame_bytes: u8) -> Station {
    let (method, power) = (Method::default(), PowerModel::default());
    let config = StationConfig {
        dialect: Default::default(),
        frame_bytes,
        method,
        power,
        seed: scenario.seed,
    };
    let scenario = Scenario { drift_ppm: DRIFT_PPM.into(), ..scenario };
    Station::open(
        config,
        &NetworkConfig::Simulated(crate::SimulatedConfig { scenario, catalog: None }.into()),
        Notes::ignored(),
    )
    .await
    .unwrap()
}

pub(super) async fn station(scenario: Scenario) -> Station {
    station_on(scenario, 48).await
}

pub(super) fn generated(topology: &str) -> Scenario {
    Scenario {
        placement: Some(Placement::Generated(topology.parse().unwrap())),
        ..Scenario::default()
    }
}

/// The built-in deployment.
fn lossy(loss: f64, seed: u64) -> Scenario {
    Scenario { loss: Some(Loss::Uniform(loss)), seed, ..Scenario::default() }
}

fn with_faults(faults: &[&str], seed: u64) -> Scenario {
    let faults = faults.iter().map(|fault| fault.parse().unwrap()).collect();
    Scenario { faults, seed, ..Scenario::default() }
}

/// Starts `text`, and runs its first epoch.
pub(super) async fn start(station: &mut Station, text: &str) -> QueryId {
    let plan = station.plan(&parse_select(text).unwrap(), text, None).await.ok().unwrap();
    station.start(plan, OutputOptions::default()).await.unwrap();
    run_epochs(station, 1).await;
    station.running.last().unwrap().id
}

/// Of the latest query.
pub(super) async fn run_epochs(station: &mut Station, epochs: u32) {
    let end = station.running.last().unwrap().epoch.0 + epochs;
    while station.running.last().unwrap().epoch.0 < end {
        station.step(station.next_due().unwrap()).await.unwrap();
    }
}

async fn stop_latest(station: &mut Station) {
    assert!(station.stop(station.queries_started).unwrap());
    station.settle().await.unwrap();
}

pub(super) fn holders(station: &mut Station, query: QueryId) -> usize {
    station.network.simulator().unwrap().rings(query).filter_map(|(_, ring)| ring).count()
}

#[tokio::test]
async fn a_stop_reaches_every_mote_through_lossy_air() {
    for (mac, seed) in
        [Mac::Ideal, Mac::Csma].into_iter().flat_map(|mac| (0..20).map(move |seed| (mac, seed)))
    {
        let mut station = station(Scenario { mac, ..lossy(0.3, seed) }).await;
        let query = start(&mut station, "SELECT COUNT(*)").await;
        assert!(holders(&mut station, query) > 60);
        stop_latest(&mut station).await;
        assert_eq!(holders(&mut station, query), 0, "{mac:?}, seed {seed}");
    }
}

#[tokio::test]
async fn a_stop_reaches_every_mote_of_a_dense_network() {
    for (topology, loss) in [("random:600:20x20", Some(Loss::Mica)), ("random:200:1x1", None)] {
        let mut station = station(Scenario { loss, ..generated(topology) }).await;
        let query = start(&mut station, "SELECT COUNT(*)").await;
        assert!(holders(&mut station, query) >= 200);
        stop_latest(&mut station).await;
        assert_eq!(holders(&mut station, query), 0, "{topology}");
    }
}

#[tokio::test]
async fn a_query_right_after_a_stop_reaches_every_mote_whenever_the_stop_came() {
    let mut station = station(Scenario { mac: Mac::Ideal, ..generated("grid:6x6") }).await;
    for step in 0..100 {
        let query = start(&mut station, "SELECT COUNT(*)").await;
        assert_eq!(holders(&mut station, query), 36, "step {step}");
        let runs_for = Micros::from_millis(37 * step * step);
        station.run_until(station.network.now() + runs_for).await.unwrap();
        assert!(station.stop(station.queries_started).unwrap());
    }
}

#[tokio::test]
async fn the_short_ids_of_queries_wrap() {
    let mut station =
        Station { last_id: Some(QueryId(0xffff - 4)), ..station(lossy(0.0, 0)).await };
    while station.last_id != Some(QueryId(0x1_0003)) {
        let query = start(&mut station, "SELECT COUNT(*)").await;
        assert_eq!(
            (holders(&mut station, query), station.running[0].is_silent),
            (64, false),
            "{query:?}"
        );
        stop_latest(&mut station).await;
    }
}

#[tokio::test]
async fn a_second_query_reaches_motes_that_sleep_by_the_first() {
    for seed in 0..10 {
        let mut station = station(lossy(0.2, seed)).await;
        start(&mut station, "SELECT COUNT(*) EPOCH DURATION 10 min").await;
        run_epochs(&mut station, 30).await;
        let second = start(&mut station, "SELECT MAX(temp) EPOCH DURATION 5s").await;
        assert!(holders(&mut station, second) >= 61, "seed {seed}");
    }
}

#[tokio::test]
async fn a_mote_that_reboots_learns_all_four_queries_again() {
    for seed in 0..5 {
        let mut station = station(with_faults(&["40:reboot:1,20,64"], seed)).await;
        let mut queries = Vec::new();
        for seconds in [30, 30, 30, 20] {
            queries.push(
                start(&mut station, &format!("SELECT COUNT(*) EPOCH DURATION {seconds}s")).await,
            );
        }
        run_epochs(&mut station, 100).await;
        for query in queries {
            assert_eq!(holders(&mut station, query), 64, "seed {seed}");
        }
    }
}

#[tokio::test]
async fn a_stopped_query_stays_stopped_when_motes_come_back_with_it() {
    for seed in 0..5 {
        let faults = ["2:kill:1,2,9,10", "5:reboot:3,11,17,18,19", "9:revive:1,2,9,10"];
        let mut station = station(with_faults(&faults, seed)).await;
        let stopped = start(&mut station, "SELECT COUNT(*) EPOCH DURATION 10s").await;
        run_epochs(&mut station, 3).await;
        // More queries end meanwhile than a mote has a list of.
        for _ in 0..10 {
            stop_latest(&mut station).await;
            start(&mut station, "SELECT MAX(temp) EPOCH DURATION 10s").await;
        }
        let live = station.running[0].id;
        for _ in 0..60 {
            run_epochs(&mut station, 1).await;
            assert!(holders(&mut station, stopped) <= 4, "seed {seed}");
        }
        assert_eq!(
            [stopped, live].map(|query| holders(&mut station, query)),
            [0, 64],
            "seed {seed}"
        );
    }
}
