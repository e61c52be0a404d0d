//! Gaps, faulty rows and wild values.

use serde_json::json;

use super::{ask, assert_told, read, values};
use crate::harness::Folder;

/// Six motes that read about 20, and a seventh that reads `wild`.
fn with_wild(wild: &str) -> Folder {
    let rows = format!("id,t\n1,20.25\n2,19.5\n3,21\n4,20.75\n5,18.25\n6,22.5\n7,{wild}\n");
    Folder::new().with("r", rows)
}

#[test]
fn gaps_are_the_usual_ones_and_those_of_the_option() {
    let count = |options, gap| {
        values(ask(&with_wild(gap), options, "SELECT COUNT(t) AS n, MIN(t) AS least ONCE"))
    };
    for gap in ["", "NA", "nan", "NULL", "mq", "#N/A"] {
        assert_eq!(count("--readings r", gap), json!([{"n": 6, "least": 18.25}]), "{gap}");
    }
    for gap in ["-9999", "-9999.00", "err"] {
        assert_eq!(
            count("--readings r --missing -9999,ERR", gap),
            json!([{"n": 6, "least": 18.25}]),
            "{gap}"
        );
    }
}

#[test]
fn a_mote_without_values_is_still_a_mote() {
    for rows in ["id,t\n1,5\n2,\nEOF,\n", "id,t\nnorth,\nsouth,5\n", "nodeid\n1\n2\n"] {
        let run = ask(&Folder::new().with("r", rows), "--readings r", "SELECT COUNT(*) AS n ONCE");
        assert_eq!(run.stderr, "");
        assert_eq!(values(run), json!([{"n": 2}]));
    }
}

#[test]
fn one_wild_value_leaves_the_resolution_and_is_reported() {
    for (wild, read, note) in [
        ("-9999", json!(-9999.0), "is far from the other values, and is kept"),
        (
            "20.123456789",
            json!(20.12),
            "has far more decimals than the other values, and is rounded to 2",
        ),
        ("99999999999999999", json!(null), "is out of all proportion"),
        ("9.9e37", json!(null), "has more than 18 digits"),
        ("-inf", json!(null), "has more than 18 digits"),
        ("1e-30", json!(0.0), "is below the limit of 9 decimals"),
    ] {
        let run = ask(&with_wild(wild), "--readings r", "SELECT t WHERE nodeid IN (1, 7) ONCE");
        assert_told(&run, &format!("r:8: `{wild}`"));
        assert_told(&run, note);
        assert!(run.stdout.contains(r#"{"t":20.25}"#), "{}", run.stdout);
        assert_eq!(values(run)[1]["t"], read, "{wild}");
    }
    let noisy =
        ask(&with_wild("21.299999999999997"), "--readings r", "SELECT t WHERE nodeid = 7 ONCE");
    assert!(noisy.stdout.contains(r#"{"t":21.30}"#) && noisy.stderr.is_empty(), "{}", noisy.stdout);
}

#[test]
fn decimals_give_way_to_values_that_would_not_fit() {
    let folder = Folder::new().with("r", "id,t\n1,0.123456789\n2,90000000000\n");
    let run = ask(&folder, "--readings r", "SELECT t ONCE");
    assert_told(&run, "r:2: `0.123456789` in `t` is rounded to 7 decimals");
    assert_eq!(values(run), json!([{"t": 0.1234568}, {"t": 9e10}]));
}

#[test]
fn short_rows_unknown_motes_and_contradictions_are_counted_once_for_all_files() {
    let folder = Folder::new()
        .with("a", "epoch,id,t\n0,1,1\n0,2\n0,65407,9\n0,,9\n0,2,2\n")
        .with("b", "epoch,id,t\n0\n0,-1,9\n0,65407,9\n0,1,1\n0,2,3\n");
    let run = ask(&folder, "--topology line:2 --readings a b", "SELECT t");
    assert_told(&run, "a:3: a row that is short or has no mote is left out (3 in all)");
    assert_told(
        &run,
        "a:4: rows of motes outside the deployment are left out, those of 65407 and 1 more (3 in all)",
    );
    assert_told(
        &run,
        "b:6: mote 2 has a second value of `t` for epoch 0; the last counts (1 in all)",
    );
    assert_told(&run, "b:3: `-1` is taken for a mote's name");
    assert_eq!(run.stderr.lines().count(), 4);
    assert_eq!(values(run), json!([{"t": 1}, {"t": 3}]));
}

#[test]
fn a_number_may_have_an_apostrophe_before_it_or_its_unit_after_it() {
    let sum = |cells: [&str; 2]| {
        read(&format!("id;t\n1;{}\n2;{}\n", cells[0], cells[1]), "", "SELECT SUM(t) AS t ONCE")
    };
    for cells in
        [["'-1.5", "4"], ["-1,5 °C", "4℃"], ["-1.5°C", "4"], ["2.5 µg/m³", "0"], ["2.5%", "---"]]
    {
        assert_eq!(values(sum(cells)), json!([{"t": 2.5}]), "{cells:?}");
    }
    sum(["950", "1.2 K"]).assert_fails(1, "r:3: `1.2 K` is not a number");
    sum(["950 W", "1.2 kW"])
        .assert_fails(1, "r:3: `t` is in `kw` here, but in `w` at r:2, so the column is left out");
    sum(["5 °C", "ERR"])
        .assert_fails(1, "unless --missing names it as a gap, the column is left out");
}

#[test]
fn a_comma_before_three_digits_among_semicolons_is_not_taken_in_silence() {
    let most = |other: &str, options| {
        read(&format!("id;t\n1;{other}\n2;1,200\n"), options, "SELECT MAX(t) AS t ONCE")
    };
    most("950", "").assert_fails(1, "r:3: `1,200` may have three decimals, or thousands");
    assert_eq!(values(most("950", "--decimal point")), json!([{"t": 1200}]));
    assert_told(
        &most("1,100", ""),
        "r:2: among semicolons, `1,100` is taken to have three decimals",
    );
    assert_eq!(most("0,95", "").stderr, "");
}

#[test]
fn two_spaces_enclose_a_gap_even_if_all_the_first_rows_have_one() {
    let rows = String::from_iter(
        (0..250).map(|epoch| format!("2004-03-04 00:00:00 {epoch} 7 20.5 35  2.5\n")),
    );
    for header in ["", "date time epoch moteid temperature humidity light voltage\n"] {
        let file = format!("{header}{rows}2004-03-04 00:00:00 0 8 19 30 46 2.75\n");
        let run = read(&file, "", "SELECT light, voltage ONCE");
        assert_eq!(run.stderr, "");
        assert_eq!(
            values(run),
            json!([{"light": null, "voltage": 2.5}, {"light": 46, "voltage": 2.75}])
        );
    }
}

#[test]
fn among_semicolons_a_whole_number_near_the_others_leaves_the_comma_decimal() {
    let run = read("id;v\n1;12\n2;12,125\n", "", "SELECT v ONCE");
    assert_told(&run, "r:3: among semicolons, `12,125` is taken to have three decimals");
    assert_eq!(values(run), json!([{"v": 12.0}, {"v": 12.125}]));
}
