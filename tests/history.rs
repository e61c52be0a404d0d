//! `--history`: what is stored and when, who can read it, and what is left alone.

use std::fs;
use std::process::Command;

use rusqlite::Connection;
use serde_json::{Value, json};

use crate::harness::{BINARY, Folder, Run};
use crate::live::{Live, eventually, free_ports};
use crate::processes::pair;

const KEPT: &str = "--history h.db --format jsonl";

fn database(folder: &Folder) -> Connection {
    Connection::open(folder.path().join("h.db")).unwrap()
}

/// The one column of `sql`, which is JSON or a number.
fn column(folder: &Folder, sql: &str) -> Vec<Value> {
    let (database, sql) = (database(folder), format!("WITH t(v) AS ({sql}) SELECT '' || v FROM t"));
    let mut statement = database.prepare(&sql).unwrap();
    let texts = statement.query_map([], |row| row.get::<_, String>(0)).unwrap();
    texts.map(|text| serde_json::from_str(&text.unwrap()).unwrap()).collect()
}

fn stored(folder: &Folder) -> Vec<Value> {
    column(folder, "SELECT json FROM results")
}

#[test]
fn results_has_one_row_for_each_row_printed_in_every_run() {
    let script = "CREATE BUFFER b SIZE 3 (v real); SELECT temp INTO b FOR 2;
                  EXPLAIN ANALYZE SELECT COUNT(*) FOR 2;
                  START SELECT AVG(temp) AS 'it''s; --' FOR 3;
                  SELECT nodeid, temp WHERE nodeid < 4 FOR 2";
    let (folder, mut printed) = (Folder::new(), Vec::new());
    for run in 1..=2 {
        let rows = folder.run(&format!("{KEPT} --truth --stats --seed {run}"), script).rows();
        printed.extend(rows.into_iter().filter(|row| row["values"].is_object()));
        assert_eq!(stored(&folder), printed);
    }
    let places = printed.iter().map(|row| json!([row["query"], row["epoch"]]));
    assert_eq!(
        column(&folder, "SELECT json_array(query, epoch) FROM results"),
        Vec::from_iter(places)
    );
    assert_eq!(
        column(&folder, "SELECT count(*) FROM queries WHERE ended >= started GROUP BY run"),
        [4, 4]
    );
}

#[test]
fn answers_has_each_value_with_its_interval_whatever_the_format() {
    let (folder, sql) = (Folder::new(), "SELECT SUM(light) AS sum, MAX(temp) AS hot ONCE");
    let options = "--topology grid:20x20 --frame-bytes 48";
    folder.run(&format!("{options} --history h.db --format table"), sql).success();
    let row = &folder.rows(options, sql)[0];
    let (values, bounds) = (&row["values"], &row["bounds"]["sum"]);
    assert_eq!(
        column(&folder, "SELECT json_array(name, value, low, high) FROM answers"),
        [
            json!(["sum", values["sum"], bounds[0], bounds[1]]),
            json!(["hot", values["hot"], null, null])
        ]
    );
}

#[test]
fn the_shell_reads_past_results_and_cannot_change_them() {
    let folder =
        Folder::new().with("r.csv", "mote,temp\n=1+1,20.5\n\"x'); DROP TABLE runs; --\",21.5\n");
    folder.run("--history h.db --readings r.csv", "SELECT nodeid, temp FOR 2").success();
    let mean = "select count(*) n, avg(value) mean, max(low) low from Answers where name = 'temp'";
    assert_eq!(folder.run(KEPT, mean).rows(), [json!({"n": 4, "mean": 21.0, "low": null})]);
    let names = "SELECT DISTINCT value FROM answers WHERE name = 'nodeid' ORDER BY 1";
    assert_eq!(
        folder.run("--history h.db", names).success(),
        "value\n'=1+1\nx'); DROP TABLE runs; --\n"
    );
    let endless = "WITH RECURSIVE t(s) AS (SELECT printf('%9999999d', run) FROM runs UNION ALL SELECT s FROM t) SELECT s FROM t";
    for (options, sql, cause) in [
        (KEPT, "SELECT temp FROM results", "no such column: temp"),
        (KEPT, "SELECT \"nme\" FROM answers", "no such column"),
        (KEPT, "WITH t AS (SELECT 1) DELETE FROM queries", "readonly"),
        (KEPT, endless, "limit of 256 MiB"),
        ("", "SELECT * FROM results", "past results need --history"),
    ] {
        folder.run(options, sql).assert_fails(1, cause);
    }
    assert_eq!(column(&folder, "SELECT count(*) FROM runs JOIN queries"), [1]);
    let buffer = "CREATE BUFFER results SIZE 1 (v int); SELECT v FROM results";
    assert!(folder.run(KEPT, buffer).stderr.contains("the buffer is empty"));
}

