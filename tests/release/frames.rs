//! The plans that a station floods and the synopses that motes send, for each kind of synopsis.
//!
//! Released firmware reads these bytes. Timing is left out, since a planner is free to change it. So is
//! the choice of synopses: the station lays the queries out as the release did, as it does to resume one.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use motesql_planner::{Engine, Method, PowerModel};
use motesql_query::ast::Statement;
use motesql_query::parse;
use motesql_runtime::limits::DRIFT_PPM;
use motesql_sim::{Mac, Placement, Scenario};
use motesql_station::{
    NetworkConfig, Notes, OutputOptions, SimulatedConfig, Station, StationConfig,
};

use super::{fixture, text_fixture};
use crate::harness::{Folder, Frame};

const REPORT_HEADER_BYTES: usize = 6;

fn varint(bytes: &mut &[u8]) -> u64 {
    let len = bytes.iter().position(|byte| byte & 0x80 == 0).unwrap() + 1;
    let digits = bytes.split_off(..len).unwrap();
    digits.iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f))
}

/// Each query's plan, without the fields from its period to whether reports repeat.
fn plans(frames: &[Frame]) -> Vec<Vec<u8>> {
    let mut plans = BTreeMap::new();
    for frame in frames.iter().filter(|frame| frame.is_fragment()) {
        let mut rest = &frame.bytes[1..];
        let [query, _sender, _ring, _age, len, offset] = [(); 6].map(|()| varint(&mut rest));
        let plan = plans.entry(query).or_insert_with(|| vec![0; len as usize]);
        plan[offset as usize..][..rest.len()].copy_from_slice(rest);
    }
    let without_timing = |plan: Vec<u8>| {
        let mut rest = &plan[..];
        let (_period, has_end) = (varint(&mut rest), varint(&mut rest));
        (0..has_end + 5).for_each(|_| _ = varint(&mut rest));
        rest.to_vec()
    };
    plans.into_values().map(without_timing).collect()
}

/// The different payloads, each after its query and epoch. Those of the first survey are left out: they
/// hold how far its flood got in too little time, which is a matter of timing.
fn payloads(frames: &[Frame]) -> BTreeSet<Vec<u8>> {
    let reports = frames.iter().filter(|frame| frame.is_report() && frame.bytes[1] > 1);
    reports
        .map(|frame| [&frame.bytes[1..3], &frame.bytes[REPORT_HEADER_BYTES..]].concat())
        .collect()
}

/// Runs `script` as `--topology line:40 --mac ideal --frame-bytes 48 --seed 3 --capture FILE` did.
async fn run_as_released(script: &str, capture: PathBuf) {
    let scenario = Scenario {
        placement: Some(Placement::Generated("line:40".parse().unwrap())),
        mac: Mac::Ideal,
        drift_ppm: DRIFT_PPM.into(),
        capture: Some(capture),
        seed: 3,
        ..Scenario::default()
    };
    let method =
        Method { engine: Some(Engine::Broadcast), is_first_release: true, ..Method::default() };
    let config = StationConfig {
        dialect: Default::default(),
        frame_bytes: 48,
        method,
        power: PowerModel::default(),
        seed: 3,
    };
    let network = NetworkConfig::Simulated(SimulatedConfig { scenario, catalog: None }.into());
    let mut station = Station::open(config, &network, Notes::ignored()).await.ok().unwrap();
    for text in script.lines().map(|line| line.trim_end_matches(';')) {
        let statement = parse(text).unwrap();
        let Statement::Query(_, select) = &statement else {
            station.change_buffers(&statement).await.ok().unwrap();
            continue;
        };
        let plan = station.plan(select, text, None).await.ok().unwrap();
        station.start(plan, OutputOptions::default()).await.ok().unwrap();
        while let Some(due) = station.next_due() {
            station.step(due).await.ok().unwrap();
        }
    }
}

#[tokio::test]
async fn plans_and_synopses_have_the_bytes_of_the_release() {
    let folder = Folder::new().with("released.pcap", fixture("frames.pcap.gz"));
    run_as_released(&text_fixture("frames.sql"), folder.path().join("now.pcap")).await;
    let (released, now) = (folder.capture("released.pcap"), folder.capture("now.pcap"));
    // The first three are surveys.
    assert_eq!(plans(&released).len(), 3 + 8);
    assert_eq!(plans(&now), plans(&released));
    assert_eq!(payloads(&now), payloads(&released));
}
