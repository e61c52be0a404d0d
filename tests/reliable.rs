//! The `reliable` engine on whole networks, with collisions: delivery, radio time, sleep and repair.

use std::ops::Range;

use serde_json::Value;

use crate::harness::{Folder, having, mean, number, numbers, per_mote, rows};
use crate::intel_lab::data;

const GRID: &str = "--topology grid:10x10 --root 56";
const COUNT: &str = "SELECT COUNT(*) AS n EPOCH DURATION 30s";

/// The epochs that are left out of a steady state.
const START_UP: usize = 40;

/// The mean share of the time for which the motes other than `root` were on after the start-up, and the
/// greatest. The run has written `motes.csv`.
fn duty_cycles(folder: &Folder, root: &str) -> [f64; 2] {
    let mut lines = folder.table("motes.csv");
    lines.retain(|line| line["nodeid"] != root && number(line, "epoch") >= START_UP as f64);
    lines.sort_by(|one, other| one["nodeid"].cmp(&other["nodeid"]));
    let of_motes = lines.chunk_by(|one, other| one["nodeid"] == other["nodeid"]).map(|lines| {
        mean(&Vec::from_iter(lines.iter().map(|line| number(line, "radio_on_us") / 30e6)))
    });
    let of_motes = Vec::from_iter(of_motes);
    [mean(&of_motes), of_motes.into_iter().fold(0.0, f64::max)]
}

fn share(rows: &[Value]) -> f64 {
    per_mote(rows, "contributing")
}

#[test]
fn nearly_every_mote_is_in_the_answer_on_little_radio_time() {
    for (network, root, least_share, most_duty) in [
        ("grid:10x10 --loss 0.1", "56", 0.999, [0.002, 0.006]),
        ("grid:10x10 --loss 0.3", "56", 0.998, [0.0025, 0.008]),
        ("grid:10x10 --loss 0.1 --drift-swing 20 --key-file key", "56", 0.999, [0.002, 0.006]),
        ("line:30 --loss 0.1", "1", 0.995, [0.003, 0.01]),
        ("random:100:1x1 --loss 0.1", "1", 0.995, [0.003, 0.01]),
    ] {
        let folder = Folder::new().with_key("key");
        let options = format!("--topology {network} --root {root} --mote-stats motes.csv");
        let rows = folder.rows(&options, &format!("{COUNT} FOR 140"));
        assert_eq!(numbers(&rows, "/values/n"), numbers(&rows, "/net/contributing"), "{network}");
        assert!(share(&rows[..1]) >= 0.95, "{network}, at first");
        assert!(share(&rows[START_UP..]) >= least_share, "{network}");
        let duty = duty_cycles(&folder, root);
        assert!(duty[0] <= most_duty[0] && duty[1] <= most_duty[1], "{network}: {duty:?}");
    }
}

#[test]
fn the_busiest_motes_have_readings_take_two_paths_where_links_fade_for_minutes() {
    // With one path, these seeds have under 99.3%.
    for seed in [4, 19] {
        let options = format!("{GRID} --loss 0.1 --burst 5min --seed {seed}");
        let rows = rows(&options, "SELECT AVG(temp) EPOCH DURATION 30s FOR 300");
        assert!(share(&rows[START_UP..]) >= 0.995, "seed {seed}");
    }
}

#[test]
fn once_has_the_far_motes_of_a_deep_network_though_the_first_survey_misses_them() {
    for seed in 0..7 {
        let options = format!("--topology line:30 --loss 0.3 --root 1 --seed {seed}");
        let counts = numbers(&rows(&options, "SELECT COUNT(*) AS n ONCE"), "/values/n");
        assert_eq!(counts, [30.0], "seed {seed}");
    }
}

#[test]
fn a_wake_up_crosses_a_deep_network_however_long_after_the_last_query() {
    let pauses = (0..=150).step_by(10);
    let script = String::from_iter(
        pauses.clone().map(|pause| format!("SELECT COUNT(*) AS n ONCE;\n.wait {}s\n", pause + 1)),
    );
    for (network, motes) in [("line:30", 30.0), ("grid:30x2 --loss 0.1", 60.0)] {
        let counts =
            numbers(&rows(&format!("--topology {network} --root 1"), &script), "/values/n");
        assert_eq!(counts, vec![motes; pauses.clone().count()], "{network}");
    }
}

#[test]
fn auto_picks_it_wherever_the_epoch_has_room() {
    for (pace, engine) in [
        ("", "broadcast"),
        ("EPOCH DURATION 2s", "broadcast"),
        ("EPOCH DURATION 30s", "reliable"),
        ("EPOCH DURATION 1 day", "reliable"),
        ("ONCE", "reliable"),
    ] {
        let sql = format!("EXPLAIN SELECT COUNT(*) {pace}");
        let lines = Folder::new().run("--format jsonl", &sql).rows();
        let line = lines.iter().find(|line| line["aspect"] == "routing").unwrap();
        assert!(line["plan"].as_str().unwrap().starts_with(engine), "{pace}: {line}");
    }
}

#[test]
fn epochs_of_a_day_keep_every_mote_though_clocks_swing() {
    let options = "--topology grid:4x4 --loss 0.1 --drift-swing 20";
    let rows = rows(options, "SELECT COUNT(*) AS n EPOCH DURATION 1 day FOR 5");
    assert_eq!(numbers(&rows, "/values/n"), [16.0; 5]);
}

#[test]
fn four_queries_share_their_wake_ups() {
    let run = |queries: usize| {
        let sql = format!("START {COUNT} FOR 80;").repeat(queries);
        let rows = rows("--topology grid:6x6 --loss 0.1", &sql);
        assert!(share(&rows) >= 0.995, "{queries} queries");
        per_mote(&having(&rows, "query", 1)[START_UP..], "energy_uj")
    };
    let (one, four) = (run(1), run(4));
    assert!(four < 3.0 * one, "{four} against {one}");
}

