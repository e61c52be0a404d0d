//! A mote's flash as the release left it, with a buffer of five rows and a journal of queries.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use super::gateway::LISTINGS;
use super::transcript::{self, Direction};
use super::{fixture, text_fixture};
use crate::harness::Folder;
use crate::live::{Live, PATIENCE};

fn mote_on_released_flash() -> (Folder, Live, String) {
    let folder = Folder::new()
        .with("site.key", fixture("site.key"))
        .with("mote.flash", fixture("mote.flash.gz"))
        .with("level", "0")
        .with("presses", "0");
    let (mote, address) = Live::mote(
        &folder,
        "--id 1 --listen 0 --gateway tcp:0 --key-file site.key --storage mote.flash \
         --sensor level=level,decimals=2,min=0,max=100 --action bell=rung --event door=presses",
    );
    (folder, mote, address)
}

#[test]
fn the_buffer_keeps_its_fields_and_rows() {
    let (folder, _mote, address) = mote_on_released_flash();
    let options = format!("--key-file site.key --connect {address}");
    assert_eq!(folder.run(&options, LISTINGS).success(), text_fixture("inventory.csv"));
    let station = Live::station(&folder, &options, &"SELECT v, n FROM log;".repeat(3));
    for n in 0..5 {
        station.answers(&serde_json::json!({"v": 7.25, "n": n}));
    }
}

#[test]
fn the_journal_gives_the_same_identity_to_a_released_station() {
    let (_folder, _mote, address) = mote_on_released_flash();
    let entries = transcript::read("inventory.txt");
    let first = |direction| entries.iter().find(|entry| entry.direction == direction).unwrap();
    let mut stream = TcpStream::connect(address.strip_prefix("tcp:").unwrap()).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(&first(Direction::FromStation).bytes).unwrap();
    let (mut reader, mut identity) = (BufReader::new(stream), Vec::new());
    // A packet has a zero at each end.
    for _ in 0..2 {
        reader.read_until(0, &mut identity).unwrap();
    }
    assert_eq!(identity, first(Direction::ToStation).bytes);
}
