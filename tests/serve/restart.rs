//! Ending a server, and going on with its queries in the next.

use std::time::Duration;
use std::{fs, thread};

use serde_json::{Value, json};

use super::client::{Client, Server, TOKEN};
use crate::harness::{Folder, numbers, project};
use crate::live::{Live, eventually, free_ports};
use crate::processes::pair;

#[track_caller]
fn assert_counts_on(rows: &[Value]) {
    for pointer in ["/epoch", "/elapsed_ms"] {
        assert!(numbers(rows, pointer).is_sorted_by(|a, b| a < b), "{rows:?}");
    }
}

#[test]
fn standing_queries_outlive_a_restart_with_their_ids_rows_and_streams() {
    let (folder, options) = (Folder::new(), "--topology line:3 --speed 100 --history h.db");
    let Server { client, process, .. } = Server::start(&folder, options);
    let ended = client.run("SELECT MIN(temp) FOR 2");
    let [stopped, standing] = ["SELECT MAX(temp)", "select count(*)"].map(|sql| client.start(sql));
    client.call("DELETE", &format!("/api/queries/{stopped}"), "").success();
    let mut stream = client.stream(standing, "", None);
    let mut seen = Vec::from_iter(stream.by_ref().take(3));
    assert_eq!(process.end_by("TERM"), Some(0));
    seen.extend(stream);
    assert!(seen.iter().all(|event| event.kind.is_empty()), "the query has not ended");

    // Another station leaves them alone.
    folder.run("--history h.db", "SELECT COUNT(*) ONCE").success();
    for _ in 0..2 {
        let Server { client, process, .. } = Server::start(&folder, options);
        let next = client.await_row(standing, |_| true);
        assert_eq!((&next["query"], &next["values"]), (&json!(standing), &json!({"count(*)": 3})));
        let resumed = client.stream(standing, "", seen.last().unwrap().id);
        seen.extend(resumed.take(5));
        let rows = client.rows(standing);
        assert!(seen.iter().map(|event| event.json()).eq(rows[..seen.len()].iter().cloned()));
        assert_eq!(numbers(&rows, "/epoch"), Vec::from_iter((0..rows.len() as u32).map(f64::from)));
        assert_counts_on(&rows);
        let listed = client.get("/api/queries?all=true");
        assert_eq!(
            [0, 1, 2].map(|index| listed[index]["state"].clone()),
            ["ended", "stopped", "running"]
        );
        assert_eq!(client.rows(ended).len(), 2);
        let page = client.get(&format!("/api/queries/{standing}/rows?limit={}", rows.len()));
        assert!(page == Value::from(rows), "a page goes on from the history into the memory");
        process.kill();
    }
    assert_eq!(Server::start(&folder, options).client.start("SELECT MAX(light)"), 4);
}

#[test]
fn a_query_gets_the_epochs_that_it_has_left_and_one_that_cannot_be_planned_waits() {
    let folder = Folder::new().with("other.csv", "nodeid,level\n1,5\n2,6\n");
    let start = |options: &str| Server::start(&folder, &format!("--history h.db {options}"));
    let Server { client, process, .. } = start("--topology line:3 --speed 20");
    let id = client.start("SELECT MAX(temp) FOR 2000");
    client.await_row(id, |_| true);
    process.kill();

    let Server { client, process, .. } = start("--readings other.csv");
    client.await_state(id, "failed");
    process.says("query 1: cannot be started: there is no attribute `temp`");
    assert_eq!(process.end_by("INT"), Some(0));

    let Server { client, process: _server, .. } = start("--topology line:3 --speed max");
    client.await_state(id, "ended");
    assert_eq!(numbers(&client.rows(id), "/epoch"), Vec::from_iter((0..2000).map(f64::from)));
}

#[test]
fn epochs_without_rows_count_too_and_old_estimates_keep_their_intervals() {
    let folder = Folder::new();
    let Server { client, process, .. } =
        Server::start(&folder, "--history h.db --topology grid:20x20 --speed 50");
    let [quiet, mean] = ["SELECT MAX(temp) HAVING MAX(temp) > 99", "SELECT AVG(temp) AS t"]
        .map(|sql| client.start(sql));
    let done = |client: &Client| {
        client.get(&format!("/api/queries/{quiet}"))["epochs_done"].as_u64().unwrap()
    };
    client.await_row(mean, |_| true);
    let before = done(&client);
    process.kill();

    let Server { client, process: _server, .. } =
        Server::start(&folder, "--history h.db --topology line:2 --speed 0.001");
    client.await_state(mean, "running");
    assert!(before > 0 && done(&client) >= before);
    let csv = client.call("GET", &format!("/api/queries/{mean}/rows.csv"), "").text;
    assert!(csv.starts_with("query,epoch,elapsed_ms,t,t_low,t_high\n"), "{csv}");
}

#[test]
fn a_download_has_the_same_columns_and_figures_after_a_restart() {
    let (folder, options) = (Folder::new(), "--history h.db --topology line:3 --speed max");
    let download =
        |client: &Client| client.call("GET", "/api/queries/1/rows.csv?truth=true", "").text;
    let Server { client, process, .. } = Server::start(&folder, options);
    client.run("SELECT AVG(temp) AS t FOR 3");
    let before = download(&client);
    assert!(before.contains(",t_truth,") && before.contains(",energy_uj"), "{before}");
    process.kill();
    assert_eq!(download(&Server::start(&folder, options).client), before);
}

