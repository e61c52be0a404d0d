//! Gaps, faulty rows and wild values.

use serde_json::json;

use super::{ask, assert_told, values};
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
