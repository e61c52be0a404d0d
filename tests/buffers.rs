//! Rows logged on the motes.

use crate::harness::{Folder, having, numbers};

const LINE: &str = "--topology line:4 --mac ideal --format jsonl";

/// Each mote's `level` is ten times the epoch, plus its id and a half.
fn with_trace(epochs: u32) -> Folder {
    let file: String = (0..epochs)
        .flat_map(|epoch| {
            (1..=4).map(move |mote| format!("{epoch},{mote},{}.5\n", 10 * epoch + mote))
        })
        .collect();
    Folder::new().with("trace.csv", format!("epoch,nodeid,level\n{file}"))
}

#[test]
fn rows_come_back_oldest_first_and_outlast_a_reboot() {
    let script = "CREATE BUFFER log SIZE 50 (who uint16, v decimal(5, 1), spare int8);
                  SELECT level AS v, nodeid AS who INTO log WHERE level > 13 FOR 8;
                  SELECT * FROM log; SELECT SUM(l.v) AS total FROM log l WHERE who < 3";
    let run = with_trace(8).run(&format!("{LINE} --readings trace.csv --event 4:reboot:4"), script);
    assert!(run.stderr.contains("query 1: the motes that were heard logged"), "{}", run.stderr);
    let rows = run.rows();
    let of = |mote: u32| {
        rows.iter().filter(move |row| row["values"]["nodeid"] == mote).cloned().collect::<Vec<_>>()
    };
    assert_eq!(numbers(&of(1), "/values/v"), [21.5, 31.5, 41.5, 51.5, 61.5, 71.5]);
    assert_eq!(numbers(&of(4), "/values/v")[..3], [14.5, 24.5, 34.5]);
    assert!(
        of(4)
            .last()
            .is_some_and(|row| row["values"]["v"] == 74.5 && row["values"]["spare"].is_null())
    );
    assert_eq!(having(&rows, "query", 3)[0]["values"]["total"], 21.5 + 22.5);
}

#[test]
fn a_full_buffer_keeps_its_latest_rows_round_and_round_its_blocks() {
    // 31 rows fill a block.
    let fields: Vec<_> = (0..16).map(|field| format!("f{field} real")).collect();
    let script = format!(
        "CREATE BUFFER wide SIZE 40 ({}); SELECT level AS f9 INTO wide; SELECT f9 FROM wide WHERE nodeid = 3",
        fields.join(", ")
    );
    let rows = with_trace(250).run(&format!("{LINE} --readings trace.csv"), &script).rows();
    assert_eq!(
        numbers(&rows, "/values/f9"),
        Vec::from_iter((210..250).map(|epoch| f64::from(10 * epoch) + 3.5))
    );
}

#[test]
fn a_new_buffer_has_none_of_the_rows_of_one_that_was_dropped() {
    let create = "CREATE BUFFER b SIZE 5 (v int32);";
    for drop in ["DROP BUFFER b;", "DROP ALL;"] {
        let script = format!(
            "{create} SELECT 1 INTO b FOR 3; {drop} {create} SELECT v FROM b; SELECT -2147483648 INTO b ONCE; SELECT v FROM b"
        );
        assert_eq!(
            numbers(&Folder::new().run(LINE, &script).rows(), "/values/v"),
            [-2_147_483_648.0; 4]
        );
    }
}

#[test]
fn what_does_not_fit_is_refused_or_noted() {
    let run = |sql: &str| {
        Folder::new()
            .run("--topology line:2", &format!("CREATE BUFFER b SIZE 5 (v uint8, w int16); {sql}"))
    };
    for (sql, cause) in [
        ("SELECT light, 1 INTO b", "runs from 0 to 1023, which does not fit `v`"),
        ("SELECT x INTO b", "`b` has 2 fields, and these are 1 columns"),
        ("SELECT MAX(x), 1 INTO b", "INTO takes no aggregate"),
        ("SELECT x, y INTO c", "there is no buffer `c`"),
        ("SELECT temp FROM b", "there is no attribute `temp`"),
        ("CREATE BUFFER B SIZE 1 (v int)", "there is a table `b` already"),
        ("CREATE BUFFER c SIZE 1 (v text)", "the types are int8"),
        ("CREATE BUFFER c SIZE 99999 (v int)", "has room for 21973 such rows"),
        ("DROP ALL; SELECT v FROM b", "there is no table `b`"),
        ("START SELECT x, y INTO b; DROP BUFFER b", "query 1 is using `b`"),
    ] {
        run(sql).assert_fails(1, cause);
    }
    assert!(
        run("SELECT x, temp INTO b ONCE")
            .stderr
            .contains("`temp` is rounded to fit `w`, which is int16")
    );
    assert_eq!(run("SHOW BUFFERS").success(), "buffer,size,fields\nb,5,\"v uint8, w int16\"\n");
}

#[test]
fn reading_goes_on_while_the_motes_with_rows_are_cut_off_for_a_time() {
    let script = "CREATE BUFFER b SIZE 99 (v int); SELECT v FROM b FOR 1;
                  SELECT 1 INTO b WHERE nodeid = 4 FOR 10; SELECT 2 INTO b WHERE nodeid = 4 FOR 10;
                  SELECT 3 INTO b WHERE nodeid = 4 FOR 10; SELECT v FROM b";
    let run = Folder::new().run(&format!("{LINE} --event 12:kill:2 --event 16:revive:2"), script);
    assert!(run.stderr.contains("query 1: the buffer is empty"), "{}", run.stderr);
    assert_eq!(numbers(&run.rows(), "/epoch").last(), Some(&29.0));
}

#[test]
fn explain_gives_the_life_of_the_flash_and_a_short_one_is_warned_of() {
    let explain = |options: &str, rest: &str| {
        let create = "CREATE BUFFER log SIZE 10 (t real, l real)";
        let run = Folder::new()
            .run(options, &format!("{create}; EXPLAIN SELECT temp, light INTO log {rest}"));
        (run.stderr.contains("wears a mote's flash out"), run.success())
    };
    // A block holds 255 such rows, and each page can be erased 10,000 times.
    for (options, rest, is_warned, life) in [
        (
            "",
            "EPOCH DURATION 2s",
            false,
            "about 21.0 years with a row in every epoch, as 130 pages",
        ),
        ("--topology line:2", "EPOCH DURATION 400ms", true, "about 4.2 years"),
        ("--topology line:2 --radio mica2", "EPOCH DURATION 10s", true, "about 1.6 years"),
        ("--topology line:2 --radio mica2", "EPOCH DURATION 2s FOR 1h", false, "about 118 days"),
    ] {
        let (has_warning, plan) = explain(options, rest);
        assert!(has_warning == is_warned && plan.contains(life), "{options} {rest}: {plan}");
    }
}

#[test]
fn buffers_that_fit_only_without_their_times_are_made_and_a_used_one_keeps_its_rows() {
    let readings = "time,nodeid,t\n2026-04-21 03:00:00,1,7\n2026-04-21 04:00:00,1,8\n";
    let folder = Folder::new().with("r.csv", readings);
    let script = "CREATE BUFFER used SIZE 5 (v int); SELECT t INTO used ONCE;
        CREATE BUFFER a SIZE 9000 (v int); CREATE BUFFER b SIZE 9000 (v int);
        SELECT t + 10 INTO a ONCE; SELECT t + 20 INTO b ONCE;
        SELECT v FROM used ONCE; SELECT v FROM a ONCE; SELECT v FROM b ONCE";
    assert_eq!(numbers(&folder.rows("--readings r.csv", script), "/values/v"), [7.0, 17.0, 27.0]);
}
