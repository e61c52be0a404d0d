//! Queries, rows, motes and metrics; and what is refused.

use std::net::TcpListener;
use std::sync::mpsc;
use std::{iter, thread};

use serde_json::{Value, json};

use super::client::{Client, Server, TOKEN};
use crate::harness::{Folder, Run};
use crate::live::eventually;
use crate::processes::pair;

const NAMED: &str = "station,temp\n=north,1.5\n\"south, lower\",2.5\n<b>east</b>,\n";

#[test]
fn rows_and_csv_are_those_that_the_command_prints() {
    let folder = Folder::new().with("named.csv", NAMED);
    for (options, sql) in [
        ("--seed 3", "SELECT count(*), AVG(temp) AS \"=mean\", SAMPLE(light, 2) FOR 5;"),
        (
            "--topology grid:15x15 --truth --stats",
            "SELECT HISTOGRAM(temp, 2), SUM(light) AS live FOR 3",
        ),
        ("--truth", "SELECT depth, MAX(temp) GROUP BY depth FOR 3"),
        ("--readings named.csv --stats", "SELECT nodeid, temp FOR 2"),
    ] {
        let Server { client, process: _server, .. } =
            Server::start(&folder, &format!("{options} --speed max"));
        let id = client.run(sql);
        let lines = folder.run(&format!("{options} --format jsonl"), sql).success();
        let page = client.call("GET", &format!("/api/queries/{id}/rows"), "").text;
        assert_eq!(page, format!("[{}]\n", lines.trim_end().replace('\n', ",\n")), "{sql}");
        let csv = |parameters| {
            client.call("GET", &format!("/api/queries/{id}/rows.csv?{parameters}"), "").text
        };
        assert_eq!(csv(""), folder.run(options, sql).success());
        assert_eq!(
            csv("truth=true"),
            folder.run(&format!("{options} --truth --stats"), sql).success()
        );
    }
}

#[test]
fn pages_follow_each_other() {
    let Server { client, process: _server, .. } =
        Server::start(&Folder::new(), "--topology line:3 --speed max");
    let id = client.run("SELECT COUNT(*) FOR 2500");
    let epochs =
        |rows: &[Value]| Vec::from_iter(rows.iter().map(|row| row["epoch"].as_u64().unwrap()));
    assert_eq!(epochs(&client.rows(id)), Vec::from_iter(0..2500));
    let page =
        |parameters: &str| client.call("GET", &format!("/api/queries/{id}/rows?{parameters}"), "");
    for (parameters, wanted, has_more) in [
        ("", 0..1000, true),
        ("from=7&limit=2", 7..9, true),
        ("from=-3", 2497..2500, false),
        ("from=-9999&limit=10000", 0..2500, false),
        ("from=2500", 2500..2500, false),
    ] {
        let page = page(parameters);
        assert_eq!(page.header("motesql-position").unwrap(), wanted.start.to_string());
        assert_eq!(page.header("link").is_some(), has_more);
        assert_eq!(epochs(page.success().as_array().unwrap()), Vec::from_iter(wanted));
    }
    page("from=2501").refusal(400, "only 2500 rows");
    page("limit=0").refusal(400, "from 1 to 10000");
    page("limit=many").refusal(400, "limit");
    page("form=3").refusal(400, "unknown field `form`");
}

#[test]
fn queries_are_listed_explained_and_stopped() {
    let Server { client, process: _server, .. } = Server::start(&Folder::new(), "--speed 100");
    let explained = client.post("EXPLAIN SELECT AVG(temp)").success();
    assert!(explained["id"].is_null() && explained["plan"][0]["aspect"] == "AVG(temp)");
    let ids = [(); 4].map(|()| client.start("SELECT MAX(temp)"));
    assert_eq!(ids, [1, 2, 3, 4]);
    client.post("SELECT MIN(temp)").refusal(400, "4 queries");
    client.await_row(2, |row| row["query"] == 2);

    let stop = || client.call("DELETE", "/api/queries/2", "").success();
    let stopped = stop();
    assert_eq!(
        (&stopped["state"], &stopped["sql"]),
        (&json!("stopped"), &json!("SELECT MAX(temp)"))
    );
    let fifth = client.run("SELECT MIN(temp) FOR 9");
    assert_eq!([stop(), client.post("STOP QUERY 2").success()], [(); 2].map(|()| stopped.clone()));
    assert_eq!(client.post("SHOW QUERIES").success()[1]["id"], 3);
    assert_eq!(stopped["rows"], client.rows(2).len());
    let listed = |path| {
        Vec::from_iter(client.get(path).as_array().unwrap().iter().map(|query| query["id"].clone()))
    };
    assert_eq!(listed("/api/queries"), [1, 3, 4, fifth]);
    assert_eq!(listed("/api/queries?all=true"), [1, 2, 3, 4, 5]);
}

