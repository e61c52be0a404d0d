//! A station against a gateway that answers with the packets of a released one.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::thread;

use super::transcript::{self, Direction};
use super::{fixture, text_fixture};
use crate::harness::Folder;

pub const LISTINGS: &str = ".attributes\n.actions\n.events\nSHOW BUFFERS";

/// Serves one station on loopback. As released firmware does, it ignores what it does not know.
fn released_gateway() -> String {
    let entries = transcript::read("inventory.txt");
    let of = |direction| entries.iter().filter(move |entry| entry.direction == direction);
    let answers: HashMap<_, _> = of(Direction::FromStation)
        .zip(of(Direction::ToStation))
        .map(|(request, answer)| (request.bytes[1..].to_vec(), answer.bytes.clone()))
        .collect();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        let (stream, _) = listener.accept().unwrap();
        let (mut reader, mut packet) = (BufReader::new(&stream), Vec::new());
        while reader.read_until(0, &mut packet).is_ok_and(|len| len > 0) {
            if let Some(answer) = answers.get(&packet) {
                (&stream).write_all(answer).unwrap();
            }
            packet.clear();
        }
    });
    format!("tcp:{address}")
}

#[test]
fn a_station_learns_the_sensors_actions_events_and_buffers_of_a_released_gateway() {
    let folder = Folder::new().with("site.key", fixture("site.key"));
    let options = format!("--key-file site.key --connect {}", released_gateway());
    assert_eq!(folder.run(&options, LISTINGS).success(), text_fixture("inventory.csv"));
}
