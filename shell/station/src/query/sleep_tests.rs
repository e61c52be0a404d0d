//! How soon sleeping motes learn of a query or a stop.

use motesql_runtime::{Micros, NodeId, QueryId};
use motesql_sim::{InjectedFault, Loss, Scenario};

use super::Station;
use super::tests::{generated, holders, run_epochs, start, station};
use crate::OutputOptions;

const MINUTE: Micros = Micros::from_millis(60_000);
const HOUR: Micros = Micros::from_millis(3_600_000);

const EVERY_30_S: &str = "SELECT COUNT(*) EPOCH DURATION 30s";
const HOURLY: &str = "SELECT MAX(temp) EPOCH DURATION 1 hour";

/// A station on a lossy grid that it has surveyed, and whose motes have then slept for `idle`.
async fn rested(topology: &str, seed: u64, idle: Micros) -> Station {
    let scenario = Scenario { loss: Some(Loss::Uniform(0.1)), seed, ..generated(topology) };
    let mut station = station(scenario).await;
    station.shape().await.ok().unwrap();
    wait(&mut station, idle).await;
    station
}

async fn wait(station: &mut Station, time: Micros) {
    station.run_until(station.network.now() + time).await.unwrap();
}

fn inject(station: &mut Station, fault: InjectedFault) {
    station.network.simulator().unwrap().inject(&fault).unwrap();
}

/// Starts `text`, and gives its id a minute after it was typed.
async fn start_and_wait_a_minute(station: &mut Station, text: &str) -> QueryId {
    let typed_at = station.network.now();
    let select = motesql_query::parse_select(text).unwrap();
    let plan = station.plan(&select, text, None).await.ok().unwrap();
    station.start(plan, OutputOptions::default()).await.unwrap();
    assert!(station.network.now() <= typed_at + MINUTE);
    station.run_until(typed_at + MINUTE).await.unwrap();
    station.running.last().unwrap().id
}

#[tokio::test]
async fn a_query_and_a_stop_reach_100_sleeping_motes_within_a_minute_whatever_runs() {
    for seed in 0..3 {
        let mut station = rested("grid:10x10", seed, HOUR).await;
        let mut queries = Vec::new();
        for text in [HOURLY, EVERY_30_S, HOURLY] {
            queries.push(start_and_wait_a_minute(&mut station, text).await);
            assert_eq!(holders(&mut station, queries[queries.len() - 1]), 100, "seed {seed}");
            wait(&mut station, MINUTE * 10).await;
        }
        for (number, query) in (1..).zip(queries) {
            assert!(station.stop(number).unwrap());
            wait(&mut station, MINUTE).await;
            assert_eq!(holders(&mut station, query), 0, "seed {seed}, query {number}");
            wait(&mut station, MINUTE * 10).await;
        }
    }
}

#[tokio::test]
async fn a_mote_that_comes_back_with_a_stopped_query_drops_it_within_three_epochs() {
    for (seed, away) in (0..).zip([MINUTE, MINUTE * 10, HOUR, HOUR * 24]) {
        let mut station = rested("grid:5x5", seed, Micros::ZERO).await;
        let query = start(&mut station, EVERY_30_S).await;
        run_epochs(&mut station, 3).await;
        let absent = [1, 2, 6, 25].map(NodeId);
        absent.into_iter().for_each(|mote| inject(&mut station, InjectedFault::Kill(mote)));
        assert!(station.stop(1).unwrap());
        wait(&mut station, away).await;
        absent.into_iter().for_each(|mote| inject(&mut station, InjectedFault::Revive(mote)));
        assert_eq!(holders(&mut station, query), absent.len(), "seed {seed}");
        wait(&mut station, Micros::from_millis(90_000)).await;
        assert_eq!(holders(&mut station, query), 0, "seed {seed}");
    }
}

#[tokio::test]
async fn a_mote_that_was_cut_off_during_the_flood_learns_of_the_query_within_four_hours() {
    for (seed, idle) in (0..).zip([MINUTE, HOUR * 24 * 7]) {
        let mut station = rested("grid:5x5", seed, idle).await;
        inject(&mut station, InjectedFault::Partition([1, 2, 6, 7].map(NodeId).into()));
        let query = start(&mut station, EVERY_30_S).await;
        run_epochs(&mut station, 4).await;
        assert_eq!(holders(&mut station, query), 21, "seed {seed}");
        inject(&mut station, InjectedFault::Heal);
        wait(&mut station, HOUR * 4).await;
        assert_eq!(holders(&mut station, query), 25, "seed {seed}");
    }
}
