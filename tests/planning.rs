//! Rehearsing a deployment: batteries that drain, a data sheet's ranges, and EXPLAIN ANALYZE.

use std::collections::BTreeMap;

use crate::harness::{Folder, number, numbers, rows};

/// The column `measured` of EXPLAIN ANALYZE, by aspect.
fn analysis(folder: &Folder, options: &str, sql: &str) -> BTreeMap<String, String> {
    let lines = folder.rows(options, &format!("EXPLAIN ANALYZE {sql}"));
    let text = |cell: &serde_json::Value| cell.as_str().unwrap_or_default().to_owned();
    lines.iter().map(|line| (text(&line["aspect"]), text(&line["measured"]))).collect()
}

#[test]
fn a_batterys_voltage_falls_until_its_mote_dies_and_a_roots_does_not() {
    let options = "--topology line:2 --mac ideal --battery 2J";
    let sql = "SELECT MIN(voltage) AS low, MAX(voltage) AS high EPOCH DURATION 30s FOR 10000";
    let mut rows = rows(options, sql);
    assert!(rows.iter().all(|row| row["values"] == row["truth"] && row["values"]["high"] == 3.1));
    rows.retain(|row| row["net"]["live"] == 2);
    let volts = numbers(&rows, "/values/low");
    assert!((100..10_000).contains(&volts.len()), "{}", volts.len());
    assert!(volts.is_sorted_by(|earlier, later| earlier >= later));
    assert!(volts[0] > 2.9 && (2.0..2.02).contains(volts.last().unwrap()), "{volts:?}");
}

#[test]
fn recorded_voltages_are_kept_beside_a_battery() {
    let folder = Folder::new().with("r.csv", "nodeid,voltage\n1,2.7\n2,2.6\n");
    let rows = folder.rows("--readings r.csv --battery 1J", "SELECT MIN(voltage) AS v FOR 20");
    assert_eq!(numbers(&rows, "/truth/v"), [2.6; 20]);
}

#[test]
fn a_catalog_gives_a_simulation_its_ranges_and_leaves_the_other_attributes() {
    let folder = Folder::new()
        .with("c.toml", "[attributes.Temp]\ndecimals = 1\nmin = -40\nmax = 125\n")
        .with("more.toml", "motes = [1]\n[attributes.wind]\ndecimals = 0\nmin = 0\nmax = 9\n");
    let field = "--topology random:600:20x20 --loss mica --mac ideal --frame-bytes 48";
    let width = |options: &str| {
        let rows = folder.rows(&format!("{field} {options}"), "SELECT SUM(temp) AS s FOR 30");
        let sum = |pointer| numbers(&rows, pointer).iter().sum::<f64>();
        (sum("/bounds/s/1") - sum("/bounds/s/0")) / sum("/values/s")
    };
    // Readings of either sign take two sketches, each of half the size.
    let ratio = width("--catalog c.toml") / width("");
    assert!((1.3..1.6).contains(&ratio), "{ratio}");

    let sql = "SELECT MAX(wind) AS w, MAX(light) AS l ONCE";
    let run = folder.run("--catalog more.toml --format jsonl", sql);
    for note in ["its motes are not the simulated ones", "lack attribute `wind`, and read NULL"] {
        assert!(run.stderr.contains(note), "{}", run.stderr);
    }
    let values = &run.rows()[0]["values"];
    assert!(values["w"].is_null() && values["l"].is_number());
}

#[test]
fn an_analysis_foretells_when_the_first_battery_is_empty_and_whose() {
    let (folder, sql) = (Folder::new(), "SELECT AVG(temp) EPOCH DURATION 1 min");
    let mut lateness = [0, 1, 2].map(|seed| {
        let options = format!(
            "--topology random:30:200x200 --loss path --routing broadcast --battery 40J --seed {seed}"
        );
        let foretold = &analysis(&folder, &options, sql)["battery"];
        let words = Vec::from_iter(foretold.split([' ', ',']));
        let (hours, mote): (f64, _) = (words[0].parse().unwrap(), words[4]);
        assert_eq!(words[1], "hours", "{foretold}");

        folder.rows(&format!("{options} --epochs 1500 --mote-stats motes.csv"), sql);
        let lines = folder.table("motes.csv");
        let mut dead = lines.iter().filter(|line| line["live"] == "0").peekable();
        let first = number(dead.peek().unwrap(), "epoch");
        assert!((60.0 * hours / first - 1.0).abs() < 0.1, "{foretold}, against epoch {first}");
        number(dead.find(|line| line["nodeid"] == mote).unwrap(), "epoch") / first
    });
    // Other motes may be as good as tied with the one named, and their routes change as they drain.
    lateness.sort_by(f64::total_cmp);
    assert!(lateness[1] <= 1.05, "{lateness:?}");
}

#[test]
fn an_analysis_names_the_motes_heard_least_and_keeps_the_start_up_apart() {
    let links = "1,2,1\n2,1,1\n1,3,1\n3,1,0.7\n1,4,1\n4,1,0.3\n";
    let (folder, options) =
        (Folder::new().with("l.csv", links), "--links l.csv --mac ideal --routing broadcast");
    let sql = "SELECT COUNT(*) EPOCH DURATION 10s";
    let measured = analysis(&folder, options, sql);
    folder.rows(&format!("{options} --epochs 160 --mote-stats motes.csv"), sql);
    let mut lines = folder.table("motes.csv");
    lines.retain(|line| number(line, "epoch") >= 40.0 && line["in_answer"] == "1");
    let [four, three] = ["4", "3"]
        .map(|mote| 100 * lines.iter().filter(|line| line["nodeid"] == mote).count() / 120);
    assert_eq!(
        measured["heard least"],
        format!("mote 4 in {four}%, mote 3 in {three}% of the answers")
    );
    assert!(measured["start-up"].starts_with("the first 40 epochs, kept apart"));
    let short = analysis(&folder, options, &format!("{sql} FOR 10"));
    assert!(short["start-up"].ends_with("too short for a steady state"));
}
