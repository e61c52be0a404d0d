//! All of it at once, on processes.

use std::collections::BTreeMap;
use std::fs;
use std::net::TcpListener;
use std::process::Command;

use serde_json::{Value, json};

use super::readings::retained;
use super::web_hook::WebHook;
use crate::documentation::blocks;
use crate::harness::{BINARY, Folder, Run};
use crate::live::{Live, eventually, free_ports};
use crate::mosquitto::Mosquitto;
use crate::serve::Server;

const WIDTH: usize = 4;
const MOTES: usize = 12;

/// Starts the mote with `index` of a keyed grid on these `ports`. The first is the gateway, at `line`.
fn mote(folder: &Folder, ports: &[u16], index: usize, line: &str) -> (Live, String) {
    let is_beside = |other: &usize| {
        (index % WIDTH).abs_diff(other % WIDTH) <= 1 && (index / WIDTH).abs_diff(other / WIDTH) <= 1
    };
    let neighbours = (0..MOTES).filter(|other| *other != index && is_beside(other));
    let neighbours = Vec::from_iter(neighbours.map(|other| ports[other].to_string())).join(",");
    let (id, port) = (index + 1, ports[index]);
    let gateway = if index == 0 { format!("--gateway {line}") } else { String::new() };
    let own = format!("--storage {id}.flash --sensor temp={id}.temp,decimals=1,min=-40,max=85");
    let options =
        format!("--id {id} --listen {port} --neighbours {neighbours} --key-file site.key");
    Live::mote(folder, &format!("{options} {own} {gateway}"))
}

#[test]
#[ignore = "needs mosquitto"]
fn a_dozen_keyed_motes_lose_their_gateway_and_their_station_and_no_reading() {
    let names = String::from_iter((1..=MOTES).map(|id| format!("{id},vine-{id}\n")));
    let folder = Folder::new().with_key("site.key").with("m.csv", format!("nodeid,name\n{names}"));
    let set = |id: usize, temp: f64| {
        fs::write(folder.path().join(format!("{id}.temp")), temp.to_string())
    };
    (1..=MOTES).for_each(|id| set(id, 5.0).unwrap());
    let (broker, hook, ports) =
        (Mosquitto::open(&folder), WebHook::start(&[200; 16]), free_ports(MOTES));
    let (gateway, line) = mote(&folder, &ports, 0, "tcp:0");
    let mut others = Vec::from_iter((1..MOTES).map(|index| mote(&folder, &ports, index, "")));
    let sinks = format!(
        "--history h.db --notify {} --publish {}/site --mote-topics",
        hook.url,
        broker.address()
    );
    let options = format!("--connect {line} --key-file site.key --motes m.csv {sinks}");
    // A post can come twice where a station is killed.
    let posted = |text: &str| while !hook.next().1["text"].as_str().unwrap().starts_with(text) {};

    let first = Server::start(&folder, &options);
    let id = first.client.start("SELECT nodeid, temp EPOCH DURATION 12s BACKFILL");
    first.client.start("SELECT temp WHERE temp < 1 EPOCH DURATION 12s ALERT frost");
    first.client.start("SELECT nodeid EPOCH DURATION 12s ALERT lost WHEN SILENT AFTER 2");
    set(7, -2.5).unwrap();
    posted("frost is firing for vine-7");
    eventually(|| retained(&broker, "site/motes/vine-7/temp").contains("-2.5"));
    first.client.await_state(3, "running");
    first.client.await_row(id, |row| row["motes"]["heard"] == MOTES);

    drop(gateway);
    posted("frost is unknown for vine-7");
    posted("lost is firing for the network");
    first.process.kill();
    set(7, 4.0).unwrap();
    let _gateway = mote(&folder, &ports, 0, &line);
    let second = Server::start(&folder, &options);
    let client = &second.client;
    posted("frost is resolved for vine-7");

    let epochs_by_mote = || {
        let mut all = BTreeMap::<String, Vec<u64>>::new();
        for row in client.rows(id) {
            let mote = all.entry(row["values"]["nodeid"].as_str().unwrap().into()).or_default();
            mote.push(row["epoch"].as_u64().unwrap());
        }
        all.remove("vine-1");
        all
    };
    let is_whole = |mut epochs: Vec<u64>| {
        epochs.sort_unstable();
        epochs.iter().copied().eq(0..epochs.len() as u64)
    };
    let is_late = |row: &Value| row["late"] == true;
    eventually(|| {
        client.rows(id).iter().any(is_late) && epochs_by_mote().into_values().all(is_whole)
    });
    assert_eq!(epochs_by_mote().len(), MOTES - 1);
    let states = Vec::from_iter(client.rows(2).iter().map(|row| row["alert"]["state"].clone()));
    assert_eq!(states, ["firing", "unknown", "resolved"]);

    drop(others.pop());
    posted("lost is firing for vine-12");
    eventually(|| client.get("/api/motes")[11]["state"] == "silent");
    let motes = client.post("SHOW MOTES").success();
    assert_eq!((&motes[0]["reboots"], &motes[1]["state"]), (&json!(1), &json!("up")));
}

#[test]
fn the_guide_to_a_site_runs_as_it_is_written() {
    const GUIDE: &str = "docs/site.md";
    let (folder, hook) = (Folder::new(), WebHook::start(&[200]));
    let mut commands =
        blocks(GUIDE, "sh").concat().replace("http://localhost:9000/alerts", &hook.url);
    let for_tcp = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    for (usual, free) in (7000..).zip([for_tcp].into_iter().chain(free_ports(3))) {
        commands = commands.replace(&format!(" {usual}"), &format!(" {free}"));
        commands = commands.replace(&format!(":{usual}"), &format!(":{free}"));
    }
    std::os::unix::fs::symlink(BINARY, folder.path().join("motesql")).unwrap();
    let script = format!(
        "set -e; PATH=$PWD:$PATH; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n{commands}"
    );
    let output = Command::new("bash").args(["-c", &script]).current_dir(folder.path()).output();
    let printed = Run::from(output.unwrap()).success();
    assert!(printed.contains("3,hollow,up,") && printed.contains(",hollow,-1.5\n"), "{printed}");
    let text = hook.next().1["text"].as_str().unwrap().to_owned();
    assert!(
        text.starts_with("frost is firing for hollow at ") && text.contains(": temp = -1.5"),
        "{text}"
    );
}
