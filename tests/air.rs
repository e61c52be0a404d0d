//! Sharing the air: carrier sense, collisions, and what each radio costs.

use crate::harness::{Folder, Frame, assert_share, mean, numbers, rows};

const COUNT: &str = "SELECT COUNT(*) AS n EPOCH DURATION 1s";

/// Motes 2 and 3 beside the root, which hear each other or are hidden from each other.
fn two_senders(hear_each_other: bool) -> Folder {
    let between = if hear_each_other { "2,3,1\n3,2,1\n" } else { "" };
    Folder::new().with("links.csv", format!("src,dst,pdr\n1,2,1\n2,1,1\n1,3,1\n3,1,1\n{between}"))
}

/// How far apart the two began their reports in each epoch, in microseconds, and its count.
fn gaps_and_counts(folder: &Folder, mac: &str) -> Vec<(f64, f64)> {
    let options =
        format!("--links links.csv --mac {mac} --frame-bytes 28 --epochs 4000 --capture air.pcap");
    let counts = numbers(&folder.rows(&options, COUNT), "/values/n");
    let mut frames = folder.capture("air.pcap");
    // The query is the second on the air, after the survey.
    frames.retain(|frame| frame.is_report() && frame.bytes[1] == 2 && frame.bytes[3] == 1);
    assert_eq!(frames.len(), 2 * counts.len());
    let gap = |pair: &[Frame]| ((pair[1].seconds - pair[0].seconds) * 1e6).round();
    frames.chunks(2).map(gap).zip(counts).collect()
}

/// A report of 7 bytes takes 672 µs, of which the first 192 are without a carrier.
const TURNAROUND: f64 = 192.0;
const CARRIER: f64 = 480.0;

#[test]
fn hidden_motes_lose_both_frames_exactly_when_their_carriers_overlap() {
    let epochs = gaps_and_counts(&two_senders(false), "csma");
    assert!(epochs.iter().all(|&(gap, count)| count == if gap < CARRIER { 1.0 } else { 3.0 }));
    // Each picks a moment in a slot with room for 16 frames of 28 bytes, less its own.
    let overlap = CARRIER / (16.0 * 1344.0 - 672.0);
    let collisions = epochs.iter().filter(|&&(_, count)| count == 1.0).count();
    assert_share(collisions as f64, 4000.0, 1.0 - (1.0 - overlap).powi(2));
}

#[test]
fn motes_that_hear_each_other_collide_only_within_the_turnaround() {
    let epochs = gaps_and_counts(&two_senders(true), "csma");
    assert!(epochs.iter().all(|&(gap, count)| match count {
        1.0 => gap < TURNAROUND,
        _ => count == 3.0 && gap >= TURNAROUND + CARRIER,
    }));
    assert!(epochs.iter().any(|&(_, count)| count == 1.0));
}

#[test]
fn an_ideal_medium_carries_frames_that_overlap() {
    let epochs = gaps_and_counts(&two_senders(false), "ideal");
    assert!(
        epochs.iter().all(|&(_, count)| count == 3.0)
            && epochs.iter().any(|&(gap, _)| gap < CARRIER)
    );
}

#[test]
fn collisions_are_the_default() {
    let run = |mac| rows(&format!("--topology grid:9x9 --epochs 5 {mac}"), COUNT);
    assert!(run("") == run("--mac csma") && run("") != run("--mac ideal"));
}

#[test]
fn slots_grow_with_the_crowd_so_that_dense_networks_get_through() {
    // In one room, a frame that begins within the turnaround of another is lost to all at once.
    for (network, least) in [("random:600:20x20 --loss mica", 0.95), ("random:300:1x1", 0.9)] {
        let options = format!("--topology {network} --frame-bytes 48");
        let rows = rows(&options, "SELECT SUM(nodeid) EPOCH DURATION 30s FOR 8");
        let share = mean(&numbers(&rows, "/net/contributing")) / mean(&numbers(&rows, "/net/live"));
        assert!(share > least, "{network}: {share}");
    }
}

#[test]
fn energy_is_the_time_that_a_radio_is_on_at_its_current() {
    // Mote 2 is out of range, and so only sniffs: for 750 µs in 2.097 s, which is 48 times an epoch.
    for (radio, listening_milliwatts) in [("nrf52840", 6.53 * 3.0), ("mica2", 7.0 * 3.0)] {
        let energy = |events| {
            let options = format!("--topology line:2 --range 0.5 --radio {radio} {events}");
            numbers(&rows(&options, "SELECT COUNT(*) EPOCH DURATION 100s FOR 3"), "/net/energy_uj")
                [2]
        };
        let of_listener = energy("") - energy("--event 0:kill:2");
        let sniffs = of_listener / (listening_milliwatts * 0.75);
        assert!([47.0, 48.0].iter().any(|whole| (sniffs - whole).abs() < 0.1), "{radio}: {sniffs}");
    }
}

#[test]
fn a_mica2_takes_thirteen_times_as_long_over_a_byte() {
    let spacing = |radio| {
        let folder = Folder::new();
        folder.rows(
            &format!("--topology line:2 --radio {radio} --capture air.pcap"),
            "SELECT COUNT(*) ONCE",
        );
        // The root begins with announcements back to back.
        let mut frames = folder.capture("air.pcap");
        frames.retain(|frame| frame.is_fragment());
        ((frames[1].seconds - frames[0].seconds) * 1e6 - TURNAROUND)
            / (frames[0].bytes.len() + 8) as f64
    };
    assert_eq!([spacing("nrf52840").round(), spacing("mica2").round()], [32.0, 417.0]);
}
