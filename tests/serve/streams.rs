//! Live streams: many at once, broken off, and read slowly or not at all.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::thread;

use serde_json::json;

use super::client::{Client, Event, Server};
use crate::harness::Folder;
use crate::live::eventually;

/// An epoch of it has 64 rows, which take about 300 KB in a server, with their truth.
fn bulky(epochs: u32) -> String {
    format!("SELECT nodeid AS {} FOR {epochs}", "n".repeat(1500))
}

const BULKY_NETWORK: &str = "--topology grid:8x8 --mac ideal --speed max";

/// A stream whose client reads no more than its status.
fn stalled(Client { address, token }: &Client, id: u64) -> (String, TcpStream) {
    let (mut socket, mut status) = (TcpStream::connect(address).unwrap(), String::new());
    let head = format!("GET /api/queries/{id}/stream?truth=true HTTP/1.1\r\nHost: {address}");
    write!(socket, "{head}\r\nAuthorization: Bearer {token}\r\n\r\n").unwrap();
    BufReader::new(&socket).read_line(&mut status).unwrap();
    (status, socket)
}

#[test]
fn two_hundred_clients_stream_without_a_lost_row() {
    const ROWS: usize = 300;
    let Server { client, process: _server, .. } = Server::start(&Folder::new(), "--speed 100");
    let id = client.start("SELECT COUNT(*), AVG(temp)");
    // All are open before any is read, and rows come as long as that takes.
    let streams: Vec<_> = (0..200).map(|_| client.stream(id, "", None)).collect();
    assert_eq!(client.metric("motesql_streams"), 200.0);
    let readers: Vec<_> =
        streams.into_iter().map(|events| thread::spawn(|| Vec::from_iter(events))).collect();
    let first_live = client.await_row(id, |_| true)["epoch"].as_u64().unwrap() as usize;
    client.await_row(id, |row| row["epoch"].as_u64().unwrap() as usize >= first_live + ROWS);
    client.call("DELETE", &format!("/api/queries/{id}"), "").success();

    let rows = client.rows(id);
    assert!(rows.len() > ROWS && (0..).zip(&rows).all(|(epoch, row)| row["epoch"] == epoch));
    for reader in readers {
        let mut events = reader.join().unwrap();
        assert_eq!(events.pop().unwrap().json(), json!({"state": "stopped"}));
        assert!(events.iter().map(Event::json).eq(rows.iter().cloned()));
        assert!((0..).zip(events).all(|(position, event)| event.id == Some(position)));
    }
    eventually(|| client.metric("motesql_streams") == 0.0);
}

#[test]
fn a_stream_resumes_where_it_broke_off() {
    let Server { client, process: _server, .. } = Server::start(&Folder::new(), "--speed 200");
    let id = client.start("SELECT nodeid, temp WHERE nodeid < 4 FOR 30");
    let (mut rows, mut last) = (Vec::new(), None);
    while client.status_on_reconnecting(id, last) != 204 {
        // A browser asks for the same address again, with the last id beside it.
        for event in client.stream(id, "from=0", last).take(7).filter(|event| event.kind != "end") {
            rows.push(event.json());
            last = event.id;
        }
    }
    assert!(rows.len() > 60 && rows == client.rows(id));
    let latest = client.stream(id, "from=-1&truth=true", None).next().unwrap();
    assert!(latest.id == last && latest.json()["truth"]["temp"].is_number());
}

#[test]
fn a_client_that_has_seen_the_end_is_told_not_to_come_back() {
    let Server { client, process: _server, .. } = Server::start(&Folder::new(), "--speed max");
    for (sql, rows) in [("SELECT COUNT(*) FOR 3", 3), ("SELECT nodeid WHERE temp > 99 FOR 3", 0)] {
        let id = client.run(sql);
        let events = Vec::from_iter(client.stream(id, "", None));
        assert!(events.len() == rows + 1 && events[rows].kind == "end");
        let last = events.iter().rev().find_map(|event| event.id);
        assert_eq!(client.status_on_reconnecting(id, last), 204);
    }
    assert_eq!(client.status_on_reconnecting(1, Some(1)), 200);
}

#[test]
fn a_stalled_client_holds_up_nobody_and_a_late_one_is_told_what_is_no_longer_kept() {
    let Server { client, process: _server, .. } = Server::start(&Folder::new(), BULKY_NETWORK);
    let id = client.start(&bulky(1_000_000));
    let _stalled = stalled(&client, id);
    // That is 40 MB, and far more than sockets hold.
    let rows = || client.get(&format!("/api/queries/{id}"))["rows"].as_u64().unwrap();
    let enough = rows() + 12_000;
    eventually(|| rows() > enough);
    client.call("DELETE", &format!("/api/queries/{id}"), "").success();

    let (kept, all) = (client.rows(id).len() as u64, rows());
    assert!((500..1000).contains(&kept), "4 MiB are not {kept} rows");
    let page = client.call("GET", &format!("/api/queries/{id}/rows?from=0"), "");
    page.refusal(410, &format!("before position {}", all - kept));
    let events = Vec::from_iter(client.stream(id, "", Some(9)).take(2));
    assert_eq!((&*events[0].kind, events[0].json()), ("gap", json!({"lost": all - kept - 10})));
    assert_eq!(events[1].id, Some((all - kept) as i64));

    let csv = client.call("GET", &format!("/api/queries/{id}/rows.csv"), "");
    assert_eq!(csv.header("motesql-position"), Some(&*(all - kept).to_string()));
    let epochs = Vec::from_iter(csv.text.lines().skip(1).map(|line| line.split(',').nth(1)));
    assert!(epochs.len() as u64 == kept && epochs[0] == epochs[63], "it begins with a whole epoch");
    let query = client.get(&format!("/api/queries/{id}"));
    assert!(
        query["rows_dropped"] == all - kept && query["notes"].to_string().contains("--history")
    );
}

#[test]
fn with_a_history_every_row_and_query_is_kept_however_old() {
    let folder = Folder::new();
    let Server { client, process: _server, .. } =
        Server::start(&folder, &format!("{BULKY_NETWORK} --history h.db"));
    let id = client.run(&bulky(40));
    let printed = |format| folder.run(&format!("{BULKY_NETWORK} --format {format}"), &bulky(40));
    let rows = printed("jsonl").rows();
    assert!(rows.len() == 40 * 64 && client.rows(id) == rows);
    let streamed = client.stream(id, "", None).filter(|event| event.kind != "end");
    assert!(streamed.map(|event| event.json()).eq(rows.iter().cloned()));

    (0..40).for_each(|_| _ = client.run("SELECT COUNT(*) ONCE"));
    assert_eq!(client.get("/api/queries").as_array().unwrap().len(), 33);
    assert_eq!(client.get(&format!("/api/queries/{id}"))["state"], "ended");
    assert!(
        client.call("GET", &format!("/api/queries/{id}/rows.csv"), "").text
            == printed("csv").success()
    );
}

#[test]
fn open_streams_are_limited_and_other_calls_go_on() {
    let Server { client, process: _server, .. } = Server::start(&Folder::new(), "");
    let id = client.start("SELECT COUNT(*) EPOCH DURATION 1h");
    let mut open: Vec<_> = (0..512).map(|_| stalled(&client, id)).collect();
    assert!(open.iter().all(|(status, _)| status.contains("200")));
    client.call("GET", &format!("/api/queries/{id}/stream"), "").refusal(503, "512 streams");
    assert_eq!(client.get("/api/queries")[0]["id"], id);
    open.pop();
    eventually(|| stalled(&client, id).0.contains("200"));
}
