//! Networks of chips: their answers, their timing and their radio time.

use std::ops::RangeInclusive;

use serde_json::Value;

use super::{EMULATED, with_image};
use crate::harness::{Folder, having, mean, number, numbers};

/// A sender waits for the planner's millisecond, and for the radio's turn, before an acknowledgement of
/// the greatest length must have begun.
const LATEST_ACK_MICROS: f64 = 1000.0 + 192.0;

/// The rows, and what `--stats` says of the firmware.
fn run(folder: &Folder, options: &str, sql: &str) -> (Vec<Value>, String) {
    let run = folder.run(&format!("--format jsonl --truth --stats {options}"), sql);
    let summary = run.stderr.clone();
    println!("{summary}");
    (run.rows(), summary)
}

/// The number that comes just before `words` in a summary.
fn figure(summary: &str, words: &str) -> f64 {
    let before = summary.split_once(words).unwrap_or_else(|| panic!("{summary}")).0;
    before.split_whitespace().next_back().unwrap().parse().unwrap()
}

fn assert_acknowledges_in_time(summary: &str) {
    assert!(figure(summary, " us;") < LATEST_ACK_MICROS, "{summary}");
    // The channel is now and then busy.
    assert!(50.0 * figure(summary, " fused frames") < figure(summary, " acknowledgements"));
}

/// The mean time that a radio other than the root's was on in each of `epochs`.
fn radio_time(folder: &Folder, epochs: &RangeInclusive<f64>) -> f64 {
    let lines = folder.table("motes.csv").into_iter();
    let wanted =
        lines.filter(|line| line["nodeid"] != "1" && epochs.contains(&number(line, "epoch")));
    mean(&Vec::from_iter(wanted.map(|line| number(&line, "radio_on_us"))))
}

/// The run lasts over 1,300 s, and the real-time counter wraps every 512.
#[test]
#[ignore = "needs `mote-target/build nrf52840` and `mote-target/build emulator`"]
fn eight_keyed_chips_answer_through_a_reboot_a_hang_and_wraps_on_the_simulators_radio_time() {
    const SITE: &str = "--topology grid:4x2 --root 1 --loss 0.1 --key-file site.key \
                        --mote-stats motes.csv --routing reliable";
    const QUERY: &str = "SELECT COUNT(*) AS n, AVG(temp), MIN(humidity), MAX(depth) AS deepest \
                         EPOCH DURATION 30s FOR 45";
    let (folder, spans) = (with_image(), [0.0..=0.0, 1.0..=9.0, 10.0..=29.0]);
    let faults = "--event 30:reboot:3 --event 36:hang:2";
    let (rows, summary) = run(&folder, &format!("{SITE} {EMULATED} {faults}"), QUERY);
    let counts = numbers(&rows, "/values/n");
    for (epoch, row) in rows.iter().enumerate() {
        let is_repairing = (30..33).contains(&epoch) || (36..40).contains(&epoch);
        assert!(is_repairing || counts[epoch] == 8.0 && row["values"] == row["truth"], "{row}");
    }
    assert_eq!(counts, numbers(&rows, "/net/contributing"));
    assert!(rows.len() == 45 && counts[30] < 8.0 && counts[36] < 8.0, "{counts:?}");
    assert!(numbers(&rows, "/values/deepest")[..30].iter().all(|&depth| depth >= 3.0));
    assert!(summary.contains("resets by a watchdog: 1\n"), "{summary}");
    assert_acknowledges_in_time(&summary);
    // What `mote-target/build` sets aside.
    assert!(figure(&summary, " of stack") <= 8192.0);

    let emulated = spans.each_ref().map(|epochs| radio_time(&folder, epochs));
    run(&folder, SITE, QUERY);
    for (epochs, emulated) in spans.iter().zip(emulated) {
        let ratio = emulated / radio_time(&folder, epochs);
        println!("epochs {epochs:?}: {ratio:.3} times the simulator's radio time");
        assert!((0.75..=1.25).contains(&ratio));
    }
}

#[test]
#[ignore = "needs `mote-target/build nrf52840` and `mote-target/build emulator`"]
fn a_root_acknowledges_full_frames_in_time() {
    let options = format!(
        "--topology grid:14x14 --root 1 --key-file site.key --frame-bytes 125 --routing reliable \
         --mote-memory 1600 {EMULATED} --emulated 1"
    );
    let script = [
        "SELECT nodeid, temp, humidity",
        "SELECT SUM(temp * humidity), MEDIAN(temp * voltage) ERROR WITHIN 12%",
        "SELECT COUNT(DISTINCT temp * humidity) ERROR WITHIN 10%",
    ];
    let script = script.map(|query| format!("{query} EPOCH DURATION 60s FOR 4;")).concat();
    let (rows, summary) = run(&with_image(), &options, &script);
    assert!(numbers(&rows, "/net/contributing").iter().all(|&motes| motes >= 190.0));
    assert_acknowledges_in_time(&summary);
}

#[test]
#[ignore = "needs `mote-target/build nrf52840` and `mote-target/build emulator`"]
fn chips_log_through_erasures_and_a_power_cut_and_act_under_broadcast() {
    // A block holds 63 such rows, so the buffer's two are each erased more than once.
    let script =
        "CREATE BUFFER log SIZE 20 (a int, b int, c int, d int, e int, f int, g int, t real);
        SELECT 1, 2, 3, 4, 5, 6, 7, temp INTO log EPOCH DURATION 1s FOR 200;
        SELECT nodeid, temp EPOCH DURATION 1s FOR 210 OUTPUT ACTION led(1);
        SELECT nodeid, t FROM log EPOCH DURATION 1s";
    let options = format!("--topology line:3 --root 1 --event 201:reboot:2 {EMULATED}");
    let (rows, _) = run(&with_image(), &options, script);
    let of_motes = |query: u32, epochs: RangeInclusive<u64>, column: &str| {
        let is_wanted = |row: &Value| epochs.contains(&row["epoch"].as_u64().unwrap());
        let rows = Vec::from_iter(having(&rows, "query", query).into_iter().filter(is_wanted));
        numbers(&rows, &format!("/values/{column}"))
    };
    assert_eq!(of_motes(3, 0..=19, "t").len(), 60);
    assert_eq!(of_motes(3, 0..=19, "t"), of_motes(2, 180..=199, "temp"));
    assert_eq!(having(&having(&rows, "query", 2), "epoch", 100)[0]["net"]["actions"], 3);
}

#[test]
#[ignore = "needs `mote-target/build nrf52840` and `mote-target/build emulator`"]
fn chips_backfill_from_their_flash_and_tell_of_their_links_and_reboots() {
    let options =
        format!("--topology line:3 --root 1 {EMULATED} --event 2:kill:1 --event 9:reboot:1");
    let script = "SELECT nodeid, temp EPOCH DURATION 10s FOR 14 BACKFILL; SHOW MOTES; SHOW LINKS";
    let (lines, _) = run(&with_image(), &options, script);
    let of_third = lines.iter().filter(|line| line["values"]["nodeid"] == 3);
    let mut epochs = Vec::from_iter(of_third.map(|row| row["epoch"].as_u64().unwrap()));
    epochs.sort_unstable();
    assert!(epochs.into_iter().eq(0..14), "{lines:?}");
    let [motes, links] = [&lines[lines.len() - 5..][..3], &lines[lines.len() - 2..]];
    assert_eq!(numbers(motes, "/reboots"), [1.0, 0.0, 0.0]);
    assert!(
        numbers(links, "/rssi").iter().all(|&dbm| dbm < 0.0) && numbers(links, "/to") == [1.0, 2.0]
    );
}
