//! The `broadcast` engine on whole networks: floods, rings, faults, and what it all costs.

use crate::harness::{Folder, assert_share, mean, numbers, rows};

const COUNT: &str = "SELECT COUNT(*) AS n EPOCH DURATION 10s";

fn counts(options: &str) -> Vec<f64> {
    numbers(&rows(&format!("--routing broadcast {options}"), COUNT), "/values/n")
}

#[test]
fn without_loss_or_collisions_rings_are_hop_counts() {
    let rings = |options| Folder::new().run(&format!("--mac ideal {options}"), ".rings").success();
    assert_eq!(
        rings("--topology grid:5x5"),
        "ring,motes,ids\n0,1,13\n1,8,7-9 12 14 17-19\n2,16,1-6 10-11 15-16 20-25\n"
    );
    assert_eq!(
        rings("--topology line:6 --range 2 --event 0:kill:4,5"),
        "ring,motes,ids\n0,1,1\n1,2,2-3\nnone,1,6\n"
    );
}

#[test]
fn a_deep_network_gets_a_longer_epoch_and_is_heard_in_full() {
    let rows = rows("--topology line:300", "SELECT COUNT(*) AS n, MAX(depth) AS depth FOR 2");
    assert_eq!(
        (numbers(&rows, "/values/n"), numbers(&rows, "/values/depth")),
        (vec![300.0; 2], vec![299.0; 2])
    );
    assert!(numbers(&rows, "/elapsed_ms")[0] > 1024.0);
}

#[test]
fn the_shortest_epoch_that_a_refusal_names_works() {
    let (folder, options) = (Folder::new(), "--topology grid:15x15 --mac ideal");
    let refusal = folder.run(options, "SELECT COUNT(*) EPOCH DURATION 50ms");
    refusal.assert_fails(1, "too short");
    let shortest = refusal.stderr.lines().next().unwrap().rsplit(' ').next().unwrap();
    let rows =
        folder.rows(options, &format!("SELECT COUNT(*) AS n EPOCH DURATION {shortest} FOR 5"));
    assert_eq!(numbers(&rows, "/values/n"), [225.0; 5]);
}

#[test]
fn every_frame_is_counted_and_captured_and_fits() {
    let folder = Folder::new();
    let options =
        "--topology grid:10x10 --loss 0.3 --frame-bytes 40 --capture air.pcap --event 2:reboot:7";
    let rows =
        folder.rows(options, "SELECT AVG(temp), MEDIAN(light) FOR 8; SELECT MIN(temp) FOR 3");
    let frames = folder.capture("air.pcap");
    assert_eq!(numbers(&rows, "/net/frames").iter().sum::<f64>(), frames.len() as f64);
    assert_eq!(
        numbers(&rows, "/net/bytes").iter().sum::<f64>(),
        frames.iter().map(|frame| frame.bytes.len() as f64).sum::<f64>()
    );
    assert!(
        frames.iter().all(|frame| frame.bytes.len() <= 40)
            && frames.is_sorted_by_key(|frame| frame.seconds)
    );
}

#[test]
fn a_settled_mote_sends_once_outermost_first_and_mostly_sleeps() {
    let folder = Folder::new();
    let rows = folder.rows(
        "--topology grid:7x7 --routing broadcast --mac ideal --epochs 32 --capture air.pcap",
        COUNT,
    );
    // Early on, a mote with one upstream neighbour checks that link.
    assert_eq!(numbers(&rows, "/net/frames")[8..], [49.0; 24]);
    let frames = folder.capture("air.pcap");
    let last_epoch = &frames[frames.len() - 49..];
    assert!(
        last_epoch.iter().all(|frame| frame.is_report())
            && last_epoch.iter().rev().is_sorted_by_key(|frame| frame.bytes[3])
    );
    // At 19.6 mW: between one and three slots of 68 ms, and the windows for stops and replies.
    assert!((1300.0..5000.0).contains(&(mean(&numbers(&rows[28..], "/net/energy_uj")) / 49.0)));
}

#[test]
fn a_survey_that_seldom_hears_the_far_motes_is_repeated() {
    // In a corridor, collisions cut most epochs short. One survey misses the far end for a seed in ten.
    let folder = Folder::new();
    let finds_the_end = |seed: &u32| {
        let options = format!("--topology grid:30x2 --root 30 --seed {seed}");
        folder.run(&options, "EXPLAIN SELECT COUNT(*)").success().contains("depth of 29,")
    };
    let found = (0..100).filter(finds_the_end).count();
    assert!(found >= 96, "{found}");
}

#[test]
fn a_long_query_crosses_lossy_air_in_fragments() {
    let folder = Folder::new();
    let others: Vec<_> = (1..=50).map(|mote| format!("nodeid <> {}", 2 * mote)).collect();
    let sql = format!("SELECT COUNT(*) AS n WHERE {} FOR 40; .rings", others.join(" AND "));
    let rows =
        folder.rows("--topology grid:10x10 --loss 0.2 --frame-bytes 28 --capture air.pcap", &sql);
    // All 50 get through in about one epoch of eight.
    assert_eq!(numbers(&rows[..40], "/values/n").into_iter().fold(0.0, f64::max), 50.0);
    assert!(rows[40..].iter().all(|ring| ring["ring"] != "none"));
    assert!(
        folder.capture("air.pcap").iter().filter(|frame| frame.is_fragment()).count() > 100 * 15
    );
}