#[test]
fn motes_are_back_within_ten_epochs_of_a_wall_or_a_lost_gateway() {
    let wall = Vec::from_iter((0..7).map(|row| (10 * row + 8).to_string())).join(",");
    for fault in [
        format!("{GRID} --event 10:kill:{wall}"),
        "--topology grid:10x10 --root 1,100 --event 10:kill:100".to_owned(),
    ] {
        let rows = rows(&format!("{fault} --loss 0.1 --epochs 40"), COUNT);
        assert!(share(&rows[20..]) >= 0.995, "{fault}");
    }
}

#[test]
fn motes_are_back_within_two_epochs_of_the_roots_return() {
    // In the second, a day passes, and clocks drift apart by several slots.
    for (period, action, back) in [("30s", "reboot", 60), ("5 min", "revive", 300)] {
        let events = format!("--event 10:kill:56 --event {back}:{action}:56");
        let sql = format!("SELECT COUNT(*) EPOCH DURATION {period} FOR {}", back + 20);
        for seed in [0, 7, 8] {
            let rows = rows(&format!("{GRID} --loss 0.1 --seed {seed} {events}"), &sql);
            assert!(share(&rows[back + 2..]) >= 0.995, "{period}, seed {seed}");
        }
    }
}

#[test]
fn a_mote_that_missed_the_flood_passes_the_query_on_to_those_behind_it() {
    let rows = rows("--topology line:8 --epochs 10 --event 0:kill:4 --event 2:revive:4", COUNT);
    assert_eq!(numbers(&rows[6..], "/values/n"), [8.0; 4]);
}

#[test]
fn a_one_way_link_misleads_neither_engine_for_good() {
    let line: String =
        (1..10).map(|mote| format!("{mote},{0},1\n{0},{mote},1\n", mote + 1)).collect();
    let folder = Folder::new().with("links.csv", format!("src,dst,pdr\n{line}1,6,1\n"));
    for (routing, settled) in [("reliable", 0), ("broadcast", 100)] {
        let options = format!("--links links.csv --root 1 --routing {routing} --epochs 120");
        let counts = numbers(&folder.rows(&options, COUNT)[settled..], "/values/n");
        assert!(counts.iter().all(|&count| count == 10.0), "{routing}: {counts:?}");
    }
}

#[test]
fn a_mote_that_is_cut_off_sleeps() {
    let folder = Folder::new();
    let options = "--topology line:4 --event 5:kill:2 --epochs 2880 --mote-stats motes.csv";
    folder.rows(options, COUNT);
    let [_, busiest] = duty_cycles(&folder, "1");
    assert!(busiest <= 0.002, "{busiest}");
}

/// The battery life that EXPLAIN gives, over that of the first mote to die in EXPLAIN ANALYZE.
fn planned_over_measured_life(options: &str) -> f64 {
    let sql = "EXPLAIN ANALYZE SELECT AVG(temp) EPOCH DURATION 30s";
    let lines = Folder::new().run(&format!("{options} --format jsonl"), sql).rows();
    let battery = lines.iter().find(|line| line["aspect"] == "battery").unwrap();
    let [planned, measured] = ["plan", "measured"].map(|column| {
        let mut words = battery[column].as_str().unwrap().split(' ');
        words.find_map(|word| word.parse::<f64>().ok()).unwrap()
    });
    planned / measured
}

/// When the first battery is empty, as a multiple of a LIFETIME of two days on so many `joules`.
fn first_death_in_lifetimes(options: &str, joules: u32) -> f64 {
    let options = format!("{options} --routing reliable --battery {joules}J");
    let live = numbers(&rows(&options, "SELECT AVG(temp) LIFETIME 2 days FOR 4 days"), "/net/live");
    2.0 * live.iter().take_while(|&&motes| motes == live[0]).count() as f64 / live.len() as f64
}

/// LIFETIME plans for a fifth more, and the drain should be within 30% of that plan.
const LIFETIMES: Range<f64> = 1.0..1.2 / 0.7;

#[test]
fn explain_foretells_the_battery_life_within_30_percent() {
    for network in [
        "grid:10x10 --loss 0.1",
        "grid:10x10 --loss 0.3",
        "line:30 --loss 0.1",
        "random:100:1x1 --loss 0.1",
        "random:80:300x300 --loss path",
    ] {
        let ratio = planned_over_measured_life(&format!("--topology {network}"));
        assert!((0.7..1.3).contains(&ratio), "{network}: {ratio}");
    }
}

#[test]
fn the_first_battery_is_empty_soon_after_the_lifetime() {
    for network in ["grid:5x5 --loss 0.1", "grid:5x5 --loss 0.3", "line:6"] {
        let death = first_death_in_lifetimes(&format!("--topology {network}"), 8);
        assert!(LIFETIMES.contains(&death), "{network}: {death}");
    }
}

#[test]
#[ignore = "needs the Intel lab data in MOTESQL_DATA"]
fn explain_and_lifetime_hold_on_the_weak_links_of_the_intel_lab() {
    let [positions, links] =
        ["mote_locs.txt", "connectivity.txt"].map(|file| data().join("intel-lab").join(file));
    let options =
        format!("--root 1 --positions {} --links {}", positions.display(), links.display());
    let ratio = planned_over_measured_life(&format!("{options} --epochs 600"));
    assert!((0.7..1.3).contains(&ratio), "{ratio}");
    let death = first_death_in_lifetimes(&options, 14);
    assert!(LIFETIMES.contains(&death), "{death}");
}
