//! Queries side by side.

use crate::harness::{Folder, having, numbers, rows};

const GRID: &str = "--topology grid:6x6 --mac ideal";

#[test]
fn each_keeps_its_own_epoch_and_reaches_every_mote() {
    let script = "START SELECT COUNT(*) AS n EPOCH DURATION 7s; START SELECT nodeid, light EPOCH DURATION 1 min FOR 3;
                  SELECT SUM(nodeid) AS ids EPOCH DURATION 2s FOR 30; .wait 5 min
                  STOP QUERY 1; SELECT MAX(x) AS far ONCE";
    let rows = rows(GRID, script);
    assert!(
        rows.iter().all(|row| row["values"] == row["truth"] && row["net"]["contributing"] == 36)
    );
    let of = |query| having(&rows, "query", query);
    assert_eq!([2, 3, 4].map(|query| of(query).len()), [3 * 36, 30, 1]);
    assert_eq!(
        numbers(&of(1), "/elapsed_ms"),
        Vec::from_iter((1..=of(1).len()).map(|epoch| 7000.0 * epoch as f64))
    );
    let order = numbers(&rows, "/query");
    assert!(
        of(1).len() > 50
            && order.windows(3).any(|three| three == [3.0, 1.0, 3.0])
            && order.ends_with(&[1.0, 4.0])
    );
}

#[test]
fn those_that_run_are_listed_until_they_are_stopped() {
    let script =
        "START SELECT min(x) epoch duration 1h; START SELECT MAX(y) SAMPLE PERIOD 2h FOR 9;
                  SHOW QUERIES; STOP QUERY 1; STOP QUERY 1; SHOW QUERIES; .quit";
    let output = Folder::new().run(GRID, script).success();
    let (first, second) = (
        "1,1h,0,SELECT min(x) EPOCH DURATION 1h\n",
        "2,2h,0 of 9,SELECT MAX(y) EPOCH DURATION 2h FOR 9\n",
    );
    assert!(
        output.ends_with(&format!("text\n{first}{second}query,epoch,epochs done,text\n{second}")),
        "{output}"
    );
    Folder::new().run(GRID, "STOP QUERY 1").assert_fails(1, "there is no query 1");
}

#[test]
fn one_that_the_motes_have_no_room_for_is_refused_with_the_reason() {
    let long: Vec<_> = (0..22).map(|step| format!("light + {step} <> 5")).collect();
    let wordy = format!("START SELECT MAX(x) WHERE {};", long.join(" AND "));
    for (script, cause) in [
        ("START SELECT MAX(x);".repeat(5), "they run 4 queries, which is their limit"),
        (wordy.repeat(2), "and the running queries leave"),
        ("START SELECT MAX(WINSUM(120, 1, x));".repeat(2), "of their 1600 bytes of memory"),
    ] {
        let run = Folder::new().run(&format!("{GRID} --mote-memory 1600"), &script);
        assert!(
            run.status == Some(1)
                && run.stderr.contains("the motes have no room")
                && run.stderr.contains(cause),
            "{}",
            run.stderr
        );
    }
    let with_room = rows(
        GRID,
        &format!(
            "{wordy} STOP QUERY 1; {} STOP QUERY 2; SELECT COUNT(*) AS n ONCE; .quit",
            "START SELECT MAX(x);".repeat(4)
        ),
    );
    assert_eq!(numbers(&having(&with_room, "query", 6), "/values/n"), [36.0]);
}

#[test]
fn a_table_says_whose_rows_follow() {
    let script = "START SELECT MIN(x) AS a EPOCH DURATION 5s FOR 9; SELECT MAX(x) AS b EPOCH DURATION 5s FOR 2";
    let output = Folder::new().run(&format!("{GRID} --format table"), script).success();
    assert_eq!(output.matches("query  epoch    b").count(), 2, "{output}");
}