#[test]
fn motes_that_missed_the_flood_learn_it_from_a_neighbour() {
    assert_eq!(
        counts("--topology line:5 --epochs 6 --event 0:kill:4 --event 2:revive:4"),
        [3.0, 3.0, 3.0, 5.0, 5.0, 5.0]
    );
}

#[test]
fn a_revived_mote_resumes_and_a_rebooted_one_relearns_its_ring() {
    let rows = rows("--topology line:5 --epochs 4 --event 1:kill:3,5 --event 3:revive:3", COUNT);
    assert_eq!(numbers(&rows, "/values/n"), [5.0, 2.0, 2.0, 4.0]);
    assert_eq!(numbers(&rows, "/net/live"), [5.0, 3.0, 3.0, 4.0]);
    assert_eq!(
        counts("--topology line:5 --epochs 5 --event 1:reboot:3"),
        [5.0, 2.0, 5.0, 5.0, 5.0]
    );
}

#[test]
fn motes_that_rejoined_too_far_out_move_back_in() {
    for (events, whole_by) in [
        ("--event 3:reboot:3,4", 10),
        ("--event 3:reboot:3,4,5,6", 15),
        // Motes that were looking for a way come back a ring an epoch.
        ("--event 3:kill:2 --event 40:revive:2", 40 + 7),
        // Two epochs for each of 7 rings, and 10 for a mote whose trial had ended to notice.
        ("--event 3:kill:1 --event 150:revive:1", 150 + 2 * 7 + 10),
    ] {
        let counts = numbers(
            &rows(&format!("--topology line:8 --routing broadcast --epochs 250 {events}"), COUNT),
            "/net/contributing",
        );
        assert!(counts[whole_by..].iter().all(|&count| count == 8.0), "{events}: {counts:?}");
    }
}

#[test]
fn a_survey_that_found_the_root_dead_is_taken_again() {
    let rows = rows(
        "--topology line:40 --event 0:kill:1 --event 1:revive:1",
        "SELECT COUNT(*) FOR 2; SELECT COUNT(*) AS n ONCE",
    );
    assert_eq!(numbers(&rows[2..], "/values/n"), [40.0]);
}

#[test]
fn the_station_hands_a_rebooted_root_the_query_again() {
    let run = Folder::new().run("--topology line:3 --epochs 4 --event 1:reboot:1", COUNT);
    assert!(run.stderr.contains("the root gave no answer in epoch 1"));
    assert_eq!(
        run.success(),
        "query,epoch,elapsed_ms,n\n1,0,10000,3\n1,1,20000,\n1,2,30000,3\n1,3,40000,3\n"
    );
}

#[test]
fn motes_whose_way_in_has_died_find_another() {
    // Mote 4 can only reach the root through 2, or the long way round through 5 and 3.
    let links = [(1, 2), (2, 4), (1, 3), (3, 6), (6, 5), (5, 4)]
        .map(|(a, b)| format!("{a},{b},1\n{b},{a},1\n"));
    let folder = Folder::new().with("links.csv", "src,dst,pdr\n".to_owned() + &links.concat());
    let counts =
        numbers(&folder.rows("--links links.csv --epochs 45 --event 1:kill:2", COUNT), "/values/n");
    assert_eq!((counts[0], counts[2], &counts[36..]), (6.0, 4.0, &[5.0; 9][..]));
}

#[test]
fn queries_that_each_fill_a_motes_memory_can_follow_one_another() {
    let large = "SELECT COUNT(*) AS n, MEDIAN(light), MEDIAN(temp), MEDIAN(x), MEDIAN(y) ONCE;";
    assert_eq!(
        numbers(
            &rows("--topology grid:12x12 --mac ideal --frame-bytes 255", &large.repeat(3)),
            "/values/n"
        ),
        [144.0; 3]
    );
}

#[test]
fn links_and_motes_fail_as_often_as_asked() {
    for (options, chance) in [("--loss 0.3", 0.7), ("--node-loss 0.2", 0.8), ("--loss mica", 0.95)]
    {
        let counts = counts(&format!("--topology line:2 --epochs 2000 {options}"));
        assert_share((mean(&counts) - 1.0) * 2000.0, 2000.0, chance);
    }
}

#[test]
fn links_are_directed() {
    let folder = Folder::new().with("links.csv", "src,dst,pdr\n1,2,1\n2,1,1\n1,3,1\n4,1,1\n");
    let run = folder.run("--links links.csv --format jsonl", "SELECT SUM(nodeid) AS ids ONCE");
    assert!(run.stderr.contains("2 of the 4 motes cannot reach the root"));
    assert_eq!(numbers(&run.rows(), "/values/ids"), [3.0]);
}

#[test]
fn one_seed_gives_the_same_bytes() {
    let run = |seed| {
        let folder = Folder::new();
        let options = format!(
            "--topology random:80:9x9 --loss mica --node-loss 0.1 --capture air.pcap --stats --seed {seed}"
        );
        let rows = folder.run(&options, "SELECT AVG(temp), MEDIAN(light) FOR 5").success();
        (rows, std::fs::read(folder.path().join("air.pcap")).unwrap())
    };
    assert!(run(1) == run(1) && run(1).0 != run(2).0);
}
