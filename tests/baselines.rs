//! The routings of the papers, on networks where theory says what they must do.

use serde_json::Value;

use crate::harness::{Folder, assert_share, mean, numbers, rows};

const ROUTINGS: [&str; 11] = [
    "tag",
    "tag2",
    "tag-ack",
    "list",
    "rings",
    "rings2",
    "adaptive-rings",
    "adaptive-rings:strict",
    "flood",
    "leaderless",
    "forward-new",
];

const COUNT: &str = "SELECT COUNT(*) AS n EPOCH DURATION 30s";

/// The root, two motes that reach it half the time, and one behind both that always reaches them.
fn diamond() -> Folder {
    Folder::new().with(
        "links.csv",
        "src,dst,pdr\n1,2,1\n1,3,1\n2,1,0.5\n3,1,0.5\n2,4,1\n3,4,1\n4,2,1\n4,3,1\n",
    )
}

fn share(rows: &[Value]) -> f64 {
    mean(&numbers(rows, "/net/contributing")) / mean(&numbers(rows, "/net/live"))
}

#[test]
fn without_loss_each_routing_gives_the_truth_query_after_query() {
    let script = "SELECT COUNT(*) AS n, MAX(light) WHERE nodeid % 3 > 0 FOR 20; SELECT SUM(nodeid), MEDIAN(x) EPOCH DURATION 1h FOR 3";
    for routing in ROUTINGS {
        let rows = rows(&format!("--topology grid:6x4 --mac ideal --routing {routing}"), script);
        assert_eq!(rows.len(), 23);
        for row in rows {
            assert_eq!(
                (&row["values"], &row["net"]["contributing"]),
                (&row["truth"], &24.into()),
                "{routing}: {row}"
            );
        }
    }
}

/// An exact count is the one check of `contributing` that does not come from the simulator.
#[test]
fn the_motes_said_to_contribute_are_those_counted() {
    for routing in ROUTINGS.into_iter().filter(|&routing| routing != "tag2") {
        for mac in ["ideal", "csma"] {
            let options = format!(
                "--topology grid:9x9 --loss 0.5 --node-loss 0.1 --frame-bytes 28 --epochs 25 --mac {mac} --routing {routing}"
            );
            let rows = rows(&options, COUNT);
            assert_eq!(
                numbers(&rows, "/values/n"),
                numbers(&rows, "/net/contributing"),
                "{options}"
            );
            assert!(share(&rows) < 0.95 && share(&rows) > 0.02, "{options}");
        }
    }
}

#[test]
fn so_they_are_when_clocks_drift_into_another_epoch() {
    let rows = rows(
        "--topology grid:7x7 --routing flood --drift 200",
        "SELECT COUNT(*) AS n EPOCH DURATION 1h FOR 20",
    );
    assert_eq!(numbers(&rows, "/values/n"), numbers(&rows, "/net/contributing"));
}

#[test]
fn the_mote_behind_two_weak_links_gets_through_as_often_as_it_should() {
    const EPOCHS: f64 = 1000.0;
    let through = |routing: &str| {
        let options =
            format!("--links links.csv --mac ideal --epochs {EPOCHS} --routing {routing}");
        numbers(
            &diamond().rows(&options, "SELECT COUNT(*) AS n WHERE nodeid = 4 EPOCH DURATION 30s"),
            "/values/n",
        )
    };
    let tries = |tries: i32| 1.0 - 0.5f64.powi(tries);
    // A flood has three rounds here, and the first takes the reading only as far as ring 1.
    for (routing, chance) in [
        ("tag", tries(1)),
        ("rings", tries(2)),
        ("list", tries(2)),
        ("rings2", tries(4)),
        ("flood", tries(4)),
        ("tag-ack", tries(6)),
    ] {
        assert_share(through(routing).iter().sum(), EPOCHS, chance);
    }
    let halves = through("tag2");
    for (count, chance) in [(0.0, 0.25), (0.5, 0.5), (1.0, 0.25)] {
        assert_share(halves.iter().filter(|&&n| n == count).count() as f64, EPOCHS, chance);
    }
}

