//! What else a broker carries, and gateways and stations that do not belong together.

use std::thread;

use rumqttc::{Client, Connection, Event, MqttOptions, Packet, Publish, QoS};
use serde_json::json;

use super::site::Site;
use crate::harness::{Folder, Run};
use crate::live::Live;
use crate::mosquitto::Mosquitto;

/// Another client of the broker, which reads all topics.
struct Bystander(Client, Connection);

impl Bystander {
    fn new(site: &Site) -> Self {
        let mut options = MqttOptions::new("bystander", "127.0.0.1", site.broker.port);
        options.set_max_packet_size(1 << 20, 1 << 20);
        let (client, connection) = Client::new(options, 4096);
        client.subscribe("#", QoS::AtMostOnce).unwrap();
        let mut bystander = Self(client, connection);
        bystander.read();
        bystander
    }

    fn send(&self, topic: &str, payload: &[u8], is_retained: bool) {
        self.0.publish(topic, QoS::AtMostOnce, is_retained, payload).unwrap();
    }

    /// The messages since the last call. The broker then has all that were sent.
    fn read(&mut self) -> Vec<Publish> {
        self.send("mark", b"", false);
        let messages = self.1.iter().filter_map(|event| match event.unwrap() {
            Event::Incoming(Packet::Publish(message)) => Some(message),
            _ => None,
        });
        messages.take_while(|message| message.topic != "mark").collect()
    }
}

#[test]
#[ignore = "needs mosquitto"]
fn a_query_is_one_message_and_foreign_damaged_retained_or_repeated_ones_do_no_harm() {
    const TOPICS: [&str; 4] = ["motesql/down", "motesql/down/1", "motesql/up/1", "motesql/up/9"];
    let site = Site::new(2);
    let mut bystander = Bystander::new(&site);
    TOPICS.iter().for_each(|topic| bystander.send(topic, &vec![0x15; 200_000], true));
    bystander.read();
    let _gateways = [1, 2].map(|id| site.gateway(&site.place(id, &[3 - id])));
    let sql = "SELECT COUNT(*) AS n ONCE; SELECT SUM(nodeid) AS ids EPOCH DURATION 300ms";
    let station = site.station("", sql);
    let right = json!({"ids": 3});
    station.answers(&right);

    let recording = bystander.read();
    // Orders are the third kind of notice, after a session of up to 10 bytes and a time.
    let is_orders = |message: &&Publish| {
        let mut ends = message.payload[1..].iter().filter(|&&byte| byte < 0x80);
        message.topic == "motesql/down" && ends.nth(2) == Some(&2)
    };
    assert_eq!(recording.iter().filter(is_orders).count(), 4, "to clear, survey, and two queries");

    for Publish { topic, payload, .. } in &recording {
        let mut damaged = payload.to_vec();
        damaged[payload.len() / 2] ^= 1;
        for bytes in [&payload[..], &damaged, &payload[..payload.len() / 2], b"{\"on\":1}", b""] {
            TOPICS.iter().for_each(|other| bystander.send(other, bytes, false));
        }
        bystander.send(topic, payload, true);
        bystander.read();
    }
    station.catch_up();
    // A busy machine can cost a row a root, but nothing can add to one.
    for _ in 0..5 {
        let row =
            station.row(|row| row["values"] == right || row["values"]["ids"].as_u64() > Some(3));
        assert_eq!(row["values"], right);
    }
    assert_eq!(station.end_by("TERM"), Some(143));
    let next = site.run("SELECT COUNT(*) AS n WHERE depth = 0 EPOCH DURATION 300ms FOR 3");
    assert!(!next.stderr.contains("left running"), "{}", next.stderr);
    assert!(next.success().contains(",2\n"));
}

