//! `--publish`, against mosquitto.

use std::collections::BTreeSet;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

use rusqlite::Connection;
use serde_json::Value;

use crate::harness::{Folder, Run, numbers};
use crate::live::{Live, eventually};
use crate::mosquitto::{Mosquitto, tool};
use crate::serve::Server;

/// It keeps what a subscriber has yet to get, through a restart too.
const LASTING: &str = "allow_anonymous true\npersistence true\nmax_queued_messages 0";

const SQL: &str = "SELECT COUNT(*), AVG(temp) FOR 250";

/// `mosquitto_sub`, with a session that the broker keeps for it.
struct Subscriber<'a> {
    folder: &'a Folder,
    options: String,
}

impl<'a> Subscriber<'a> {
    fn new(folder: &'a Folder, broker: &Mosquitto, login: &str) -> Self {
        let options =
            format!("-h 127.0.0.1 -p {} -t site/rows -q 1 -c -i reader {login}", broker.port);
        let subscriber = Self { folder, options };
        tool(folder, &format!("mosquitto_sub {} -E", subscriber.options));
        subscriber
    }

    fn rows(&self) -> impl Iterator<Item = Value> + use<> {
        let mut command = Command::new("mosquitto_sub");
        let process = Live::start(
            command.args(self.options.split_whitespace()).current_dir(self.folder.path()),
        );
        std::iter::repeat_with(move || process.row(|_| true))
    }
}

fn option(broker: &Mosquitto) -> String {
    format!("--publish {}/site/rows", broker.address())
}

/// The port of a relay to `broker`, which carries 1,000 bytes a second towards that, for one connection.
fn slow_uplink(broker: &Mosquitto) -> u16 {
    let relay = TcpListener::bind("127.0.0.1:0").unwrap();
    let (port, mut far) = (
        relay.local_addr().unwrap().port(),
        TcpStream::connect(("127.0.0.1", broker.port)).unwrap(),
    );
    thread::spawn(move || -> io::Result<()> {
        let (mut near, _) = relay.accept()?;
        let (mut from, mut to) = (far.try_clone()?, near.try_clone()?);
        thread::spawn(move || io::copy(&mut from, &mut to));
        let mut bytes = [0; 100];
        while let count @ 1.. = near.read(&mut bytes)? {
            thread::sleep(Duration::from_millis(count as u64));
            far.write_all(&bytes[..count])?;
        }
        far.shutdown(Shutdown::Both)
    });
    port
}

#[test]
#[ignore = "needs mosquitto"]
fn a_script_ends_once_the_broker_has_each_row_in_order() {
    let folder = Folder::new();
    let broker = Mosquitto::start(&folder, LASTING);
    let subscriber = Subscriber::new(&folder, &broker, "");
    // The second has a row far larger than a client's usual limit.
    let script = format!("{SQL}; SELECT COUNT(*) AS {} ONCE", "n".repeat(16_000));
    let rows = folder.rows(&option(&broker), &script);
    assert!(rows.len() == 251 && subscriber.rows().take(251).eq(rows));
}

#[test]
#[ignore = "needs mosquitto"]
fn rows_wait_for_a_broker_that_is_away_and_with_a_history_for_the_next_server() {
    let folder = Folder::new();
    let mut broker = Mosquitto::start(&folder, LASTING);
    let subscriber = Subscriber::new(&folder, &broker, "");
    let options = format!("--topology line:3 --speed 300 --history h.db {}", option(&broker));
    let Server { client, process, .. } = Server::start(&folder, &options);
    let id = client.start("SELECT COUNT(*)");
    client.await_row(id, |_| true);
    let backlog = || client.metric("motesql_unpublished_rows");

    broker.stop();
    process.says("rows wait for it");
    eventually(|| backlog() > 250.0);
    broker.resume();
    process.says("is back");
    eventually(|| backlog() < 100.0);

    broker.stop();
    eventually(|| backlog() > 250.0);
    process.kill();
    let Server { client, process: _server, .. } = Server::start(&folder, &options);
    client.call("DELETE", "/api/queries/1", "").success();
    broker.resume();
    let mut missing: BTreeSet<_> = client.rows(id).iter().map(Value::to_string).collect();
    assert!(missing.len() > 500);
    subscriber.rows().find(|row| missing.remove(&row.to_string()) && missing.is_empty());
}

