//! Motes as processes over UDP on loopback, with a station on TCP.

use std::fs;
use std::io::Write;
use std::net::TcpListener;
use std::process::Stdio;

use serde_json::json;

use crate::harness::{Folder, Run};
use crate::live::{Live, eventually, free_ports};

/// Two motes, of which the first is the gateway. Gives the station's option too.
pub fn pair(folder: &Folder, first: &str, second: &str) -> ([Live; 2], String) {
    let [one, two] = free_ports(2)[..] else { unreachable!() };
    let (gateway, address) = Live::mote(
        folder,
        &format!("--id 1 --listen {one} --neighbours {two} --gateway tcp:0 {first}"),
    );
    let (other, _) =
        Live::mote(folder, &format!("--id 2 --listen {two} --neighbours {one} {second}"));
    ([gateway, other], format!("--no-key --connect {address}"))
}

/// Mote 2, and a way to start its neighbour as a gateway at an address, as often as needed.
fn mote_and_gateway_starter(folder: &Folder) -> (Live, impl Fn(&str) -> (Live, String)) {
    let [one, two] = free_ports(2)[..] else { unreachable!() };
    let (other, _) = Live::mote(folder, &format!("--id 2 --listen {two} --neighbours {one}"));
    let options = format!("--id 1 --listen {one} --neighbours {two}");
    (other, move |at: &str| Live::mote(folder, &format!("{options} --gateway {at}")))
}