#[test]
fn each_routing_sends_as_many_frames_as_it_should() {
    // 25 motes, 8 of them in ring 1 and none beyond ring 2.
    for (routing, frames) in [
        ("tag", 25),
        ("tag2", 25),
        ("rings", 25),
        ("rings2", 33),
        ("adaptive-rings", 33),
        ("tag-ack", 49),
        ("flood", 76),
    ] {
        let rows = rows(
            &format!("--topology grid:5x5 --mac ideal --epochs 30 --routing {routing}"),
            COUNT,
        );
        assert_eq!(rows[29]["net"]["frames"], frames, "{routing}");
    }
}

#[test]
fn the_acknowledged_tree_leaves_a_weak_link_and_a_dead_parent() {
    // Mote 4 hears the root well and is hardly heard by it. Motes 2 and 3 make good detours.
    let links = "src,dst,pdr\n1,2,1\n2,1,1\n1,3,1\n3,1,1\n1,4,1\n4,1,0.05\n2,4,1\n4,2,1\n3,4,0.8\n4,3,0.8\n";
    let options = "--links links.csv --mac ideal --routing tag-ack --event 30:kill:2 --epochs 60";
    let rows = Folder::new()
        .with("links.csv", links)
        .rows(options, "SELECT MAX(parent) AS p WHERE nodeid = 4 EPOCH DURATION 30s");
    assert_eq!(
        (numbers(&rows[20..30], "/values/p"), numbers(&rows[50..], "/values/p")),
        (vec![2.0; 10], vec![3.0; 10])
    );
}

#[test]
fn adaptive_rings_move_a_mote_that_nobody_inside_hears() {
    // Mote 3 hears the root, which does not hear it. It hears ring 3 more than its own ring.
    let mut links = "src,dst,pdr\n1,3,1\n5,3,1\n6,3,1\n7,3,1\n".to_owned();
    links.extend(
        [(1, 2), (2, 3), (2, 4), (4, 5), (4, 6), (4, 7)]
            .map(|(a, b)| format!("{a},{b},1\n{b},{a},1\n")),
    );
    let folder = Folder::new().with("links.csv", links + "4,3,1\n");
    let counted = |routing| {
        folder
            .rows(&format!("--links links.csv --mac ideal --epochs 50 --routing {routing}"), COUNT)
            [49]["values"]["n"]
            .clone()
    };
    assert_eq!([counted("rings2"), counted("adaptive-rings:strict")], [6, 7]);
}

#[test]
fn adaptive_rings_gain_in_a_crowd_and_do_not_fall_apart_on_a_grid() {
    let settled = |network: &str, routing: &str| {
        let options =
            format!("{network} --mac ideal --synopsis fm:20 --epochs 120 --routing {routing}");
        share(&rows(&options, "SELECT SUM(nodeid) EPOCH DURATION 30s")[60..])
    };
    let field = "--topology random:300:18x18 --loss mica";
    assert!(settled(field, "adaptive-rings") > settled(field, "adaptive-rings:strict") + 0.03);
    let grid = "--topology grid:11x11 --loss 0.3";
    assert!(settled(grid, "adaptive-rings") > settled(grid, "rings"));
}

#[test]
fn without_a_leader_every_mote_ends_with_the_answer() {
    let of = |options: &str| {
        rows(&format!("--topology line:12 --mac ideal --epochs 10 {options}"), COUNT)
    };
    // News from one end takes 11 rounds to reach the other, which then waits for 4 quiet ones.
    // The odd time-out puts neighbours out of step, which can add a round or save one.
    let rounds = numbers(&of("--routing leaderless:4:99 --synopsis extrema:100"), "/net/rounds");
    assert!((mean(&rounds) - 15.0).abs() <= 1.0, "{rounds:?}");
    for options in [
        "--routing leaderless --synopsis extrema:100",
        "--routing leaderless:8 --synopsis extrema:100 --loss 0.2 --range 2",
        "--routing leaderless:8:90:25 --synopsis extrema:100 --loss 0.2 --range 2",
        "--routing forward-new --synopsis kmv:4",
        "--routing forward-new --synopsis two-phase:4:5",
    ] {
        assert_eq!(numbers(&of(options)[5..], "/net/agreeing"), [12.0; 5], "{options}");
    }
    let hasty = of("--routing leaderless:1:50 --synopsis extrema:3");
    assert!(mean(&numbers(&hasty, "/net/agreeing")) < 10.0);
}

