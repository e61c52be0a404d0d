//! Where answers are exact, what that costs, and what a mote's memory has to do with it.

use serde_json::{Value, json};

use crate::harness::{Folder, mean, numbers, per_mote, rows};

const LARGE: &str = "--topology grid:30x30 --loss 0.1";

/// The description of each of EXPLAIN's lines with this `aspect`.
fn explained(options: &str, select: &str, aspect: &str) -> Vec<String> {
    let run = Folder::new().run(&format!("--format jsonl {options}"), &format!("EXPLAIN {select}"));
    let lines = run.rows().into_iter().filter(|line| line["aspect"] == aspect);
    lines.map(|line| line["plan"].as_str().unwrap().to_owned()).collect()
}

fn is_true(row: &Value) -> bool {
    row["bounds"] == json!({}) && row["values"] == row["truth"]
}

#[test]
fn several_aggregates_and_80_groups_are_exact_on_900_motes() {
    let script =
        "SELECT COUNT(*), AVG(temp), MEDIAN(light), MAX(humidity) EPOCH DURATION 30s FOR 20;
                  SELECT nodeid % 80, STDDEV(temp) GROUP BY 1 EPOCH DURATION 30s FOR 20";
    let (totals, groups): (Vec<_>, Vec<_>) =
        rows(LARGE, script).into_iter().partition(|row| row["query"] == 1);
    assert_eq!((totals.len(), groups.len()), (20, 80 * 20));
    for rows in [totals, groups] {
        let mut whole = rows.iter().filter(|row| row["motes"]["missing"] == json!([]));
        assert!(whole.all(is_true) && per_mote(&rows, "contributing") >= 0.999);
        let settled = &rows[rows.len() / 2..];
        let duty = ["duty_percent", "max_duty_percent"]
            .map(|name| mean(&numbers(settled, &format!("/net/{name}"))));
        assert!(duty[0] <= 0.3 && duty[1] <= 2.0, "{duty:?}");
    }
}

#[test]
fn explain_gives_the_battery_life_of_each_choice() {
    let select = "SELECT AVG(temp), MEDIAN(light) EPOCH DURATION 30s";
    let days = |line: &String| -> f64 {
        let (_, life) = line.split_once("(battery: ").unwrap_or_else(|| panic!("{line}"));
        life.strip_suffix(" days)").unwrap().parse().unwrap()
    };
    let (choice, others) = (explained("", select, "choice"), explained("", select, "not chosen"));
    let single = others.iter().find(|line| line.starts_with("synopses, in up to 1 frame")).unwrap();
    assert!(choice[0].starts_with("every mote's row"), "{choice:?}");
    assert!((0.5..1.0).contains(&(days(&choice[0]) / days(single))), "{choice:?} {others:?}");
}

#[test]
fn rows_give_way_to_synopses_where_they_are_too_dear_or_too_slow() {
    for (options, period, choice) in [
        ("--topology grid:20x20", "30s", "every mote's row"),
        ("--topology grid:20x20 --radio mica2 --mote-memory 16KiB", "5 min", "synopses"),
        ("--topology grid:20x20 --routing broadcast", "30s", "synopses"),
        ("--topology grid:50x2 --root 1", "5 min", "synopses"),
        ("--topology grid:30x30 --mote-memory 1600", "60s", "synopses"),
        ("--topology grid:30x30 --root 1", "30s", "3 independent copies"),
    ] {
        let found =
            explained(options, &format!("SELECT AVG(temp) EPOCH DURATION {period}"), "choice");
        assert!(found[0].starts_with(choice), "{options}: {found:?}");
    }
}

#[test]
fn better_answers_leave_room_for_later_queries() {
    let script = ["AVG(temp)", "MEDIAN(light)", "SUM(noise)", "COUNT(*), MAX(humidity)"]
        .map(|columns| format!("START SELECT {columns} EPOCH DURATION 60s FOR 3;"));
    for options in ["--mote-memory 1600", "--mote-memory 2KiB", "--root 1"] {
        let rows =
            rows(&format!("--topology grid:24x24 {options}"), &(script.concat() + "\n.wait"));
        assert_eq!(rows.len(), 4 * 3, "{options}");
    }
}

#[test]
fn the_station_learns_how_many_rows_a_mote_holds() {
    let select = "SELECT nodeid, temp, light, humidity EPOCH DURATION 60s FOR 1";
    for (memory, has_all) in
        [("", true), ("--mote-memory 3KiB", true), ("--mote-memory 1600", false)]
    {
        let run =
            Folder::new().run(&format!("--topology grid:24x24 --format jsonl {memory}"), select);
        assert_eq!(run.stderr.contains("rows are missing"), !has_all, "{memory}: {}", run.stderr);
        assert_eq!(run.rows().len() == 24 * 24, has_all, "{memory}");
    }
    for size in ["1599", "129KiB", "lots", "-1"] {
        let run = Folder::new().run(&format!("--mote-memory {size}"), select);
        run.assert_fails(2, "a size from 1600 bytes to 128KiB");
    }
}

#[test]
fn a_sum_of_similar_values_is_read_off_a_sample_and_its_interval_holds() {
    let lines =
        (1..=900).map(|mote| format!("{mote},{}.{:04}\n", 900 + mote * 37 % 211, mote * 11));
    let folder =
        Folder::new().with("air.csv", "nodeid,hpa\n".to_owned() + &String::from_iter(lines));
    let dead = Vec::from_iter((1..=60).map(|mote| mote.to_string())).join(",");
    let options = format!("{LARGE} --mote-memory 1600 --readings air.csv --event 0:kill:{dead}");
    let rows = folder.rows(&options, "SELECT SUM(hpa) AS v EPOCH DURATION 60s FOR 40");
    let [found, low, high, truth] =
        ["/values/v", "/bounds/v/0", "/bounds/v/1", "/truth/v"].map(|at| numbers(&rows, at));
    let squares = Vec::from_iter(
        found.iter().zip(&truth).map(|(found, truth)| (found / truth - 1.0).powi(2)),
    );
    let hits = (0..40).filter(|&epoch| (low[epoch]..=high[epoch]).contains(&truth[epoch])).count();
    // A sketch of this size would be off by 6%. Of 40 intervals, 33 hold but once in a thousand.
    assert!(mean(&squares).sqrt() < 0.03 && hits >= 33, "{hits} hold, of {found:?}");
}

#[test]
fn the_refusal_of_an_exact_answer_does_not_rule_out_other_tolerances() {
    let run = |percent| {
        let select = format!("SELECT AVG(light * light) ERROR WITHIN {percent}% FOR 1");
        Folder::new().run("--topology grid:40x40 --mac ideal", &select)
    };
    run(0).assert_fails(1, "they have no room for an exact answer");
    run(0).assert_fails(1, "as in ERROR WITHIN 20%");
    run(20).success();
}
