//! What a row says of itself on a lossy network: whom it covers, and how far it may be off.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde_json::{Value, json};

use crate::harness::{Folder, Line, number, numbers, rows};

const ROUTINGS: [&str; 2] = ["--routing reliable", "--routing broadcast"];
const CORRIDOR: &str = "--topology grid:50x2 --root 1 --loss 0.2";

/// The ends of the interval of the column `v`, which are its value if that is exact.
fn ends(row: &Value) -> Option<[f64; 2]> {
    let value = row["values"]["v"].as_f64()?;
    Some([0, 1].map(|side| row["bounds"]["v"][side].as_f64().unwrap_or(value)))
}

/// The share of the `rows` with a value whose interval holds what `truth` gives for them.
fn share_holding(rows: &[Value], truth: impl Fn(&Value) -> f64) -> f64 {
    let holds = |row| ends(row).map(|[low, high]| (low - 1e-4..=high + 1e-4).contains(&truth(row)));
    let verdicts = Vec::from_iter(rows.iter().filter_map(holds));
    verdicts.iter().filter(|&&holds| holds).count() as f64 / verdicts.len() as f64
}

#[test]
fn the_operands_of_an_expression_cover_the_same_motes() {
    let sql = "SELECT COUNT(*) - RANK(temp, 40) AS v, AVG(temp), AVG(light), AVG(humidity), AVG(voltage) \
               EPOCH DURATION 30s FOR 50";
    for routing in ROUTINGS {
        let rows = rows(&format!("--topology grid:10x10 --loss 0.1 {routing}"), sql);
        assert_eq!(numbers(&rows, "/values/v"), [0.0; 50], "{routing}");
    }
}

#[test]
fn a_mean_lies_between_the_extremes_of_its_row() {
    let sql = "SELECT SUM(temp) / COUNT(*) AS v, AVG(temp) AS mean, MIN(temp) AS low, MAX(temp) AS high \
               EPOCH DURATION 30s FOR 200";
    let rows = rows(&format!("{CORRIDOR} --frame-bytes 48 --routing broadcast"), sql);
    let [mean, low, high] =
        ["mean", "low", "high"].map(|name| numbers(&rows, &format!("/values/{name}")));
    assert!((0..200).all(|epoch| (low[epoch]..=high[epoch]).contains(&mean[epoch])));
    let is_plausible = |[low, high]: [f64; 2]| low <= 29.0 && 15.0 <= high;
    assert!(rows.iter().filter_map(ends).filter(|&ends| !is_plausible(ends)).count() <= 4);
}

#[test]
fn operands_that_no_frame_holds_together_get_a_note() {
    let sums =
        Vec::from_iter((2..5).map(|step| format!("SUM(light * {step} - noise * 9)"))).join(" + ");
    let run = |bytes| {
        let options = format!("--topology grid:20x20 --routing broadcast --frame-bytes {bytes}");
        Folder::new().run(&options, &format!("SELECT {sums} ONCE")).stderr
    };
    assert!(run(28).contains("combines different motes") && run(100).is_empty());
}

#[test]
fn copies_that_cover_different_motes_give_a_wide_interval_and_few_motes() {
    let options = "--topology grid:200x2 --root 1 --loss 0.15 --mac ideal --routing broadcast";
    let rows = rows(options, "SELECT SUM(light * light) AS v ERROR WITHIN 8% FOR 150");
    let [value, truth, heard] =
        ["/values/v", "/truth/v", "/motes/heard"].map(|at| numbers(&rows, at));
    let far_off = Vec::from_iter((0..150).filter(|&epoch| value[epoch] < 0.75 * truth[epoch]));
    assert!(far_off.len() >= 10 && far_off.iter().all(|&epoch| heard[epoch] < 360.0), "{heard:?}");
    let is_wide = |&&epoch: &&usize| {
        ends(&rows[epoch]).is_some_and(|[low, high]| high - low > 0.3 * value[epoch])
    };
    assert!(far_off.iter().filter(is_wide).count() >= far_off.len() * 9 / 10);
    assert!(rows.iter().all(|row| row["motes"]["estimated"] == true));
}