#[test]
fn real_motes_run_on_through_a_restart_with_a_history_and_are_stopped_without() {
    let folder = Folder::new();
    let (_motes, connect) = pair(&folder, "--action bell=rung", "");
    let (options, bell) = (format!("{connect} --history h.db"), folder.path().join("rung"));
    let has_both = |row: &Value| row["values"]["n"] == 2;
    let Server { client, process, .. } = Server::start(&folder, &options);
    let id = client.start("SELECT COUNT(*) AS n EPOCH DURATION 1s OUTPUT ACTION bell");
    client.await_row(id, has_both);
    assert_eq!(process.end_by("TERM"), Some(0));
    fs::remove_file(&bell).unwrap();
    eventually(|| bell.exists());

    let Server { client, process, .. } = Server::start(&folder, &options);
    client.await_row(id, has_both);
    assert!(client.get("/api/queries/1")["notes"][0].as_str().unwrap().contains("taken up"));
    process.end_by("TERM");

    // This one stops the query, and then its own.
    let Server { client, process, .. } = Server::start(&folder, &connect);
    client.await_row(client.start("SELECT COUNT(*) AS n EPOCH DURATION 1s"), has_both);
    assert_eq!(process.end_by("TERM"), Some(0));

    let mut command = folder.command(&format!("serve --listen 0 {options}"));
    let process = Live::start(command.env("MOTESQL_TOKEN", TOKEN));
    assert!(process.says("").starts_with("serving: "), "a query was left running");
    process.says("query 1: started again");
    process.end_by("TERM");
    let Server { client, process: _server, .. } = Server::start(&folder, &options);
    client.await_row(id, has_both);
    assert_counts_on(&client.rows(id));
}

#[test]
fn a_restart_keeps_when_motes_were_last_heard_and_which_alerts_are_firing() {
    let folder = Folder::new();
    let ([_gateway, other], connect) = pair(&folder, "", "");
    let options = format!("{connect} --history h.db");
    let Server { client, process, .. } = Server::start(&folder, &options);
    client.start("SELECT nodeid WHERE nodeid = 1 EPOCH DURATION 1s ALERT one");
    eventually(|| client.get("/api/queries/1")["epochs_done"].as_u64() > Some(3));
    let heard =
        |client: &Client| client.get("/api/motes")[1]["last_heard"].as_str().map(String::from);
    let before = heard(&client);
    process.kill();
    drop(other);

    let Server { client, process: _server, .. } = Server::start(&folder, &options);
    eventually(|| client.get("/api/queries") != json!([]));
    assert_eq!(client.get("/api/alerts")[0]["state"], "firing");
    assert!(before.is_some() && heard(&client) >= before);
}

#[test]
fn a_lost_gateway_shows_and_a_stop_that_it_missed_follows_when_it_is_back() {
    let (folder, ports) = (Folder::new().with("site.toml", "actions = ['bell']"), free_ports(2));
    let mote = |id: usize, more: &str| {
        let (own, other) = (ports[id - 1], ports[2 - id]);
        Live::mote(&folder, &format!("--id {id} --listen {own} --neighbours {other} {more}"))
    };
    let ((gateway, address), _other) = (mote(1, "--gateway tcp:0"), mote(2, "--action bell=rung"));
    let options = format!("--no-key --connect {address} --catalog site.toml");
    let Server { client, process: _server, .. } = Server::start(&folder, &options);
    let id = client.start("SELECT COUNT(*) AS n EPOCH DURATION 1s OUTPUT ACTION bell");
    client.await_row(id, |row| row["values"]["n"] == 2);
    drop(gateway);
    eventually(|| client.metric("motesql_roots") == 0.0);
    assert!(client.get("/api/network")["notes"].to_string().contains("lost the gateway"));
    client.call("DELETE", &format!("/api/queries/{id}"), "").success();

    let _gateway = mote(1, &format!("--gateway {address}"));
    eventually(|| client.metric("motesql_roots") == 1.0);
    // A running query would ring it in each of these epochs.
    eventually(|| {
        let has_rung = fs::remove_file(folder.path().join("rung")).is_ok();
        thread::sleep(Duration::from_secs(3));
        !has_rung && !folder.path().join("rung").exists()
    });
}

#[test]
fn the_systemd_unit_starts_a_server() {
    let folder = Folder::new().with_key("site.key");
    fs::create_dir(folder.path().join("motesql")).unwrap();
    let (_motes, connect) = pair(&folder, "--key-file site.key", "--key-file site.key");
    let unit =
        fs::read_to_string(project().join("examples/motesql.service")).unwrap().replace("\\\n", "");
    let command =
        unit.lines().find_map(|line| line.strip_prefix("ExecStart=/usr/local/bin/motesql"));
    let gateway = connect.rsplit(' ').next().unwrap();
    let swaps = [
        ("${CREDENTIALS_DIRECTORY}", "."),
        ("%S", "."),
        (":7080", ":0"),
        ("serial:/dev/ttyACM0", gateway),
    ];
    let options =
        swaps.iter().fold(command.unwrap().to_owned(), |text, (old, new)| text.replace(old, new));
    let server = Server::of(folder.command(&options).env("MOTESQL_TOKEN", TOKEN));
    assert_eq!(server.client.get("/api/network")["roots"], json!([1]));
    assert_eq!(server.process.end_by("TERM"), Some(0));
}
