//! SHOW MOTES and SHOW LINKS, and the attributes that they come from.

use serde_json::{Value, json};

use crate::harness::{Folder, numbers, rows};
use crate::live::{Live, eventually};
use crate::processes::pair;
use crate::serve::Server;

const QUIET: &str = "SELECT AVG(temp) HAVING AVG(temp) > 999 EPOCH DURATION 30s";

#[test]
fn a_mote_that_falls_silent_or_returns_is_named_in_a_note_and_in_the_list() {
    let events = "--event 0:kill:2 --event 5:kill:7,9 --event 12:revive:9 --event 3:reboot:3";
    let options = format!("--topology grid:3x3 --format jsonl {events}");
    let run = Folder::new().run(&options, &format!("{QUIET} FOR 20; SHOW MOTES"));
    let notes = Vec::from_iter(run.stderr.lines());
    assert_eq!(notes[0], "note: motes 7 and 9 are silent in epoch 7");
    assert!(notes.len() == 2 && notes[1].starts_with("note: mote 9 is heard again"), "{notes:?}");
    let motes = run.rows();
    let of = |id: usize, field: &str| motes[id - 1][field].clone();
    assert_eq!([2, 7, 9].map(|id| of(id, "state")), ["never heard", "silent", "up"]);
    // Five of the twenty epochs, and not the one in which the motes were asked.
    assert_eq!([1, 2, 7].map(|id| of(id, "heard_percent")), [100.0, 0.0, 23.8]);
    assert_eq!([1, 3, 9].map(|id| of(id, "reboots")), [0, 1, 1]);
    assert_eq!(["depth", "parent"].map(|field| of(1, field)), [1, 5]);
    assert!(of(1, "battery_days").is_u64() && of(5, "battery_days").is_null());
}

#[test]
fn the_list_is_right_by_its_own_query_however_many_frames_that_takes() {
    let motes = rows("--topology grid:8x8", "SHOW MOTES");
    assert!(motes.len() == 64 && motes.iter().all(|mote| mote["state"] == "up"), "{motes:?}");
    let motes =
        rows("--topology grid:4x4 --event 1:kill:16", &format!("{QUIET} FOR 2; SHOW MOTES"));
    assert_eq!([14, 15].map(|index| motes[index]["state"].clone()), ["up", "silent"]);
}

#[test]
fn motes_have_time_to_find_a_root_that_returns_however_many_queries_run() {
    let options = "--topology grid:3x3 --root 1 --event 5:kill:1 --event 20:revive:1";
    let script = "START SELECT temp EPOCH DURATION 60s FOR 40;".repeat(3);
    let notes = Folder::new().run(options, &script).stderr;
    assert!(notes.contains("the root answers again") && !notes.contains("silent"), "{notes}");
}

#[test]
fn a_plan_that_names_no_motes_leaves_their_states_alone_when_the_root_is_lost() {
    let options = "--topology grid:20x20 --root 1 --speed max --event 2:kill:1 --event 15:revive:1";
    let Server { client, process: _server, .. } = Server::start(&Folder::new(), options);
    let id = client.run("SELECT AVG(temp) FOR 20");
    assert!(client.rows(id)[8]["values"]["AVG(temp)"].is_null());
    assert!(client.get("/api/motes")[0]["heard_percent"].is_null());
}

#[test]
fn where_only_some_motes_can_tell_their_health_those_are_up_and_a_note_says_so() {
    let run = Folder::new().run("--topology grid:20x20 --mac ideal --format jsonl", "SHOW MOTES");
    assert!(run.stderr.contains("only some have told theirs"), "{}", run.stderr);
    let motes = run.rows();
    assert!(motes.iter().any(|mote| mote["state"] == "up"));
    assert!(motes.iter().all(|mote| (mote["state"] == "up") == mote["depth"].is_u64()));
}

#[test]
fn links_have_the_strength_and_the_transmissions_that_the_air_gives_them() {
    let positions = "nodeid,x,y\n1,0,0\n2,10,0\n3,0,40\n";
    let options = "--positions p.csv --loss path --root 1";
    let links = Folder::new().with("p.csv", positions).rows(options, "SHOW LINKS");
    let strengths = numbers(&links, "/rssi");
    assert!(links.len() == 2 && strengths[0] > strengths[1] + 10.0, "{links:?}");

    // A try needs its frame and the acknowledgement. Each estimate is of 32 to 64 tries.
    let sql = "SELECT AVG(etx) AS etx, MIN(neighbours) AS few EPOCH DURATION 30s FOR 100";
    let last = rows("--topology grid:3x3 --loss 0.3", sql).pop().unwrap();
    let etx = last["values"]["etx"].as_f64().unwrap();
    assert!((etx - 1.0 / 0.49).abs() < 0.5 && last["values"]["few"].as_u64() >= Some(1), "{last}");

    let links = rows("--topology grid:5x5", &format!("{QUIET} FOR 3; SHOW LINKS"));
    assert!(links.iter().any(|link| link["role"] == "fallback"));
}

