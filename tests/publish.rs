//! `--publish`, against mosquitto.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::harness::{Folder, Run};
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
