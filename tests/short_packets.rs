//! A gateway behind a line that damages long packets, as the J-Link of Nordic's boards can.

use std::io::{BufRead, BufReader, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::{io, thread};

use serde_json::json;

use crate::harness::Folder;
use crate::live::Live;

const QUERY: &str = "SELECT COUNT(*) AS n, MAX(nodeid * 3 + 1) AS a, MIN(nodeid * 5 + 2) AS b, \
                     SUM(nodeid * 7 + 3) AS c WHERE nodeid < 100 AND nodeid <> 50 FOR 3";

/// A keyed gateway, and the options that reach it over a line that cuts packets to `most_bytes`.
fn gateway_behind_line(folder: &Folder, most_bytes: usize) -> (Live, String) {
    let (mote, address) =
        Live::mote(folder, "--id 1 --listen 0 --gateway tcp:0 --key-file site.key");
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let options = format!("--key-file site.key --connect tcp:{}", listener.local_addr().unwrap());
    thread::spawn(move || -> io::Result<()> {
        let (station, _) = listener.accept()?;
        let mut gateway = TcpStream::connect(address.trim_start_matches("tcp:"))?;
        let (mut answers, mut to_station) = (gateway.try_clone()?, station.try_clone()?);
        thread::spawn(move || io::copy(&mut answers, &mut to_station));
        for packet in BufReader::new(station).split(0) {
            let mut packet = packet?;
            // Its two zeros count too.
            packet.truncate(most_bytes - 2);
            gateway.write_all(&[&packet[..], &[0]].concat())?;
        }
        gateway.shutdown(Shutdown::Both)
    });
    (mote, options)
}

#[test]
fn a_plan_crosses_a_line_that_takes_only_64_bytes() {
    let folder = Folder::new().with_key("site.key");
    let (_mote, options) = gateway_behind_line(&folder, 64);
    Live::station(&folder, &options, QUERY).answers(&json!({"n": 1, "a": 4, "b": 7, "c": 10}));
}

#[test]
fn a_gateway_that_takes_no_plan_is_an_error() {
    let folder = Folder::new().with_key("site.key");
    let (_mote, options) = gateway_behind_line(&folder, 40);
    folder.run(&options, QUERY).assert_fails(1, "has taken none of 5 offers of the plan");
}