#[test]
fn a_row_that_was_seen_can_be_read_at_once_and_outlasts_a_kill() {
    let folder = Folder::new();
    let station = Live::station(&folder, "--history h.db", "SELECT COUNT(*), AVG(temp)");
    let first = station.row(|_| true);
    // A reader that keeps a transaction open does not hold the station up.
    let reader = database(&folder);
    reader.execute_batch("BEGIN; SELECT count(*) FROM results").unwrap();
    assert_eq!(stored(&folder)[0], first);
    let count = stored(&folder).len();
    station.row(|row| row["epoch"] == count + 100);
    let last_seen = station.kill().pop().unwrap_or(first);
    drop(reader);
    assert_eq!(stored(&folder)[last_seen["epoch"].as_u64().unwrap() as usize], last_seen);
}

#[test]
fn a_disk_that_takes_no_more_ends_the_run_and_no_row_is_shown_unstored() {
    let folder = Folder::new();
    let limited =
        format!("trap '' XFSZ; ulimit -f 400; exec '{BINARY}' {KEPT} -c 'SELECT MAX(temp)'");
    let mut shell = Command::new("sh");
    let run = Run::from(shell.args(["-c", &limited]).current_dir(folder.path()).output().unwrap());
    assert!(
        run.stderr.contains("the history h.db: ") && run.stderr.contains("disk"),
        "{}",
        run.stderr
    );
    assert_eq!(run.status, Some(1));
    let shown = Run { status: Some(0), ..run }.rows();
    assert!(!shown.is_empty());
    assert_eq!(stored(&folder), shown);
}

#[test]
fn a_newer_history_or_another_file_is_refused_untouched() {
    let folder = Folder::new().with("notes.txt", "keep this\n".repeat(99));
    folder.run(KEPT, "SELECT COUNT(*) ONCE").success();
    database(&folder).pragma_update(None, "user_version", 3).unwrap();
    let other = Connection::open(folder.path().join("other.db")).unwrap();
    other.execute_batch("CREATE TABLE results (x)").unwrap();
    let files = || {
        let paths = fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().path());
        std::collections::BTreeMap::from_iter(
            paths.map(|path| (path.clone(), fs::read(path).unwrap())),
        )
    };
    let before = files();
    for (file, cause) in [
        ("h.db", "h.db: its format has version 3, which is newer"),
        ("other.db", "other.db: this is not a motesql history"),
        ("notes.txt", "notes.txt: this is not a motesql history"),
        ("missing/h.db", "missing/h.db: No such file"),
    ] {
        folder.run(&format!("--history {file}"), "SELECT COUNT(*) ONCE").assert_fails(1, cause);
    }
    assert!(files() == before);
}

#[test]
fn a_restarted_station_takes_up_its_queries_and_doubles_none() {
    let folder = Folder::new();
    let (_motes, connect) = pair(&folder, "--action bell=rung", "");
    let options = format!("{connect} --history h.db");
    let behind = "START select max(nodeid) EPOCH DURATION 1s;";
    let front = "SELECT COUNT(*) AS n EPOCH DURATION 1s OUTPUT ACTION bell";
    let first = Live::station(&folder, &options, &format!("{behind} {front}"));
    let before = first.answers(&json!({"n": 2}));
    first.kill();
    // The motes go on alone.
    for _ in 0..2 {
        fs::remove_file(folder.path().join("rung")).unwrap();
        eventually(|| folder.path().join("rung").exists());
    }

    // It is told of only one of the two, and goes on with both.
    let second = Live::station(&folder, &options, front);
    second.says("query 1: taken up");
    second.says("query 2: taken up");
    assert_eq!(second.answers(&json!({"max(nodeid)": 2}))["query"], 1);
    let after = second.answers(&json!({"n": 2}));
    assert!(after["query"] == 2 && after["epoch"].as_u64() > before["epoch"].as_u64());
    second.kill();

    let script = "STOP QUERY 1; SELECT MIN(nodeid) AS least FOR 3";
    let rows = folder.run(&format!("{options} --format jsonl --epochs 3"), script).rows();
    assert!(rows.iter().any(|row| row["query"] == 3 && row["values"]["least"] == 1), "{rows:?}");
    assert_eq!(rows.iter().filter(|row| row["query"] == 2).count(), 3);

    let last = folder.run(&options, "SELECT COUNT(*) ONCE");
    assert!(
        !last.stderr.contains("taken up") && !last.stderr.contains("left running"),
        "{}",
        last.stderr
    );
    assert_eq!(column(&folder, "SELECT count(ended) FROM queries GROUP BY run"), [3, 1]);
    assert_eq!(
        column(&folder, "SELECT DISTINCT count(*) FROM results GROUP BY query_id, epoch"),
        [1]
    );
}

