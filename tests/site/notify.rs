//! Alerts that reach someone: `--notify`, against a receiver on loopback, and restarts.

use std::fs;

use serde_json::json;

use super::alerts::{SITE, site};
use super::web_hook::WebHook;
use crate::harness::Folder;
use crate::live::{Live, eventually};
use crate::processes::pair;
use crate::serve::Server;

const FROST: &str = "SELECT temp WHERE temp < 1 EPOCH DURATION 30s FOR 9 ALERT frost";

#[test]
fn each_change_is_posted_in_order_with_a_line_of_text_until_it_is_taken() {
    let hook = WebHook::start(&[500, 302, 200, 204]);
    let options = format!("{SITE} --format jsonl --notify {}", hook.url);
    let run = site().run(&options, &format!("SELECT COUNT(*) ONCE; {FROST}"));
    assert!(run.stderr.contains("it answers 500") && !run.stderr.contains("secret-path"));
    let rows = run.rows();
    let firing = (1, "frost is firing for elm in epoch 3: temp = -2.5");
    let resolved = (2, "frost is resolved for elm in epoch 8: temp = 6.5");
    for (row, text) in [firing, firing, firing, resolved] {
        let (head, mut body) = hook.next();
        assert!(head.starts_with("POST /secret-path ") && head.contains("application/json"));
        assert_eq!(body.as_object_mut().unwrap().remove("text").unwrap(), text);
        assert_eq!(body, rows[row]);
    }
}

#[test]
fn a_receiver_that_hangs_holds_up_no_row_and_the_next_run_sends_what_it_missed() {
    let (site, hook) = (site(), WebHook::start(&[0, 0, 200, 200]));
    let options = format!("{SITE} --history h.db --notify {}", hook.url);
    let station = Live::station(&site, &options, FROST);
    station.row(|row| row["alert"]["state"] == "resolved");
    hook.next();
    station.says("no answer in 8 s; rows wait for it");
    hook.next();
    station.kill();

    site.run(&options, "SHOW QUERIES").success();
    assert_eq!([(); 2].map(|()| hook.next().1["alert"]["state"].clone()), ["firing", "resolved"]);
    let history = fs::read(site.path().join("h.db")).unwrap();
    assert!(!String::from_utf8_lossy(&history).contains("secret-path"));
}

#[test]
fn what_is_no_url_is_refused() {
    for url in ["localhost:9000", "ftp://localhost/a", "http://localhost:99999/", "/alerts"] {
        let run = Folder::new().run(&format!("--notify {url}"), "SHOW QUERIES");
        run.assert_fails(2, "expected a URL");
    }
}

#[test]
fn a_station_that_restarts_neither_repeats_nor_drops_a_change() {
    let folder = Folder::new().with("one", "5").with("two", "-3");
    let sensor = |file| format!("--sensor temp={file},decimals=0,min=-40,max=85");
    let ([_gateway, other], connect) = pair(&folder, &sensor("one"), &sensor("two"));
    let sql = "SELECT nodeid, temp WHERE temp < 1 EPOCH DURATION 500ms ALERT frost AFTER 4";
    let station = || Live::station(&folder, &format!("{connect} --history h.db"), sql);
    let next = |station: &Live| {
        let row = station.row(|_| true);
        (row["alert"]["state"].clone(), row["values"].clone())
    };
    let set = |file, value| fs::write(folder.path().join(file), value).unwrap();

    let first = station();
    assert_eq!(next(&first), (json!("firing"), json!({"nodeid": 2, "temp": -3})));
    first.kill();
    set("one", "0");
    let second = station();
    assert_eq!(next(&second), (json!("firing"), json!({"nodeid": 1, "temp": 0})));
    // This ends the query, and the next station starts another.
    second.end_by("TERM");
    set("one", "4");
    let third = station();
    third.says("the alert frost goes on from its last states, with 2 not resolved");
    assert_eq!(next(&third), (json!("resolved"), json!({"nodeid": 1, "temp": 4})));
    third.kill();
    drop(other);
    assert_eq!(next(&station()), (json!("unknown"), json!({"nodeid": 2, "temp": null})));
}

#[test]
fn a_server_keeps_an_alerts_states_and_serves_its_rows_as_csv() {
    let (folder, options) = (Folder::new(), "--topology line:3 --speed 200 --history h.db");
    let Server { client, process, .. } = Server::start(&folder, options);
    let id = client.start("SELECT nodeid WHERE nodeid = 2 ALERT two");
    eventually(|| !client.rows(id).is_empty());
    process.kill();

    let Server { client, process: _running, .. } = Server::start(&folder, options);
    eventually(|| client.metric("motesql_epochs_total") > 3.0);
    let csv = client.call("GET", &format!("/api/queries/{id}/rows.csv"), "").text;
    let lines = Vec::from_iter(csv.lines().map(|line| line.splitn(4, ',').last().unwrap()));
    assert_eq!(lines, ["nodeid,alert,state,subject", "2,two,firing,2"]);
}
