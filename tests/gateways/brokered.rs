//! Gateways that come and go, and a broker and a station that do.

use std::fs;

use serde_json::json;

use super::site::{Site, signal};
use crate::gateway::{Cable, terminal};
use crate::harness::{Folder, Run};
use crate::live::Live;
use crate::mosquitto::Mosquitto;
use crate::serve::Server;

const CENSUS: &str =
    "SELECT COUNT(*) AS n, SUM(nodeid) AS ids, COUNT(CASE WHEN depth = 0 THEN 1 END) AS roots
                      EPOCH DURATION 400ms";

#[test]
#[ignore = "needs mosquitto"]
fn a_mote_that_two_gateways_hear_counts_once_and_one_that_is_lost_leaves_its_motes_to_the_other() {
    // 1 is a gateway itself, and 3 has one on its serial line. Only 3 reaches 4, and only 1 reaches 5.
    let site = Site::new(5);
    let _cable = Cable::to(&site.folder, || terminal(&site.folder.path().join("mote")));
    let root = format!("{} --gateway serial:mote", site.place(3, &[2, 4]));
    let _motes = [site.place(2, &[1, 3]), root, site.place(4, &[3]), site.place(5, &[1])]
        .map(|options| site.mote(&options));
    let first = site.gateway(&site.place(1, &[2, 5]));
    let second = site.gateway("--connect serial:station");
    let station = site.station("", CENSUS);
    station.says("gateways 1 and 3 are up");
    station.answers(&json!({"n": 5, "ids": 15, "roots": 2}));

    // Its root lives on, and has to find out for itself.
    drop(second);
    station.answers(&json!({"n": 3, "ids": 8, "roots": 1}));
    station.says("gateway 3 is gone; that makes 1");
    station.answers(&json!({"n": 5, "ids": 15, "roots": 1}));

    let _second = site.gateway("--connect serial:station");
    station.answers(&json!({"n": 5, "ids": 15, "roots": 2}));
    assert_eq!(first.end_by("TERM"), Some(0));
    station.answers(&json!({"n": 3, "ids": 9, "roots": 1}));
}

#[test]
#[ignore = "needs mosquitto"]
fn rows_go_on_when_a_gateway_joins_hangs_or_loses_its_root_and_after_the_broker_was_away() {
    let mut site = Site::new(3);
    let first = site.gateway(&site.place(1, &[]));
    let station = site.station("", CENSUS);
    station.answers(&json!({"n": 1, "ids": 1, "roots": 1}));

    let _mote = site.mote(&site.place(3, &[2]));
    let root =
        |site: &Site, at: &str| site.mote(&format!("{} --gateway {at}", site.place(2, &[3])));
    let (mote, address) = root(&site, "tcp:0");
    let second = site.gateway(&format!("--connect {address}"));
    let all = json!({"n": 3, "ids": 6, "roots": 2});
    station.answers(&all);

    signal(&first, "STOP");
    station.answers(&json!({"n": 2, "ids": 5, "roots": 1}));
    signal(&first, "CONT");
    station.answers(&all);

    drop(mote);
    station.answers(&json!({"n": 1, "ids": 1, "roots": 1}));
    let _mote = root(&site, &address);
    station.answers(&all);

    site.broker.stop();
    station.says("lost the broker");
    second.says("lost the broker");
    station.row(|row| row["values"]["n"].is_null());
    site.broker.resume();
    station.says("the broker is back");
    station.answers(&all);
}

#[test]
#[ignore = "needs mosquitto"]
fn the_next_station_takes_queries_up_and_a_gateway_that_missed_their_stop_gets_it() {
    let site = Site::new(2);
    let _first = site.gateway(&site.place(1, &[]));
    let second = site.gateway(&format!("{} --action tick=tick", site.place(2, &[])));
    let sql = "SELECT COUNT(*) AS n EPOCH DURATION 300ms OUTPUT ACTION tick";
    let station = || site.station("--history site.db", sql);
    let killed = station();
    let epoch = killed.answers(&json!({"n": 2}))["epoch"].as_u64();
    drop(killed);

    let next = station();
    next.says("query 1: taken up");
    assert!(next.answers(&json!({"n": 2}))["epoch"].as_u64() > epoch);
    signal(&second, "STOP");
    assert_eq!(next.end_by("TERM"), Some(143));
    signal(&second, "CONT");

    // The second finds the stop on waking. It would otherwise act beside the next query.
    let last = site.station("", "SELECT COUNT(*) AS m EPOCH DURATION 300ms");
    last.answers(&json!({"m": 2}));
    let tick = site.folder.path().join("tick");
    fs::remove_file(&tick).unwrap();
    (0..3).for_each(|_| _ = last.answers(&json!({"m": 2})));
    assert!(!tick.exists());
}