#[test]
fn twenty_motes_seven_hops_deep_lose_one_and_get_it_back() {
    const WIDTH: usize = 5;
    let trace: String = (1..=20).map(|id| format!("{id},{id}.5\n")).collect();
    let folder = Folder::new()
        .with("trace.csv", format!("nodeid,level\n{trace}"))
        .with("site.toml", r#"motes = ["1-20"]"#);
    let ports = free_ports(20);
    let start = |index: usize| {
        let is_beside = |other: &usize| {
            (index % WIDTH).abs_diff(other % WIDTH) + (index / WIDTH).abs_diff(other / WIDTH) == 1
        };
        let neighbours: Vec<_> =
            (0..20).filter(is_beside).map(|other| ports[other].to_string()).collect();
        let gateway = if index == 0 { "--gateway tcp:0" } else { "" };
        let (id, port, neighbours) = (index + 1, ports[index], neighbours.join(","));
        Live::mote(
            &folder,
            &format!(
                "--id {id} --listen {port} --neighbours {neighbours} --readings trace.csv {gateway}"
            ),
        )
    };
    let mut motes: Vec<_> = (0..20).map(start).collect();
    let options = format!("--no-key --connect {} --catalog site.toml", motes[0].1);
    let station = Live::station(
        &folder,
        &options,
        "SELECT COUNT(*) AS n, SUM(level) AS level, MAX(depth) AS deep",
    );

    let has = |n: u32, level: f64| {
        station.row(|row| {
            row["values"]["n"] == n
                && row["values"]["level"] == level
                && row["values"]["deep"].as_u64() >= Some(7)
        })
    };
    has(20, 220.0);
    // Mote 8 is in the middle, and every mote beyond it has another way.
    drop(motes.remove(7));
    station.catch_up();
    has(19, 211.5);
    motes.push(start(7));
    assert!(has(20, 220.0)["time"].is_string());
}

#[test]
fn processes_run_the_methods_of_the_papers() {
    let folder = Folder::new();
    let (_motes, connect) = pair(&folder, "", "");
    let options = format!("{connect} --routing tag-ack --synopsis qdigest:8");
    Live::station(&folder, &options, "SELECT SUM(nodeid) AS sum, RANK(nodeid, 2) AS rank")
        .answers(&json!({"sum": 3, "rank": 1}));
}

#[test]
fn processes_run_the_reliable_engine() {
    let folder = Folder::new();
    let (_motes, connect) = pair(&folder, "", "");
    let sql = "SELECT SUM(nodeid) AS sum, MAX(depth) AS deep EPOCH DURATION 8s";
    Live::station(&folder, &format!("{connect} --routing reliable"), sql)
        .answers(&json!({"sum": 3, "deep": 1}));
}

#[test]
fn sensors_are_files_that_motes_match_by_name() {
    let folder =
        Folder::new().with("milli", "21500\n").with("degrees", "19.257 C\n").with("lux", "300");
    let (motes, connect) = pair(
        &folder,
        "--sensor temp=milli,scale=0.001,decimals=2,min=-40,max=85 --sensor light=lux,decimals=0,min=0,max=1000",
        "--sensor Temp=degrees",
    );
    let attributes = folder.run(&connect, ".attributes").success();
    assert!(
        attributes.contains("\ntemp,decimal,-40.00,85.00,0.01,yes\nlight,integer,0,1000,1,yes\n"),
        "{attributes}"
    );

    let station = Live::station(
        &folder,
        &connect,
        "SELECT MIN(temp) AS low, MAX(temp) AS high, COUNT(light) AS lit",
    );
    station.answers(&json!({"low": 19.26, "high": 21.5, "lit": 1}));
    fs::write(folder.path().join("milli"), "999000").unwrap();
    station.answers(&json!({"low": 19.26, "high": 19.26, "lit": 1}));
    motes[0].says("999000, once scaled, is not between -40.00 and 85.00; `temp` is NULL");
    fs::write(folder.path().join("degrees"), "90").unwrap();
    station.says("a mote is left out");
}

#[test]
fn a_catalog_file_gives_attributes_that_the_gateway_lacks() {
    let catalog =
        "\u{feff}motes = [1, 2]\r\n[attributes.level]\r\ndecimals = 1\r\nmin = 0\r\nmax = 9.5\r\n";
    let folder = Folder::new().with("site.toml", catalog).with("level", "7.25");
    let (_motes, connect) = pair(&folder, "", "--sensor level=level");
    let sql = "SELECT MAX(level) AS level";
    folder.run(&connect, sql).assert_fails(1, "there is no attribute `level`");
    Live::station(&folder, &format!("{connect} --catalog site.toml"), sql)
        .answers(&json!({"level": 7.3}));
}

#[test]
fn a_station_stops_its_query_when_interrupted_and_the_next_stops_one_that_could_not() {
    let folder = Folder::new();
    let (_motes, connect) = pair(&folder, "", "");
    let station = || Live::station(&folder, &connect, "SELECT COUNT(*) AS n EPOCH DURATION 300ms");
    let first = station();
    first.answers(&json!({"n": 2}));
    assert_eq!(first.end_by("KILL"), None);

    let second = station();
    second.says("stopping a query that was left running");
    second.answers(&json!({"n": 2}));
    assert_eq!(second.end_by("INT"), Some(130));

    let third = folder.run(&connect, "SELECT COUNT(*) ONCE");
    assert!(third.status == Some(0) && !third.stderr.contains("left running"), "{}", third.stderr);
}

#[test]
fn rows_resume_after_the_gateway_restarts() {
    let folder = Folder::new();
    let (_other, gateway) = mote_and_gateway_starter(&folder);
    let (first, address) = gateway("tcp:0");
    let station =
        Live::station(&folder, &format!("--no-key --connect {address}"), "SELECT COUNT(*) AS n");
    station.answers(&json!({"n": 2}));
    drop(first);
    station.says("lost the gateway");
    station.answers(&json!({"n": null}));
    let _second = gateway(&address);
    station.says("the gateway is back");
    station.answers(&json!({"n": 2}));
}

#[test]
fn a_gateway_that_restarts_between_queries_makes_the_station_reuse_no_id() {
    let folder = Folder::new();
    let (_other, gateway) = mote_and_gateway_starter(&folder);
    let (first, address) = gateway("tcp:0");
    let mut station = Live::start(
        folder
            .command(&format!("--format jsonl --no-key --connect {address}"))
            .stdin(Stdio::piped()),
    );
    let mut script = station.child.stdin.take().unwrap();
    writeln!(script, "SELECT COUNT(*) AS n FOR 2;").unwrap();
    station.row(|row| row["epoch"] == 1);
    drop(first);
    writeln!(script, "SELECT COUNT(*) AS again FOR 8;").unwrap();
    drop(script);
    station.says("waiting for the gateway");
    let _second = gateway(&address);
    station.answers(&json!({"again": 2}));
}

#[test]
fn a_mote_stays_on_loopback_and_names_what_is_wrong_with_its_options() {
    let folder = Folder::new().with("trace.csv", "nodeid,temp\n1,20\n").with("temp", "1");
    let (_mote, address) = Live::mote(&folder, "--id 1 --listen 0");
    let taken = address.strip_prefix("udp:127.0.0.1:").unwrap();
    for (options, status, cause) in [
        (&*format!("--listen {taken}"), 1, "cannot listen on 127.0.0.1:"),
        ("--listen 0 --neighbours [::1]:7002", 1, "same IP version"),
        ("--listen 0 --sensor temp=missing", 1, "missing: No such file"),
        ("--listen 0 --sensor temp=temp --sensor TEMP=temp", 1, "`temp` is there twice"),
        ("--listen 0 --readings trace.csv", 1, "no rows of mote 2"),
        ("--listen 0 --gateway serial:missing", 1, "cannot serve a station on serial:missing"),
        ("--sensor temp=temp,min=5,max=1", 2, "above its max"),
        ("--sensor temp=temp,gain=2", 2, "`gain` is not scale"),
        ("--listen seven", 2, "not a port number"),
    ] {
        Run::from(folder.command(&format!("mote --id 2 {options}")).output().unwrap())
            .assert_fails(status, cause);
    }
}

#[test]
fn a_station_names_what_is_wrong_with_its_options_and_catalog() {
    let folder = Folder::new();
    let (_mote, address) = Live::mote(&folder, "--id 1 --listen 0 --gateway tcp:0");
    let run = |options: &str| {
        folder.run(&format!("--no-key --connect {address} {options}"), ".attributes")
    };
    run("--truth").assert_fails(2, "cannot be used with");
    run("--frame-bytes 126").assert_fails(1, "at most 125");
    folder
        .run("--no-key --connect serial:missing", ".attributes")
        .assert_fails(1, "cannot connect to serial:missing");
    for (catalog, cause) in [
        (
            "motes = [1]\n[attributes.temp]\nmin = 0\nmax = 1\n",
            "site.toml:2: missing field `decimals`",
        ),
        (
            "[attributes.temp]\ndecimals = 1\nmin = 2\nmax = 1\n",
            "site.toml:1: the min of `temp` is above",
        ),
        ("\nmotes = [1,\n\"9-2\"]", "site.toml:3: \"9-2\" is neither"),
        ("motes = [\"0-4294967295\"]", "more than the limit"),
        ("nodes = [1]", "unknown field `nodes`"),
        ("", "neither `motes` nor `attributes`"),
    ] {
        fs::write(folder.path().join("site.toml"), catalog).unwrap();
        run("--catalog site.toml").assert_fails(1, cause);
    }
}

#[test]
fn buffers_outlast_the_motes_and_the_station_that_made_them() {
    let folder = Folder::new().with("level", "7.25").with("notes.txt", "keep this");
    let start = || pair(&folder, "--storage one.flash --sensor level=level", "--storage two.flash");
    let (motes, connect) = start();
    folder.run(&connect, "CREATE BUFFER old SIZE 3 (v int); CREATE BUFFER log SIZE 3 (v real); DROP BUFFER old; SELECT IFNULL(level, nodeid) INTO log FOR 4").success();
    drop(motes);

    let (_motes, connect) = start();
    assert_eq!(
        folder.run(&connect, "SHOW BUFFERS").success(),
        "buffer,size,fields\nlog,3,v real\n"
    );
    let station = Live::station(&folder, &connect, &"SELECT SUM(v) AS sum FROM log;".repeat(3));
    station.answers(&json!({"sum": 9.25}));

    for (file, cause) in
        [("notes.txt", "this is not a mote's storage"), ("two.flash", "another mote is using it")]
    {
        let run: Run = folder
            .command(&format!("mote --id 3 --listen 0 --storage {file}"))
            .output()
            .unwrap()
            .into();
        run.assert_fails(1, cause);
    }
    assert_eq!(fs::read_to_string(folder.path().join("notes.txt")).unwrap(), "keep this");
}

#[test]
fn events_and_actions_are_files_and_queries_run_side_by_side() {
    let folder = Folder::new().with("presses", "0").with("never", "0");
    let (_motes, connect) = pair(
        &folder,
        "--event door=never --action bell=quiet",
        "--event door=presses --action bell=rung",
    );
    let script = "ON EVENT door: SELECT nodeid AS rang OUTPUT ACTION bell(nodeid + 40);
                  ON EVENT evtTest: SELECT nodeid AS tested; .fire evtTest 2";
    let station = Live::station(&folder, &connect, script);
    station.answers(&json!({"tested": 2}));
    fs::write(folder.path().join("presses"), "1").unwrap();
    station.answers(&json!({"rang": 2}));
    eventually(|| fs::read_to_string(folder.path().join("rung")).unwrap() == "42\n");
    assert!(!folder.path().join("quiet").exists());
}

#[test]
fn a_catalog_file_gives_actions_events_and_the_cost_of_a_reading() {
    let catalog = "actions = ['valve']\nevents = ['door']\n\
                   [attributes.level]\ndecimals = 1\nmin = 0\nmax = 9\nmicrojoules = 2.5\n";
    let folder =
        Folder::new().with("site.toml", catalog).with("bad.toml", catalog.replace("2.5", "-1"));
    let (_motes, connect) = pair(&folder, "", "");
    let sql = "EXPLAIN ON EVENT door: SELECT level OUTPUT ACTION valve";
    let run = |file: &str| folder.run(&format!("{connect} --catalog {file}"), sql);
    assert!(run("site.toml").success().contains("level (2.5 uJ)"));
    run("bad.toml").assert_fails(1, "bad.toml:3: the microjoules of `level` are not from 0");
}

#[test]
fn a_station_waits_a_moment_for_a_gateway_that_is_just_starting() {
    let folder = Folder::new();
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let connect = format!("--no-key --connect tcp:127.0.0.1:{port}");
    folder.run(&connect, ".attributes").assert_fails(1, "Connection refused");
    let station = Live::station(&folder, &connect, "SELECT COUNT(*) AS n");
    let _mote = Live::mote(&folder, &format!("--id 1 --listen 0 --gateway tcp:{port}"));
    station.answers(&json!({"n": 1}));
}