#[test]
fn buffers_are_made_filled_and_read() {
    let Server { client, process: _server, .. } =
        Server::start(&Folder::new(), "--topology line:3 --speed max");
    assert_eq!(client.post("CREATE BUFFER log SIZE 9 (id uint16)").success(), json!({}));
    assert_eq!(client.post("SHOW BUFFERS").success()[0]["buffer"], "log");
    let filling = client.run("SELECT nodeid INTO log FOR 2");
    let notes = client.get(&format!("/api/queries/{filling}"))["notes"].to_string();
    assert!(client.rows(filling).is_empty() && notes.contains("logged 6 rows"), "{notes}");
    assert_eq!(client.rows(client.run("SELECT id FROM log")).len(), 6);
}

#[test]
fn an_event_can_be_fired() {
    let Server { client, process: _server, .. } =
        Server::start(&Folder::new(), "--topology line:3 --speed 50");
    let id = client.start("ON EVENT evtTest: SELECT nodeid ONCE");
    client.post(".fire evtTest 9").refusal(400, "there is no mote 9");
    client.post(".fire evtTest 2").success();
    assert_eq!(client.stream(id, "", None).next().unwrap().json()["values"], json!({"nodeid": 2}));
}

#[test]
fn a_bad_call_is_refused_with_its_cause_and_a_bad_query_with_its_place() {
    let Server { client, process: _server, .. } = Server::start(&Folder::new(), "");
    let body =
        client.post("SELECT temp AS \"é\",\n  tmep").refusal(400, "there is no attribute `tmep`");
    assert_eq!(body["place"], json!({"line": 2, "column": 3, "start": 22, "end": 26}));
    assert_eq!(body["help"], "did you mean temp?");
    assert_eq!(client.post("SELECT").refusal(400, "expected")["place"]["start"], 6);
    client.post("").refusal(400, "expected");
    client.post("SELECT temp ONCE; SELECT light ONCE").refusal(400, "expected");
    client.post("EXPLAIN ANALYZE SELECT temp").refusal(400, "does not run EXPLAIN ANALYZE");
    client.post(".quit").refusal(400, "does not run dot commands");
    client.post("STOP QUERY 1").refusal(404, "there is no query 1");
    client.post(&"x".repeat(20_000)).refusal(400, "16384");
    client.post(&"x".repeat(132_000)).refusal(413, "at most 131072 bytes");
    client.call("POST", "/api/queries", "SELECT temp").refusal(400, "the body is not as expected");
    client.call("POST", "/api/queries", r#"{"query": "SELECT temp"}"#).refusal(400, "`sql`");
    client.call("GET", "/api/queries/1/rows", "").refusal(404, "there is no query 1");
    client.call("DELETE", "/api/queries/first", "").refusal(404, "whole number");
    client.call("GET", "/api/querys", "").refusal(404, "no such route");
    client.call("PUT", "/api/queries", "{}").refusal(405, "Allow");
    client.call("PUT", "/api/motes/99", r#"{"live": false}"#).refusal(404, "there is no mote 99");
    assert_eq!(client.get("/api/queries?all=true"), json!([]));
}

#[test]
fn every_call_needs_the_token_which_is_printed_only_if_it_is_made() {
    let folder = Folder::new();
    let made = [(); 2]
        .map(|()| Server::of(folder.command("serve --listen 0").env_remove("MOTESQL_TOKEN")));
    assert!(made[0].link.starts_with("http://127.0.0.1:") && made[0].client.token.len() == 32);
    assert_ne!(made[0].client.token, made[1].client.token);
    made[0].client.get("/api/network");

    let given = Server::start(&folder, "");
    assert_eq!(given.link, format!("http://{}/", given.client.address));
    let id = given.client.start("SELECT COUNT(*)");
    for token in ["", &TOKEN[1..], &format!("{TOKEN}x"), &made[0].client.token] {
        let stranger = Client { token: token.into(), ..given.client.clone() };
        for call in [
            "GET /api/queries",
            "POST /api/queries",
            "GET /api/queries/1",
            "DELETE /api/queries/1",
            "GET /api/queries/1/rows",
            "GET /api/queries/1/rows.csv",
            "GET /api/queries/1/stream",
            "GET /api/network",
            "GET /api/motes",
            "GET /api/alerts",
            "PUT /api/motes/1",
            "GET /metrics",
        ] {
            let (method, path) = call.split_once(' ').unwrap();
            stranger.call(method, path, "").refusal(401, "token");
        }
        assert!(stranger.call("GET", "/", "").text.contains("<title>motesql"));
    }
    given.client.await_state(id, "running");
}

#[test]
fn a_server_that_cannot_start_says_why() {
    let folder = Folder::new();
    let fails = |options: &str, token, status, cause| {
        let mut command = folder.command(&format!("serve {options}"));
        Run::from(command.env("MOTESQL_TOKEN", token).output().unwrap())
            .assert_fails(status, cause);
    };
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    fails(
        &format!("--listen {}", taken.local_addr().unwrap()),
        TOKEN,
        1,
        "cannot listen on 127.0.0.1:",
    );
    fails("--listen 0", "", 2, "MOTESQL_TOKEN must be");
    fails("--listen 0", "two words", 2, "MOTESQL_TOKEN must be");
    fails("--listen web", TOKEN, 2, "not a port number");
    fails("--listen 0 --readings none.csv", TOKEN, 1, "none.csv");
    let _first = Server::start(&folder, "--history h.db");
    fails("--listen 0 --history h.db", TOKEN, 1, "another `motesql serve` is using it");
}

#[test]
fn the_map_shows_who_is_in_the_answer_as_motes_die_and_come_back() {
    let Server { client, process: _server, .. } =
        Server::start(&Folder::new(), "--topology line:4 --speed 100");
    let id = client.start("SELECT COUNT(*) AS n");
    let await_map = |field: &str, wanted: Value| {
        eventually(|| {
            let motes = client.get(&format!("/api/motes?query={id}"));
            Value::from_iter(motes.as_array().unwrap().iter().map(|mote| mote[field].clone()))
                == wanted
        });
    };
    await_map("ring", json!([0, 1, 2, 3]));
    await_map("root", json!([true, false, false, false]));
    await_map("x", json!([0.0, 1.0, 2.0, 3.0]));
    for (live, heard) in [(false, 2), (true, 4)] {
        client.call("PUT", "/api/motes/3", &json!({ "live": live }).to_string()).success();
        await_map("live", json!([true, true, live, true]));
        await_map("in_answer", json!([true, true, live, live]));
        client.await_row(id, |row| row["values"]["n"] == heard);
    }
}

#[test]
fn motes_that_fail_a_filter_are_heard_and_an_ended_querys_figure_stays() {
    let Server { client, process: _server, .. } =
        Server::start(&Folder::new(), "--topology line:4 --speed max");
    let id = client.run("SELECT nodeid, x + 1 AS next WHERE x > 1 EPOCH DURATION 30s FOR 3");
    client.call("PUT", "/api/motes/4", r#"{"live": false}"#).success();
    let motes = client.get(&format!("/api/motes?query={id}"));
    let field = |name| Value::from_iter((0..4).map(|index| motes[index][name].clone()));
    assert_eq!(field("heard"), json!([true, true, true, true]));
    assert_eq!(field("parent_id"), json!([null, 1, 2, 3]));
    let figure = &client.get(&format!("/api/queries/{id}"))["motes"];
    assert_eq!(*figure, json!({"heard": 4, "deployed": 4, "estimated": false}));
}

#[test]
fn the_alerts_that_are_firing_are_listed_until_their_query_stops() {
    let Server { client, process: _server, .. } =
        Server::start(&Folder::new(), "--topology line:3 --speed 300");
    let id = client.start("SELECT temp WHERE nodeid = 3 EPOCH DURATION 30s ALERT far");
    let firing = json!([{"name": "far", "query": id, "subject": "3", "state": "firing", "epoch": 0, "time": null}]);
    eventually(|| client.get("/api/alerts") == firing);
    client.call("PUT", "/api/motes/3", r#"{"live": false}"#).success();
    eventually(|| client.get("/api/alerts")[0]["state"] == "unknown");
    client.call("DELETE", &format!("/api/queries/{id}"), "").success();
    eventually(|| client.get("/api/alerts") == json!([]));
}

#[test]
fn metrics_are_in_prometheus_form_with_users_text_escaped() {
    let Server { client, process: _server, .. } =
        Server::start(&Folder::new(), "--topology line:3 --speed 50");
    client.run("SELECT nodeid FOR 2");
    let id = client.start(r#"SELECT COUNT(*) AS "a""b\c" EPOCH DURATION 1s"#);
    client.await_row(id, |_| true);
    client.post("SELECT nothing");
    for (sample, value) in [
        (r#"motesql_answer{query="2",column="a\"b\\c"}"#, 3),
        (r#"motesql_motes_heard{query="2"}"#, 3),
        (r#"motesql_queries{state="running"}"#, 1),
        (r#"motesql_queries{state="ended"}"#, 1),
        (r#"motesql_http_responses_total{code="400"}"#, 1),
        ("motesql_roots", 1),
    ] {
        assert_eq!(client.metric(sample), f64::from(value), "{sample}");
    }
    let rows = client.call("DELETE", "/api/queries/2", "").success()["rows"].as_f64().unwrap();
    assert_eq!(
        [client.metric("motesql_rows_total"), client.metric("motesql_epochs_total")],
        [rows + 6.0, rows + 2.0]
    );
    let (text, mut family) = (client.call("GET", "/metrics", "").text, "");
    for line in text.lines().filter(|line| !line.starts_with("# HELP motesql_")) {
        match line.strip_prefix("# TYPE ") {
            Some(typed) => family = typed.split(' ').next().unwrap(),
            None => assert_eq!(line.split([' ', '{']).next(), Some(family)),
        }
    }
}

#[test]
fn on_a_real_network_a_query_that_waits_holds_up_neither_rows_nor_stops() {
    let folder = Folder::new();
    let (_motes, connect) = pair(&folder, "", "");
    let Server { client, process: _server, .. } = Server::start(&folder, &connect);
    client.call("PUT", "/api/motes/2", r#"{"live": false}"#).refusal(409, "only simulated motes");
    assert_eq!(client.get("/api/motes")[0]["root"], true);
    let first = client.start("SELECT COUNT(*) AS n EPOCH DURATION 2s");
    assert!(client.await_row(first, |row| row["values"]["n"] == 2)["time"].is_string());

    // It waits for three epochs of the first.
    let second = client.start("SELECT MAX(nodeid) AS m EPOCH DURATION 2s");
    client.await_row(first, |_| true);
    client.call("DELETE", &format!("/api/queries/{first}"), "").success();
    assert_eq!(client.get(&format!("/api/queries/{second}"))["state"], "starting");
    client.await_row(second, |row| row["values"]["m"] == 2);
    assert!(client.get("/api/network")["notes"].to_string().contains("for the motes' next epoch"));
}

#[test]
fn statements_that_wait_for_their_turn_are_limited() {
    let folder = Folder::new();
    let (_motes, connect) = pair(&folder, "", "");
    let options = format!("{connect} --routing broadcast");
    let Server { client, process: _server, .. } = Server::start(&folder, &options);
    let first = client.start("SELECT COUNT(*) EPOCH DURATION 30s");
    client.await_state(first, "running");
    // It waits for the epochs of the first.
    let second = client.start("SELECT MAX(nodeid) EPOCH DURATION 30s");

    let (sender, replies) = mpsc::channel();
    for (client, sender) in iter::repeat_n((client.clone(), sender), 65) {
        thread::spawn(move || sender.send(client.post("SHOW BUFFERS")));
    }
    replies.recv().unwrap().refusal(503, "64 statements are waiting");
    client.call("DELETE", &format!("/api/queries/{second}"), "").success();
    assert_eq!(Vec::from_iter(replies.iter().map(|reply| reply.success())), vec![json!([]); 64]);
}