#[test]
fn duty_is_what_the_simulator_has_measured_in_the_last_hours() {
    let sql = "SELECT AVG(duty) AS duty WHERE depth > 0 EPOCH DURATION 1 min FOR 150";
    let rows = rows("--topology grid:4x4 --stats", sql);
    let measured = crate::harness::mean(&numbers(&rows[61..], "/net/duty_percent"));
    let told = rows[149]["values"]["duty"].as_f64().unwrap();
    assert!((told / measured - 1.0).abs() < 0.05, "{told} and {measured}");
}

#[test]
fn the_new_attributes_take_no_name_from_a_sensor_an_alias_or_a_star() {
    let folder = Folder::new().with("r.csv", "nodeid,rssi\n1,7\n2,8\n");
    assert_eq!(folder.values("--readings r.csv", "SELECT MAX(rssi) ONCE"), ["8"]);
    assert_eq!(folder.rows("--readings r.csv", "SHOW LINKS")[0]["rssi"], Value::Null);
    let sql = "SELECT nodeid / 9 AS duty, COUNT(*) GROUP BY duty ONCE";
    assert_eq!(folder.values("--topology line:3", sql), ["0,3"]);
    assert!(!folder.run("--topology line:3", "SELECT * ONCE").success().contains("etx"));
}

#[test]
fn a_server_asks_the_motes_by_itself_and_has_their_health_in_the_api_and_the_metrics() {
    let folder = Folder::new().with("m.csv", "nodeid,name\n1,gate\n2,\"a\"\"b\"\n3,elm\n");
    let server = Server::start(&folder, "--topology line:3 --root 1 --motes m.csv --speed 2000");
    let client = &server.client;
    assert_eq!(client.get("/api/motes")[2]["state"], "never heard");
    client.start(QUIET);
    eventually(|| client.get("/api/motes")[2]["parent"] == "a\"b");
    assert_eq!(client.get("/api/motes")[2]["links"][0]["to"], 2);
    assert_eq!(client.metric(r#"motesql_mote_depth{nodeid="2",name="a\"b"}"#), 1.0);
    client.call("PUT", "/api/motes/3", r#"{"live": false}"#).success();
    eventually(|| client.metric(r#"motesql_mote_up{nodeid="3",name="elm"}"#) == 0.0);
    assert_eq!(client.post("SHOW MOTES").success()[2]["state"], "silent");
}

#[test]
fn a_server_soon_knows_real_motes_links_and_foretells_no_battery_from_their_start() {
    let folder = Folder::new();
    let (_motes, connect) = pair(&folder, "", "");
    let Server { client, process: _server, .. } = Server::start(&folder, &connect);
    client.start("SELECT COUNT(*) EPOCH DURATION 5s");
    eventually(|| client.get("/api/motes")[1]["last_asked"].is_string());
    let mote = &client.get("/api/motes")[1];
    assert!(mote["links"][0]["to"] == 1 && mote["duty"].is_null(), "{mote}");
}

#[test]
fn a_selection_of_depth_and_parent_goes_into_the_health() {
    let Server { client, process: _server, .. } =
        Server::start(&Folder::new(), "--topology line:3 --root 1 --speed max");
    client.run("SELECT depth, parent EPOCH DURATION 30s FOR 2");
    eventually(|| client.get("/api/motes")[2]["depth"] == 2);
    let mote = &client.get("/api/motes")[2];
    assert!(mote["parent"] == 2 && mote["last_asked"].is_null(), "{mote}");
}

#[test]
fn a_history_keeps_the_health_of_real_motes_over_a_restart() {
    let folder = Folder::new();
    let ([_gateway, other], connect) = pair(&folder, "", "");
    let options = format!("{connect} --history h.db");
    let station = Live::station(&folder, &options, "SELECT SUM(nodeid) AS n EPOCH DURATION 300ms");
    station.answers(&json!({"n": 3}));
    drop(other);
    station.says("mote 2 is silent");
    station.catch_up();
    station.answers(&json!({"n": 1}));
    station.end_by("TERM");
    let motes = folder.run(&format!("{options} --format jsonl"), "SHOW MOTES").rows();
    assert_eq!([0, 1].map(|index| motes[index]["state"].clone()), ["up", "silent"]);
    assert!(motes[1]["last_heard"].as_str().is_some_and(|time| time.ends_with('Z')));
}