#[test]
fn a_row_names_the_motes_that_are_not_in_its_own_epoch() {
    let folder = Folder::new();
    for (routing, select) in ROUTINGS.iter().flat_map(|routing| {
        ["MAX(temp)", "AVG(temp) WHERE light > 400", "nodeid, light WHERE nodeid % 20 = 1", "COUNT(*), MODE(light), SUM(noise), AVG(temp), MEDIAN(humidity), STDDEV(voltage), F2(x)"]
            .map(|select| (routing, select))
    }) {
        let options = format!("{CORRIDOR} {routing} --event 5:kill:7,50 --mote-stats motes.csv");
        let rows = folder.rows(&options, &format!("SELECT {select} EPOCH DURATION 60s FOR 20"));
        let lines = folder.table("motes.csv");
        assert!(rows.len() >= 20);
        for row in rows {
            let is_out = |line: &&Line| row["epoch"] == number(line, "epoch") && line["in_answer"] == "0";
            let out = BTreeSet::from_iter(lines.iter().filter(is_out).map(|line| line["nodeid"].parse::<u32>().unwrap()));
            let motes = &row["motes"];
            if motes["estimated"] == true {
                // A bit for each of 100 ids would cost several pages of sketches too much.
                assert!(select.len() > 40 && motes["missing"].is_null(), "{routing} {select}");
                continue;
            }
            assert_eq!((&motes["missing"], &motes["heard"]), (&json!(out), &json!(100 - out.len())), "{routing} {select}");
        }
    }
}

#[test]
fn missing_motes_go_by_their_names_and_the_list_ends_after_100() {
    let places =
        (0..150).map(|mote| format!("n{mote},{},0\n", if mote < 2 { mote } else { 10 * mote }));
    let folder =
        Folder::new().with("motes.csv", "nodeid,x,y\n".to_owned() + &String::from_iter(places));
    let rows = folder.rows("--positions motes.csv --root n0", "SELECT MAX(temp) ONCE");
    let missing = Vec::from_iter((2..102).map(|mote| format!("n{mote}")));
    assert_eq!(rows[0]["motes"], json!({"heard": 2, "deployed": 150, "missing": missing}));
}

#[test]
fn windows_do_not_narrow_around_a_bias() {
    let mut random = Pcg64Mcg::seed_from_u64(1);
    let lines = (1..=400).map(|mote| {
        let rain = -random.random::<f64>().ln() * f64::from(random.random_bool(0.2));
        format!("{mote},{:.2}\n", rain.abs())
    });
    let folder =
        Folder::new().with("rain.csv", "nodeid,rain\n".to_owned() + &String::from_iter(lines));
    let options = "--topology grid:20x20 --mac ideal --frame-bytes 48 --readings rain.csv";
    for column in [
        "WINAVG(20, 1, QUANTILE(rain, 0.99))",
        "WINAVG(20, 1, STDDEV(rain))",
        "WINSUM(20, 1, F2(rain))",
        "EXPAVG(0.1, QUANTILE(rain, 0.99))",
        "WINAVG(20, 1, MODE(ROUND(rain) + nodeid % 7))",
        "WINAVG(20, 1, ABS(COUNT(DISTINCT nodeid * 1000) - 400))",
    ] {
        let rows = folder.rows(options, &format!("SELECT {column} AS v FOR 100"));
        let share = share_holding(&rows, |row| row["truth"]["v"].as_f64().unwrap());
        assert!(share >= 0.9, "{column}: {share}");
    }
}

#[test]
fn a_table_says_that_an_interval_and_the_truth_are_of_different_motes() {
    let notes = |select| Folder::new().run("--format table --truth", select).stderr;
    assert!(
        notes("SELECT AVG(temp), MEDIAN(light) FOR 1").contains("the truth over all live ones")
    );
    assert_eq!(notes("SELECT MAX(temp) FOR 1"), "");
}
