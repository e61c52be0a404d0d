//! Keeping time on clocks that began at different moments and drift.

use crate::harness::{Folder, assert_only_reports, mean, numbers, rows};

const EPOCHS_IN_30_DAYS: usize = 30 * 24 * 12;

const MONTH: &str = "SELECT COUNT(*) AS n EPOCH DURATION 5 min FOR 30 days";

#[test]
fn epochs_of_five_minutes_line_up_for_thirty_days() {
    let folder = Folder::new();
    let options =
        "--topology grid:10x2 --root 1 --mac ideal --routing broadcast --capture air.pcap";
    let rows = folder.rows(options, MONTH);
    assert_eq!(numbers(&rows, "/values/n"), [20.0; EPOCHS_IN_30_DAYS]);
    assert_only_reports(&rows[1..], 20);
    let plain = Vec::from_iter(rows[1..].iter().filter(|row| row["net"]["frames"] == 20).cloned());
    assert!(
        numbers(&plain, "/net/energy_uj").iter().all(|&energy| energy / 20.0 < 19.6 * 1000.0),
        "under a second each"
    );

    // The root's clock is the network's, and it has strayed by much more than a slot.
    let mut of_root = folder.capture("air.pcap");
    of_root.retain(|frame| frame.is_report() && frame.bytes[3] == 0);
    let [first, .., last] = &of_root[of_root.len() - EPOCHS_IN_30_DAYS..] else { panic!() };
    let strayed = last.seconds - first.seconds - 300.0 * (EPOCHS_IN_30_DAYS - 1) as f64;
    assert!((1.0..104.0).contains(&strayed.abs()), "{strayed} s");
}

#[test]
fn through_loss_and_collisions_the_last_week_is_as_good_as_one_without_drift() {
    let last_week = |seed, drift| {
        let rows = rows(
            &format!(
                "--topology grid:6x6 --loss 0.2 --routing broadcast --seed {seed} --drift {drift}"
            ),
            MONTH,
        );
        mean(&numbers(&rows[EPOCHS_IN_30_DAYS - 7 * 288..], "/values/n"))
    };
    // A run's rings last for days, so runs are independent and epochs are not.
    let losses: Vec<f64> = (0..6).map(|seed| last_week(seed, 0) - last_week(seed, 40)).collect();
    let squares: f64 = losses.iter().map(|loss| (loss - mean(&losses)).powi(2)).sum();
    // Student's t with 5 degrees of freedom stays below this 999 times in 1,000.
    assert!(mean(&losses) < 5.89 * (squares / 5.0 / 6.0).sqrt(), "{losses:?}");
    assert!(losses.iter().all(|&loss| loss < 36.0 / 10.0), "{losses:?}");
}

#[test]
fn clocks_far_worse_than_the_guards_allow_for_do_lose_motes() {
    let rows =
        rows("--topology line:10 --mac ideal --routing broadcast --drift 500 --epochs 100", MONTH);
    assert!(mean(&numbers(&rows, "/values/n")) < 9.0);
}

#[test]
fn the_tags_of_epochs_rings_and_queries_wrap() {
    let deep_and_long =
        rows("--topology line:270 --epochs 270", "SELECT COUNT(*) AS n EPOCH DURATION 5 min");
    assert_eq!(numbers(&deep_and_long, "/values/n"), [270.0; 270]);
    let many = rows("--topology line:4", &"SELECT COUNT(*) AS n ONCE;".repeat(270));
    assert_eq!(numbers(&many, "/values/n"), [4.0; 270]);
}

#[test]
fn a_mote_that_was_off_for_hours_finds_the_time_again() {
    for seed in 0..10 {
        let options = format!(
            "--topology line:4 --seed {seed} --epochs 110 --event 2:kill:4 --event 100:revive:4"
        );
        assert_eq!(numbers(&rows(&options, MONTH), "/values/n")[103..], [4.0; 7], "seed {seed}");
    }
}