#[test]
#[ignore = "needs mosquitto"]
fn a_station_says_why_it_has_no_gateway() {
    let cases = [
        (None, "--key-file site.key", "no gateway has answered"),
        (Some("--key-file site.key"), "--no-key", "gateway 1 has a key"),
        (Some("--no-key"), "--key-file site.key", "gateway 1 has no key"),
        (Some("--key-file other.key"), "--key-file site.key", "gateway 1 has another key"),
        (Some("--no-key"), "--no-key", "gateway 1 is serving another station"),
    ];
    let try_case = |(gateway, station, cause): (Option<&str>, &str, &str)| {
        let mut site = Site::new(1);
        site.folder = site.folder.with_key("other.key");
        let connect = format!("--connect {} {station}", site.broker.address());
        let _gateway = gateway.map(|key| site.any_gateway(&format!("--id 1 --listen 0 {key}")));
        let first = (gateway == Some(station))
            .then(|| Live::station(&site.folder, &connect, "SELECT COUNT(*)"));
        first.iter().for_each(|first| _ = first.says("gateway 1 is up"));
        site.folder.run(&connect, ".attributes").assert_fails(1, cause);
    };
    // Each mostly waits.
    thread::scope(|scope| {
        cases.into_iter().for_each(|case| _ = scope.spawn(move || try_case(case)))
    });
}

#[test]
#[ignore = "needs mosquitto"]
fn a_broker_that_refuses_the_login_or_is_not_there_is_named() {
    let folder = Folder::new();
    let mut broker = Mosquitto::start(&folder, "allow_anonymous false");
    let address = broker.address();
    let station = || folder.run(&format!("--no-key --connect {address}"), ".attributes");
    let mut gateway =
        folder.command(&format!("gateway --no-key --id 1 --listen 0 --broker {address}"));
    station().assert_fails(1, "the broker refuses this login");
    Run::from(gateway.output().unwrap()).assert_fails(1, "the broker refuses this login");
    broker.stop();
    station().assert_fails(1, &format!("cannot connect to {address}: Connection refused"));
    let waiting = Live::start(&mut gateway);
    waiting.says("cannot reach the broker");
    assert_eq!(waiting.end_by("TERM"), Some(0));
}

#[test]
fn a_gateway_names_what_is_wrong_with_its_options() {
    let folder = Folder::new();
    for (options, status, cause) in [
        ("--id 1 --no-key", 2, "--broker"),
        ("--broker mqtt:1 --no-key", 2, "--id"),
        ("--broker mqtt:1 --id 1", 2, "a gateway needs --key-file"),
        ("--broker tcp:1 --id 1 --no-key", 2, "expected mqtt:"),
        ("--broker mqtt:1 --no-key --connect tcp:1 --listen 7", 2, "cannot be used with"),
        ("--broker mqtt:1 --no-key --id 1 --mqtt-ca ca.pem", 2, "mqtts:"),
        (
            "--broker mqtt:1 --no-key --connect serial:missing",
            1,
            "cannot connect to serial:missing",
        ),
    ] {
        let run = Run::from(folder.command(&format!("gateway {options}")).output().unwrap());
        run.assert_fails(status, cause);
    }
    folder.run("--connect mqtt:1", ".attributes").assert_fails(2, "needs --key-file");
    folder.run("--connect udp:1 --no-key", ".attributes").assert_fails(2, "or mqtt:HOST:PORT");
}

#[test]
#[ignore = "needs mosquitto"]
fn of_stations_that_start_at_once_none_answers_for_a_part_of_the_gateways() {
    let site = Site::new(6);
    let _gateways = [1, 2, 3, 4, 5, 6].map(|id| site.gateway(&site.place(id, &[])));
    let station = || {
        let mut command = site.folder.command(&site.connect());
        command.args(["-c", "SELECT COUNT(*) EPOCH DURATION 300ms FOR 3"]);
        move || Run::from(command.output().unwrap())
    };
    for _ in 0..3 {
        for run in [station(), station()].map(thread::spawn).map(|run| run.join().unwrap()) {
            match run.status {
                Some(0) => assert!(!run.stderr.contains("another station"), "{}", run.stderr),
                _ => run.assert_fails(1, "is serving another station"),
            }
        }
    }
}