#[test]
#[ignore = "needs mosquitto"]
fn a_slow_uplink_carries_each_row_once_on_one_connection() {
    let folder = Folder::new();
    let broker = Mosquitto::start(&folder, LASTING);
    let subscriber = Subscriber::new(&folder, &broker, "");
    let options = format!("--publish mqtt:127.0.0.1:{}/site/rows", slow_uplink(&broker));
    // A hundred of these take twice the keep-alive, and more.
    let sql = format!("SELECT COUNT(*) AS {} FOR 110", "n".repeat(120));
    let rows = folder.run(&format!("--format jsonl {options}"), &sql).rows();
    assert!(rows.len() == 110 && subscriber.rows().take(110).eq(rows));
}

#[test]
#[ignore = "needs mosquitto"]
fn a_row_is_both_in_the_history_and_published_or_neither() {
    for (table, row) in [("stored_rows", "NEW.epoch"), ("outbox", "NEW.json ->> 'epoch'")] {
        let folder = Folder::new();
        let broker = Mosquitto::start(&folder, LASTING);
        let subscriber = Subscriber::new(&folder, &broker, "");
        let options = format!("--history h.db {}", option(&broker));
        folder.run(&options, "SHOW QUERIES").success();
        // The station ends between its two writes, as it can by a kill.
        let fault = format!(
            "CREATE TRIGGER fault BEFORE INSERT ON {table} WHEN {row} = 3
             BEGIN SELECT RAISE(ABORT, 'the disk has failed'); END"
        );
        Connection::open(folder.path().join("h.db")).unwrap().execute(&fault, []).unwrap();
        assert!(folder.run(&options, SQL).stderr.contains("the disk has failed"));

        folder.run(&options, "SELECT COUNT(*) AS last ONCE").success();
        let published = subscriber.rows().take_while(|row| row["values"]["last"].is_null());
        let mut published = numbers(&Vec::from_iter(published), "/epoch");
        published.sort_by(f64::total_cmp);
        published.dedup();
        let stored = folder.rows("--history h.db", "SELECT epoch FROM results WHERE query_id = 1");
        assert_eq!([published, numbers(&stored, "/epoch")], [[0.0, 1.0, 2.0]; 2]);
    }
}