#[test]
fn forwarding_what_is_new_sends_each_item_once() {
    // Each of 6 motes passes on each of 6 hashes of 4 bytes, and the root then has them all.
    let row = &rows(
        "--topology line:6 --mac ideal --epochs 2 --routing forward-new --synopsis kmv:100",
        COUNT,
    )[1];
    let headers = 8 * row["net"]["frames"].as_u64().unwrap();
    assert_eq!(
        (&row["values"]["n"], &row["net"]["bytes"]),
        (&6.into(), &(headers + 4 * (36 + 6)).into())
    );
}

#[test]
fn the_first_phase_keeps_the_bins_from_filling() {
    // 400 motes would leave none of 40 bins empty. At the best load the error is 19%.
    for routing in ["auto", "forward-new"] {
        let options = format!(
            "--topology grid:20x20 --mac ideal --epochs 12 --synopsis two-phase:32:40 --routing {routing}"
        );
        let counts = numbers(&rows(&options, COUNT), "/values/n");
        assert!(
            (mean(&counts) / 400.0 - 1.0).abs() < 4.0 * 0.2 / 12f64.sqrt(),
            "{routing}: {counts:?}"
        );
    }
}

#[test]
fn long_messages_go_in_frames_of_the_given_size() {
    let folder = Folder::new();
    let options = "--topology grid:5x5 --mac ideal --epochs 2 --frame-bytes 28 --capture air.pcap";
    let sql = "SELECT MEDIAN(nodeid * 1000) AS m, RANK(nodeid * 999, 8000)";
    for method in [
        "tag --synopsis qdigest:100",
        "tag-ack --synopsis qdigest:100",
        "auto --synopsis sample:25",
        "list",
    ] {
        let row = &folder.rows(&format!("{options} --routing {method}"), sql)[1];
        assert_eq!(row["values"], row["truth"], "{method}");
        assert!(
            row["net"]["frames"].as_u64() > Some(25)
                && folder.capture("air.pcap").iter().all(|frame| frame.bytes.len() <= 28)
        );
    }
}

#[test]
fn a_mote_that_reboots_rejoins_under_any_routing() {
    for routing in ROUTINGS {
        let options = format!(
            "--topology grid:5x5 --mac ideal --epochs 12 --event 2:reboot:1 --event 5:reboot:13 --routing {routing}"
        );
        assert_eq!(rows(&options, COUNT)[11]["values"]["n"], 25, "{routing}");
    }
}

#[test]
fn unsound_and_senseless_pairings_are_refused_with_the_reason() {
    for (options, column, status, cause) in [
        ("--synopsis qdigest:8 --routing rings", "MEDIAN(temp)", 1, "once for each path"),
        ("--synopsis qdigest:8", "MEDIAN(temp)", 1, "use --routing tag or tag-ack"),
        ("--synopsis qdigest:8 --routing tag2", "MEDIAN(temp)", 1, "cannot be split"),
        ("--synopsis fm:20 --routing list", "COUNT(*)", 1, "has no use for fm:20"),
        ("--synopsis fm:20", "MEDIAN(temp)", 1, "fm:20 cannot answer this MEDIAN"),
        ("--synopsis kmv:16", "SUM(temp)", 1, "it is for COUNT, RANK and RANGE_COUNT"),
        ("--synopsis sample:4", "SAMPLE(temp, 5)", 1, "a SAMPLE of more than 4"),
        ("--synopsis extrema:10000 --frame-bytes 28", "COUNT(*)", 1, "the limit is 255"),
        ("--synopsis fm:0", "COUNT(*)", 2, "M must be a whole number from 1 to 1024"),
        ("--synopsis hll", "COUNT(*)", 2, "expected auto, fm:M"),
        ("--routing tree", "COUNT(*)", 2, "expected auto, reliable, broadcast, tag"),
    ] {
        Folder::new().run(options, &format!("SELECT {column} ONCE")).assert_fails(status, cause);
    }
}