#[test]
#[ignore = "needs mosquitto"]
fn every_gateway_keeps_the_list_of_buffers_and_the_catalog_has_the_sensors_of_all() {
    let site = Site::new(2);
    fs::write(site.folder.path().join("level"), "7.25").unwrap();
    let gateway = |id, sensor: &str| {
        site.gateway(&format!("{} --sensor level=level,{sensor}", site.place(id, &[])))
    };
    let first = gateway(1, "decimals=0,min=0,max=99");
    site.run("CREATE BUFFER log SIZE 3 (v real)").success();

    let _second = gateway(2, "decimals=2,min=-5,max=10");
    let script = ".attributes\nSELECT level INTO log EPOCH DURATION 300ms FOR 3";
    let attributes = site.run(script).success();
    assert!(attributes.contains("\nlevel,decimal,-5.00,99.00,0.01,yes\n"), "{attributes}");

    drop(first);
    assert_eq!(site.run("SHOW BUFFERS").success(), "buffer,size,fields\nlog,3,v real\n");
    let sql = "SELECT SUM(v) AS sum FROM log EPOCH DURATION 300ms";
    site.station("", sql).answers(&json!({"sum": 7.25}));
}

#[test]
#[ignore = "needs mosquitto"]
fn a_server_shows_the_gateways_that_are_up_and_leaves_its_queries_to_the_next() {
    let site = Site::new(2);
    let _first = site.gateway(&site.place(1, &[]));
    let second = site.gateway(&site.place(2, &[]));
    let start = || Server::start(&site.folder, &format!("{} --history site.db", site.connect()));
    let Server { client, process, .. } = start();
    let id = client.start("SELECT COUNT(*) AS n EPOCH DURATION 300ms");
    client.await_row(id, |row| row["values"]["n"] == 2);
    let before = client.get("/api/network");
    assert_eq!(before["roots"], json!([1, 2]));
    assert_eq!(process.end_by("TERM"), Some(0));
    drop(second);

    let Server { client, process: _server, .. } = start();
    client.await_row(id, |row| row["values"]["n"] == 1);
    assert!(client.get("/api/queries/1")["notes"][0].as_str().unwrap().contains("taken up"));
    let after = client.get("/api/network");
    assert_eq!((&after["roots"], &after["description"]), (&json!([1]), &before["description"]));
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn a_gateway_and_its_station_log_in_over_tls_and_a_refusal_ends_them() {
    let folder = Folder::new().with("right", "open sesame\n").with("wrong", "open\n");
    let broker = Mosquitto::guarded(&folder);
    let login = |password| {
        let address = broker.address().replace("mqtt:", "mqtts:");
        let tls = "--mqtt-ca ca.pem --mqtt-cert station.pem --mqtt-cert-key station.key";
        format!("{address} --no-key {tls} --mqtt-user site --mqtt-password-file {password}")
    };
    let gateway = |password| {
        folder.command(&format!("gateway --id 7 --listen 0 --broker {}", login(password)))
    };
    let station = |password| format!("--connect {}", login(password));
    let sql = "SELECT MAX(nodeid) AS id EPOCH DURATION 300ms";

    Run::from(gateway("wrong").output().unwrap()).assert_fails(1, "refuses this login");
    folder.run(&station("wrong"), sql).assert_fails(1, "refuses this login");
    let gateway = Live::start(&mut gateway("right"));
    gateway.says("connected to");
    Live::station(&folder, &station("right"), sql).answers(&json!({"id": 7}));
}