#[test]
#[ignore = "needs mosquitto"]
fn a_run_that_publishes_waits_for_a_locked_history_as_any_other_does() {
    let folder = Folder::new();
    let broker = Mosquitto::start(&folder, LASTING);
    let subscriber = Subscriber::new(&folder, &broker, "");
    let options = format!("--speed 20 --history h.db {}", option(&broker));
    let mut station = Live::station(&folder, &options, "SELECT COUNT(*) FOR 100");
    station.row(|_| true);
    let other = Connection::open(folder.path().join("h.db")).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    thread::sleep(Duration::from_secs(7));
    drop(other);
    assert!(station.child.wait().unwrap().success());
    assert!(subscriber.rows().take(100).zip(0..).all(|(row, epoch)| row["epoch"] == epoch));
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn a_broker_at_an_ipv6_address_is_reached_with_and_without_tls() {
    let folder = Folder::new();
    let new = "openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=b -keyout b.key -out b.pem";
    tool(
        &folder,
        &format!("{new} -addext subjectAltName=IP:::1 -addext basicConstraints=CA:FALSE"),
    );
    for (scheme, settings, trust) in
        [("mqtt", "", ""), ("mqtts", "certfile b.pem\nkeyfile b.key", "--mqtt-ca b.pem")]
    {
        let port = TcpListener::bind("[::1]:0").unwrap().local_addr().unwrap().port();
        let broker =
            Mosquitto::start(&folder, &format!("{LASTING}\nlistener {port} ::1\n{settings}"));
        let subscriber = Subscriber::new(&folder, &broker, "");
        let options = format!("--publish {scheme}:[::1]:{port}/site/rows {trust}");
        assert!(subscriber.rows().take(1).eq(folder.rows(&options, "SELECT COUNT(*) ONCE")));
    }
}

#[test]
#[ignore = "needs mosquitto"]
fn rows_that_a_broker_never_takes_are_an_error() {
    let folder = Folder::new();
    let mut broker = Mosquitto::open(&folder);
    broker.stop();
    let run = folder.run(&option(&broker), SQL);
    assert!(
        run.stderr.contains("has not taken the last 250 rows: Connection refused"),
        "{}",
        run.stderr
    );
    assert_eq!((run.status, run.stdout.lines().count()), (Some(1), 251));
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn a_login_and_certificates_are_used_and_a_refusal_is_an_error_at_once() {
    let folder = Folder::new().with("right", "\u{feff}open sesame\r\n").with("wrong", "open\n");
    let broker = Mosquitto::guarded(&folder);
    let login = "-u reader -P p --cafile ca.pem --cert station.pem --key station.key";
    let subscriber = Subscriber::new(&folder, &broker, login);

    let address = option(&broker).replace("mqtt:", "mqtts:") + " --format jsonl --mqtt-user site";
    let certificate = "--mqtt-cert station.pem --mqtt-cert-key station.key";
    let right = format!("{address} --mqtt-password-file right --mqtt-ca ca.pem {certificate}");
    for (old, new, cause) in [
        ("file right", "file wrong", "the broker refuses this login"),
        ("ca.pem", "other.pem", "TLS: invalid peer certificate"),
        ("ca.pem", "ca.key", "ca.key: there is no sound certificate"),
        ("station.key", "other.key", "other.key: "),
    ] {
        folder.run(&right.replace(old, new), SQL).assert_fails(1, cause);
    }
    let rows = folder.run(&right, SQL).rows();
    assert!(subscriber.rows().take(250).eq(rows));

    fs::remove_file(folder.path().join("right")).unwrap();
    let mut command = folder.command(&right.replace("--mqtt-password-file right", ""));
    let command =
        command.env("MOTESQL_MQTT_PASSWORD", "open sesame").args(["-c", "SELECT COUNT(*) ONCE"]);
    assert_eq!(Run::from(command.output().unwrap()).rows().len(), 1);
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn a_self_signed_certificate_that_is_an_authoritys_is_refused_with_the_remedy() {
    for (is_authority, status) in [("TRUE", 1), ("FALSE", 0)] {
        let folder = Folder::new();
        let new = "openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=b -keyout b.key -out b.pem";
        let marks = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA";
        tool(&folder, &format!("{new} {marks}:{is_authority}"));
        let broker =
            Mosquitto::start(&folder, "allow_anonymous true\ncertfile b.pem\nkeyfile b.key");
        let options = option(&broker).replace("mqtt:", "mqtts:") + " --mqtt-ca b.pem";
        let run = folder.run(&options, "SELECT COUNT(*) ONCE");
        let has_remedy = run.stderr.contains("make it with basicConstraints=CA:FALSE");
        assert_eq!((run.status, has_remedy), (Some(status), status == 1), "{}", run.stderr);
    }
}

#[test]
fn options_that_cannot_publish_are_bad_usage() {
    for (options, cause) in [
        ("--publish mqtt:127.0.0.1:1", "expected a topic"),
        ("--publish mqtt:127.0.0.1:1/rows/#", "a topic has no +, #"),
        ("--publish 127.0.0.1:1/rows", "expected mqtt:HOST:PORT/TOPIC"),
        ("--publish mqtt:127.0.0.1:1/rows --mqtt-ca ca.pem", "begins with mqtts:"),
        ("--mqtt-user site", "needs an mqtt: address"),
    ] {
        Folder::new().run(options, SQL).assert_fails(2, cause);
    }
}
