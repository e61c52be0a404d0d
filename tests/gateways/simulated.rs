//! Several roots in the simulator.

use serde_json::Value;

use crate::harness::{Folder, assert_only_reports, mean, numbers, rows};

const COUNT: &str = "SELECT COUNT(*) AS n";

#[test]
fn every_kind_of_plan_answers_through_four_roots_as_through_one() {
    let folder = Folder::new();
    for (options, sql) in [
        ("", "SELECT COUNT(*), SUM(light), AVG(temp), MEDIAN(humidity), MIN(noise), MAX(noise)"),
        ("--frame-bytes 28", "SELECT SUM(light), SUM(noise), STDDEV(temp), COUNT(DISTINCT light)"),
        ("", "SELECT x, COUNT(*), MAX(temp) GROUP BY x"),
        ("", "SELECT light, COUNT(*), SUM(noise) GROUP BY light"),
        ("", "SELECT nodeid, temp WHERE x < 3"),
        ("", "SELECT nodeid, temp, humidity, light, voltage, noise"),
        ("", "SELECT SUM(light) ERROR WITHIN 10%"),
        ("--routing rings --synopsis fm:20", "SELECT COUNT(*), SUM(light)"),
        ("--routing rings2 --synopsis two-phase:10:100", "SELECT COUNT(*)"),
        ("--routing adaptive-rings --synopsis sample:8", "SELECT MEDIAN(light)"),
    ] {
        let (select, tolerance) = sql.split_at(sql.find("ERROR").unwrap_or(sql.len()));
        let sql = format!("{select} EPOCH DURATION 1 min {tolerance}");
        let answers = |roots: &str| {
            let options = format!("--topology grid:15x15 --mac ideal --epochs 3 {options} {roots}");
            let mut rows = folder.rows(&options, &sql);
            for row in &mut rows {
                row["net"] = row["net"]["contributing"].take();
            }
            rows
        };
        // Two of them hear each other.
        let several = answers("--root 1,2 --root 113 --root 225");
        assert!(several.len() >= 3 && several == answers("--root 113"), "{sql}");
    }
}

#[test]
fn through_loss_the_count_is_of_the_motes_that_reached_any_root() {
    for sql in [COUNT, "SELECT COUNT(*) AS n GROUP BY x < 0"] {
        let rows = rows("--root 1,8,29,30 --loss 0.4 --epochs 200", sql);
        let counts = numbers(&rows, "/values/n");
        assert_eq!(counts, numbers(&rows, "/net/contributing"));
        assert!(counts.iter().any(|&count| count < 60.0) && mean(&counts) > 32.0, "{counts:?}");
    }
}

#[test]
fn losing_a_root_loses_only_the_motes_that_no_other_reaches() {
    // A line from root 1 to root 12, and mote 13 behind root 1.
    let pairs = (1..12).map(|mote| (mote, mote + 1)).chain([(1, 13)]);
    let links: String = pairs.map(|(a, b)| format!("{a},{b},1\n{b},{a},1\n")).collect();
    let folder = Folder::new().with("links.csv", format!("src,dst,pdr\n{links}"));
    for seed in 0..10 {
        let options = format!(
            "--links links.csv --root 1,12 --mac ideal --seed {seed} --event 10:kill:1 --event 100:reboot:1"
        );
        let rows = folder.rows(&options, "SELECT COUNT(*) AS n, SUM(nodeid) AS ids FOR 150");
        let (counts, ids) = (numbers(&rows, "/values/n"), numbers(&rows, "/values/ids"));
        assert_eq!(counts, numbers(&rows, "/net/contributing"));
        assert_eq!((&ids[..10], &ids[60..100]), (&[91.0; 10][..], &[77.0; 40][..]), "{seed}");
        assert!(counts[10..].iter().all(|&count| count >= 6.0), "root 12 keeps its own");
        assert_eq!(ids[140..], [91.0; 10], "{seed}");
    }
}

#[test]
fn a_query_after_roots_were_lost_has_slots_for_the_longer_ways() {
    let options = "--topology grid:30x2 --root 1,8,15,22,30 --event 2:kill:1,8,15,22";
    let rows = rows(options, &format!("{COUNT} FOR 5; {COUNT} FOR 60"));
    assert!(numbers(&rows, "/values/n")[5..].contains(&56.0), "all that live are in some row");

    let plan =
        Folder::new().run("--topology line:21 --root 1,21", "EXPLAIN SELECT MAX(x)").success();
    assert!(plan.contains("depth of 20,") && plan.contains("ring 10 is the outermost"), "{plan}");
}

