//! ERROR WITHIN, LIFETIME and EXPLAIN.

use serde_json::Value;

use crate::harness::{Folder, assert_share, mean, numbers, per_mote, rows};

const LARGE: &str = "--topology grid:40x40 --mac ideal --frame-bytes 48 --routing broadcast";

/// How far the intervals of `v` reach on average, as a share of it; and how many hold the truth.
fn reach_and_hits(rows: &[Value]) -> (f64, f64) {
    let [low, high, truth] = ["/bounds/v/0", "/bounds/v/1", "/truth/v"].map(|at| numbers(rows, at));
    let hits = (0..rows.len()).filter(|&row| low[row] <= truth[row] && truth[row] <= high[row]);
    ((mean(&high) - mean(&low)) / 2.0 / mean(&truth), hits.count() as f64)
}

#[test]
fn a_tolerance_is_met_without_much_to_spare_and_a_looser_one_costs_less() {
    for (aggregate, percents) in [
        ("SUM(light)", [30.0, 10.0]),
        ("COUNT(*)", [30.0, 13.0]),
        ("AVG(temp)", [4.0, 1.5]),
        ("MEDIAN(light)", [30.0, 15.0]),
    ] {
        let bytes = percents.map(|percent| {
            let rows = rows(
                LARGE,
                &format!(
                    "SELECT {aggregate} AS v ERROR WITHIN {percent}% EPOCH DURATION 1 min FOR 40"
                ),
            );
            let (reach, hits) = reach_and_hits(&rows);
            assert!(
                (0.6 * percent..=percent).contains(&(100.0 * reach)),
                "{aggregate}: {reach} for {percent}%"
            );
            assert_share(hits, 40.0, 0.95);
            per_mote(&rows[1..], "bytes")
        });
        assert!(bytes[0] < 0.8 * bytes[1], "{aggregate}: {bytes:?}");
    }
}

#[test]
fn no_tolerance_is_exact_however_many_frames_that_takes() {
    for (options, columns) in [
        (LARGE, "COUNT(*), COUNT(DISTINCT nodeid % 7), MAX(nodeid)"),
        ("--topology grid:20x20 --mac ideal", "AVG(temp), MEDIAN(temp), SUM(light)"),
    ] {
        let row = &rows(options, &format!("SELECT {columns} ERROR WITHIN 0% ONCE"))[0];
        assert!(row["values"] == row["truth"] && row["bounds"] == serde_json::json!({}), "{row}");
    }
}

#[test]
fn what_cannot_be_met_is_refused_with_the_best_that_can() {
    let run = |percent: &str| {
        Folder::new().run(LARGE, &format!("SELECT SUM(light) ERROR WITHIN {percent} ONCE"))
    };
    let refusal = run("1%");
    refusal.assert_fails(1, "an error within 1% cannot be met");
    let best =
        refusal.stderr.split("the best that can is ").nth(1).unwrap().split(',').next().unwrap();
    run(best).success();
    run(&format!("{}%", best.trim_end_matches('%').parse::<f64>().unwrap() - 0.2))
        .assert_fails(1, "cannot be met");
}

#[test]
fn batteries_last_the_lifetime_and_not_twice_that() {
    for (network, joules, days) in [
        ("--topology grid:5x5 --loss 0.1", 30, 2),
        ("--topology grid:5x5 --mac ideal --seed 1", 30, 3),
        ("--topology line:6 --radio mica2 --frame-bytes 48", 100, 1),
        ("--seed 2", 60, 10),
    ] {
        let sql =
            format!("SELECT AVG(temp), MAX(humidity) LIFETIME {days} days FOR {} days", 2 * days);
        let run = Folder::new().run(
            &format!("{network} --routing broadcast --battery {joules}J --format jsonl --stats"),
            &sql,
        );
        assert!(run.stderr.contains("the first battery is empty"), "{network}");
        let rows = run.rows();
        let live = numbers(&rows, "/net/live");
        assert_eq!(live[live.len() / 2], live[0], "{network}");
        assert!(live[live.len() - 1] < live[0] / 2.0, "{network}: {:?}", live.last());
    }
}

#[test]
fn explain_gives_the_choice_and_its_costs_and_analyze_measures_them() {
    let lines = |mode: &str| {
        let sql = format!(
            "{mode} SELECT AVG(temp) AS t WHERE humidity > 5 AND light > 9 EPOCH DURATION 30s"
        );
        Folder::new()
            .run("--topology grid:15x15 --mac ideal --routing broadcast --format jsonl", &sql)
            .rows()
    };
    let (plain, analyzed) = (lines("EXPLAIN"), lines("EXPLAIN ANALYZE"));
    let cell = |aspect: &str, column: &str| {
        let line = analyzed.iter().find(|line| line["aspect"] == aspect);
        line.unwrap_or_else(|| panic!("no {aspect}"))[column].as_str().unwrap().to_owned()
    };
    assert!(
        plain
            .iter()
            .filter(|line| line["aspect"] != "epoch" && line["aspect"] != "memory")
            .all(|line| analyzed.iter().any(|other| other["plan"] == line["plan"]))
    );
    assert!(cell("choice", "plan").starts_with("synopses, in up to 1 frame"));
    assert!(cell("not chosen", "plan").contains("ERROR WITHIN 0% chooses it"));
    assert!(cell("where", "plan").starts_with("light > 9"));
    assert!(
        cell("t", "measured").contains("of 120 held it")
            && cell("frames", "measured").starts_with("1.0")
    );
    let first_number =
        |text: String| text.split(' ').find_map(|word| word.parse::<f64>().ok()).unwrap();
    for aspect in ["energy", "battery"] {
        let ratio = first_number(cell(aspect, "measured")) / first_number(cell(aspect, "plan"));
        assert!((0.75..1.3).contains(&ratio), "{aspect}: {ratio}");
    }
}