#[test]
fn a_query_that_would_now_be_planned_otherwise_is_stopped_and_not_misread() {
    let folder = Folder::new();
    let (_motes, connect) = pair(&folder, "", "");
    let (options, sql) = (format!("{connect} --history h.db"), "SELECT COUNT(*) AS n");
    let first = Live::station(&folder, &options, sql);
    first.answers(&json!({"n": 2}));
    first.kill();
    let second = Live::station(&folder, &format!("{options} --frame-bytes 48"), sql);
    second.says("query 1: cannot be taken up");
    second.says("stopping a query that was left running");
    second.answers(&json!({"n": 2}));
}

#[test]
fn a_query_is_taken_up_though_its_keyed_gateway_has_rebooted_too() {
    let folder = Folder::new().with_key("site.key");
    let [one, two] = free_ports(2)[..] else { unreachable!() };
    let mote = |id, own, other| {
        let radio = format!("--listen {own} --neighbours {other}");
        Live::mote(&folder, &format!("--id {id} {radio} --gateway tcp:0 --key-file site.key"))
    };
    let station = |address| {
        let options = format!("--connect {address} --key-file site.key --history h.db");
        Live::station(&folder, &options, "SELECT SUM(nodeid) AS sum ERROR WITHIN 5%")
    };
    let (_other, (gateway, address)) = (mote(2, two, one), mote(1, one, two));
    let first = station(address);
    let before = first.answers(&json!({"sum": 3}));
    drop((first, gateway));
    let (_gateway, address) = mote(1, one, two);
    let second = station(address);
    second.says("query 1: taken up");
    assert!(second.answers(&json!({"sum": 3}))["epoch"].as_u64() > before["epoch"].as_u64());
}

#[test]
fn a_script_that_is_run_again_goes_on_where_it_was_though_another_network_shares_the_history() {
    let folder = Folder::new();
    let ((_motes, connect), (_others, elsewhere)) = (pair(&folder, "", ""), pair(&folder, "", ""));
    let script = "CREATE BUFFER b SIZE 9 (v int); START SELECT nodeid INTO b;
                  SELECT MIN(nodeid) AS early ONCE; SELECT MAX(nodeid) AS late";
    let station = || Live::station(&folder, &format!("{connect} --history h.db"), script);
    station().answers(&json!({"late": 2}));
    folder.run(&format!("{elsewhere} --history h.db"), ".attributes").success();
    for _ in 0..2 {
        let again = station();
        again.says("done before the restart: SELECT MIN(nodeid)");
        assert_eq!(again.row(|_| true)["query"], 3);
    }
    assert_eq!(column(&folder, "SELECT ended IS NULL FROM queries"), [1, 0, 1]);
}

/// Earlier versions can corrupt a file when two connections write and checkpoint at once, as the
/// history's and the publisher's do.
#[test]
fn the_bundled_sqlite_is_at_least_3_51_3() {
    let folder = Folder::new();
    folder.run(KEPT, "SELECT COUNT(*) ONCE").success();
    let rows = folder.run(KEPT, "SELECT sqlite_version() AS version FROM runs").rows();
    let parts = rows[0]["version"].as_str().unwrap().split('.');
    let version: Vec<u32> = parts.map(|part| part.parse().unwrap()).collect();
    assert!(version[..] >= [3, 51, 3][..], "{version:?}");
}
