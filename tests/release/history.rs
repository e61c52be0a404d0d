//! Histories that the release wrote, with queries that it left running.

use serde_json::{Value, json};

use super::{fixture, text_fixture};
use crate::harness::Folder;
use crate::live::Live;
use crate::serve::Server;

fn folder() -> Folder {
    Folder::new().with("site.db", fixture("history.db.gz"))
}

#[test]
fn every_table_reads_as_it_did_and_takes_a_further_run() {
    let folder = folder();
    let tables = text_fixture("history.sql");
    assert_eq!(folder.run("--history site.db", &tables).success(), text_fixture("history.csv"));
    folder.run("--history site.db", "SELECT MAX(nodeid) FOR 2").success();
    let added = "SELECT run, count(*) AS n FROM results WHERE run > 2";
    assert_eq!(folder.run("--history site.db", added).success(), "run,n\n3,2\n");
}

#[test]
fn a_history_of_version_1_becomes_one_of_version_2() {
    let folder = folder();
    let file = || rusqlite::Connection::open(folder.path().join("site.db")).unwrap();
    let number = |sql| file().query_row(sql, [], |row| row.get::<_, u32>(0)).unwrap();
    let marks = || ["PRAGMA user_version", "SELECT count(*) FROM results"].map(number);
    let [version, rows] = marks();
    folder.run("--history site.db", "SHOW QUERIES").success();
    assert_eq!((version, marks(), number("SELECT count(*) FROM alerts")), (1, [2, rows], 0));
}

#[test]
fn the_rows_of_motes_in_version_1_are_readings_too() {
    let folder = folder();
    let rows = r#"INSERT INTO stored_rows VALUES
        (1, 7, 0, 'noon', '{"values":{"nodeid":3,"temp":1.5,"light":null}}'),
        (1, 8, 0, NULL, '{"values":{"nodeid":"elm","temp":2}}')"#;
    rusqlite::Connection::open(folder.path().join("site.db")).unwrap().execute(rows, []).unwrap();
    let sql = "SELECT time, nodeid, name, attribute, value FROM readings WHERE query_id = 1 AND epoch > 6";
    let lines = folder.run("--history site.db", sql).success();
    assert!(lines.lines().skip(1).eq(["noon,3,,temp,1.5", ",,elm,temp,2"]), "{lines}");
}

#[test]
fn a_server_has_the_old_rows_and_resumes_the_query() {
    let folder = folder();
    let stored = "SELECT json FROM results WHERE run = 2 AND query = 2 ORDER BY epoch";
    let stored = folder.run("--history site.db --format jsonl", stored).rows();
    let stored: Vec<Value> = stored
        .iter()
        .map(|row| serde_json::from_str(row["json"].as_str().unwrap()).unwrap())
        .collect();
    assert!((1..40).contains(&stored.len()));

    let server = Server::start(&folder, "--history site.db --topology line:4 --speed max");
    server.client.await_state(2, "ended");
    let rows = server.client.rows(2);
    assert_eq!(rows[..stored.len()], stored);
    assert!(rows.iter().map(|row| row["epoch"].as_u64().unwrap()).eq(0..40));
    assert_eq!(server.client.get("/api/queries/1")["sql"], "SELECT MIN(nodeid) AS least ONCE");
    assert_eq!(server.client.rows(1)[0]["values"], json!({"least": 1}));
}

#[test]
fn a_station_resumes_the_query_that_a_released_one_left_on_a_real_network() {
    let folder = Folder::new()
        .with("site.db", fixture("killed.db.gz"))
        .with("mote.flash", fixture("killed.flash.gz"));
    let (_mote, address) =
        Live::mote(&folder, "--id 1 --listen 0 --gateway tcp:0 --storage mote.flash");
    let options = format!("--no-key --connect {address} --history site.db");
    let station = Live::station(&folder, &options, "SELECT SUM(nodeid) AS total EPOCH DURATION 2s");
    station.says("query 1: taken up");
    let row = station.answers(&json!({"total": 1}));
    assert!(row["query"] == 1 && row["epoch"].as_u64() > Some(1), "{row}");
}
