//! Selections and GROUP BY over many hops, and what happens when they outgrow a frame or a mote.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::harness::{Folder, assert_share, having, mean, numbers, rows};

fn ids(rows: &[Value]) -> Vec<u32> {
    numbers(rows, "/values/nodeid").into_iter().map(|id| id as u32).collect()
}

fn is_true(row: &Value) -> bool {
    row["values"] == row["truth"] && row["bounds"] == serde_json::json!({})
}

#[test]
fn each_row_crosses_a_deep_network_once_in_frames_that_keep_their_limit() {
    let folder = Folder::new();
    let options = "--topology grid:20x20 --root 1 --mac ideal --frame-bytes 48 --capture air.pcap";
    let rows = folder
        .rows(options, "select s.nodeid AS nodeid, s.light, temp / 3 from sensors as s FOR 2");
    assert!((0..2).all(|epoch| ids(&having(&rows, "epoch", epoch)) == Vec::from_iter(1..=400)));
    assert!(
        rows.iter().all(|row| is_true(row)
            && row["motes"]["heard"] == 400
            && row.get("partial").is_none())
    );
    assert!(folder.capture("air.pcap").iter().all(|frame| frame.bytes.len() <= 48));
}

#[test]
fn with_loss_the_rows_are_those_of_the_motes_that_got_through() {
    let rows = rows(
        "--topology grid:10x10 --loss 0.3 --routing broadcast",
        "SELECT nodeid, light, temp EPOCH DURATION 30s FOR 30",
    );
    for epoch in (0..30).map(|epoch| having(&rows, "epoch", epoch)) {
        assert!(ids(&epoch).is_sorted_by(|a, b| a < b) && epoch.iter().all(is_true));
        assert_eq!(epoch[0]["net"]["contributing"], epoch.len());
    }
    assert!((2500..3000).contains(&rows.len()), "{}", rows.len());
}

#[test]
fn a_star_gives_every_attribute_and_ids_may_lie_far_apart() {
    let output = Folder::new().run("--mac ideal --loss 0", "SELECT * ONCE").success();
    let header =
        "nodeid,depth,parent,x,y,temp,humidity,light,voltage,accel_x,accel_y,mag_x,mag_y,noise";
    assert!(
        output.lines().count() == 65 && output.lines().next().unwrap().ends_with(header),
        "{output}"
    );

    let scattered = [7, 70_000, 123_456_789, 4_294_967_294];
    let file: String = scattered.iter().zip(0..).map(|(id, x)| format!("{id},{x},0\n")).collect();
    let folder = Folder::new().with("site.csv", format!("nodeid,x,y\n{file}"));
    assert_eq!(
        ids(&folder.rows("--positions site.csv --mac ideal", "SELECT nodeid, light ONCE")),
        scattered
    );
}

#[test]
fn rows_that_no_mote_has_room_for_are_warned_of_and_get_their_turn() {
    let options = "--topology grid:30x30 --mac ideal --format jsonl --truth";
    let run = Folder::new().run(options, "SELECT nodeid, light, temp FOR 3");
    assert!(
        run.stderr.starts_with("warning: query 1, epoch 0: rows are missing"),
        "{}",
        run.stderr
    );
    let rows = run.rows();
    assert!(rows.iter().all(|row| is_true(row) && row["partial"] == true));
    assert_eq!(BTreeSet::from_iter(ids(&rows)).len(), 900);

    let few = Folder::new().run(options, "SELECT nodeid, light, temp WHERE nodeid % 100 = 0 FOR 3");
    assert_eq!(
        (few.stderr.clone(), ids(&few.rows())),
        (String::new(), Vec::from_iter((1..=9).map(|id| 100 * id)).repeat(3))
    );
}