#[test]
fn roots_stay_in_step_for_thousands_of_epochs_short_or_long() {
    for (period, seed) in ["1s", "5 min", "1h"].into_iter().zip(0..) {
        let options = format!(
            "--topology line:9 --root 1,9 --mac ideal --routing broadcast --drift 40 --seed {seed}"
        );
        let sql = format!("{COUNT} EPOCH DURATION {period} FOR 3000");
        let rows = rows(&format!("{options} --event 2900:kill:9"), &sql);
        let counts = numbers(&rows, "/values/n");
        assert_eq!(counts[..2900], [9.0; 2900], "{period}");
        assert_only_reports(&rows[1..2900], 9);
        assert_eq!(counts[2950..], [8.0; 50], "the motes of one root can still follow the other");
    }
}

#[test]
fn roots_do_not_drown_each_other_out() {
    let folder = Folder::new().with_key("site.key");
    // They are hidden from each other in the line, and not in the room.
    for layout in ["line:3 --root 1,3", "random:3:1x1 --root 1,3 --key-file site.key"] {
        let options = format!("--topology {layout} --mac csma");
        let floods = folder.rows(&options, &format!("{COUNT} ONCE;").repeat(30));
        assert_eq!(numbers(&floods, "/values/n"), [3.0; 30], "{layout}");
        let epochs = folder.rows(&options, &format!("{COUNT} FOR 300"));
        assert_eq!(numbers(&epochs, "/values/n"), [3.0; 300], "{layout}");
    }
}

#[test]
fn a_root_that_was_away_gets_the_queries_and_the_stops_that_it_missed() {
    let script =
        "START SELECT MAX(temp) EPOCH DURATION 2s; SELECT MIN(temp) EPOCH DURATION 2s FOR 5;
                  STOP QUERY 1; SELECT COUNT(*) AS n EPOCH DURATION 2s FOR 60";
    let options = "--topology line:6 --root 1,6 --mac ideal --event 3:kill:6 --event 25:revive:6";
    let rows = rows(options, script);
    let last = &rows[rows.len() - 10..];
    assert_eq!(numbers(last, "/values/n"), [6.0; 10]);
    assert_eq!(numbers(last, "/net/frames"), [6.0; 10], "no mote runs the first query");
}

#[test]
fn roots_neither_fail_by_chance_nor_run_down_and_none_is_cut_off() {
    let folder = Folder::new();
    let last = |rows: Vec<Value>| rows.last().unwrap()["values"]["n"].clone();
    for options in ["--node-loss 1", "--battery 0.001J"] {
        let options = format!("--topology line:7 --root 1,4,7 --epochs 5 {options}");
        assert_eq!(last(folder.rows(&options, COUNT)), 3, "{options}");
    }
    let apart =
        |roots| folder.run(&format!("--topology line:3 --range 0.5 --root {roots}"), ".attributes");
    assert!(apart("1,3").stderr.contains("1 of the 3 motes cannot reach a root"));
    assert_eq!(apart("1,2,3").stderr, "");
}

#[test]
fn routings_that_lead_to_one_root_are_refused_and_so_are_unknown_roots() {
    let run = |options: &str| Folder::new().run(options, "SELECT COUNT(*) ONCE");
    for routing in ["tag", "tag2", "tag-ack", "list", "flood", "forward-new", "leaderless"] {
        run(&format!("--root 1,2 --routing {routing}")).assert_fails(2, "leads to one root");
    }
    run("--root 1,2 --routing rings --synopsis qdigest:8").assert_fails(1, "once for each path");
    run("--root 1,65").assert_fails(1, "--root: there is no mote 65");
    run("--root 1,x").assert_fails(2, "`x` is not a mote id");
    assert_eq!(run("--root 5,5 --routing tag").success(), run("--root 5 --routing tag").success());
}

#[test]
#[cfg(unix)]
#[ignore = "needs QEMU, and `mote-target/build qemu`"]
fn firmware_shares_ring_0_with_the_very_frames_of_simulated_motes() {
    let firmware = std::fs::read(crate::firmware::firmware()).unwrap();
    let folder = Folder::new().with("qemu.elf", firmware).with_key("site.key");
    let run = |how: &str| {
        let site = "--topology line:3 --root 1,3 --key-file site.key --event 10:reboot:3";
        let sql = format!("{COUNT} EPOCH DURATION 1h FOR 20");
        let rows =
            folder.rows(&format!("{site} --mote-memory 1600 --capture air.pcap {how}"), &sql);
        (rows, std::fs::read(folder.path().join("air.pcap")).unwrap())
    };
    let emulated = run("--emulate qemu.elf");
    assert!(emulated == run("") && numbers(&emulated.0, "/values/n")[12..] == [3.0; 8]);
}