#[test]
fn more_groups_than_a_frame_holds_take_more_frames() {
    let sql = "SELECT x, y / 20, MIN(temp), MAX(light) GROUP BY x, y / 20 HAVING x > 0 ONCE";
    let rows = rows("--topology grid:30x30 --mac ideal --frame-bytes 48", sql);
    assert!(rows.len() == 29 * 2 && rows.iter().all(is_true));
    assert!(numbers(&rows, "/values/x").is_sorted());
}

#[test]
fn more_groups_than_a_mote_holds_are_warned_of_and_the_others_are_right() {
    let sql = "SELECT light, MAX(temp) GROUP BY light ONCE";
    let run = Folder::new().run("--topology grid:30x30 --mac ideal --format jsonl --truth", sql);
    assert!(run.stderr.contains("groups are missing, since a mote holds only"), "{}", run.stderr);
    let rows = run.rows();
    assert!(rows.len() > 100 && rows.iter().all(|row| is_true(row) && row["partial"] == true));
}

#[test]
fn a_few_groups_of_many_motes_are_estimated_in_one_frame() {
    let sql = "SELECT x / 10 AS strip, COUNT(*) AS n GROUP BY strip EPOCH DURATION 30s FOR 120";
    let options = "--topology grid:30x30 --mac ideal --routing broadcast";
    let counts = rows(options, sql);
    assert!(mean(&numbers(&counts[3..], "/net/frames")) < 1.05 * 900.0);
    let means = rows(options, &sql.replace("COUNT(*)", "AVG(temp)"));
    for rows in [counts, means] {
        let [low, high, truth] =
            ["/bounds/n/0", "/bounds/n/1", "/truth/n"].map(|at| numbers(&rows, at));
        let held = (0..rows.len()).filter(|&row| low[row] <= truth[row] && truth[row] <= high[row]);
        assert_share(held.count() as f64, 3.0 * 120.0, 0.95);
    }
}

#[test]
fn arithmetic_over_estimates_has_an_interval_that_holds() {
    let sql = "SELECT 100.0 * COUNT(temp > 22) / COUNT(DISTINCT nodeid) - MAX(x) AS v FOR 100";
    let rows = rows("--topology grid:40x40 --mac ideal", sql);
    let [low, high, truth] =
        ["/bounds/v/0", "/bounds/v/1", "/truth/v"].map(|at| numbers(&rows, at));
    assert!(
        (0..100).filter(|&row| low[row] <= truth[row] && truth[row] <= high[row]).count() >= 95
    );
}

#[test]
fn tinydbs_own_queries_run_on_the_built_in_deployment() {
    for sql in [
        "select nodeid, light where light > 400",
        "SELECT nodeid, light, temp FROM sensors SAMPLE PERIOD 1024",
        "SELECT AVERAGE(light), CNT(*), MINIMUM(accel_x), MAXIMUM(mag_y) FROM sensors // all four",
        "SELECT nodeid / 10, AVG(light) FROM sensors GROUP BY nodeid / 10 EPOCH DURATION 1024",
        "SELECT light >> 7, MAX(noise) FROM sensors GROUP BY light >> 7 HAVING MAX(noise) > 9",
        "SELECT temp FROM sensors WHERE temp > 22 TRIGGER ACTION SetSnd(512) EPOCH DURATION 512",
        "SELECT nodeid, winavg(2, 1, light) FROM sensors GROUP BY nodeid",
    ] {
        let rows = rows("--epochs 2 --loss 0 --mac ideal", sql);
        assert!(!having(&rows, "epoch", 1).is_empty(), "{sql}");
    }
}

#[test]
fn a_quotient_is_null_while_its_divisor_may_be_zero() {
    let sql = "SELECT 1.0 / SUM(nodeid % 2 * 2 * x - x) AS v WHERE TRUE AND (x >= 0) = 1 FOR 100";
    let rows = rows("--topology grid:21x20 --mac ideal --frame-bytes 48", sql);
    // Three standard errors from zero are passed in one epoch of 370.
    assert!(rows.iter().filter(|row| !row["values"]["v"].is_null()).count() <= 3);
}
