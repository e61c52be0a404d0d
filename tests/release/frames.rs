//! The plans that a station floods and the synopses that motes send, for each kind of synopsis.
//!
//! Released firmware reads these bytes. Timing is left out, since a planner is free to change it.

use std::collections::{BTreeMap, BTreeSet};

use super::{fixture, text_fixture};
use crate::harness::{Folder, Frame};

const REPORT_HEADER_BYTES: usize = 6;

fn varint(bytes: &mut &[u8]) -> u64 {
    let len = bytes.iter().position(|byte| byte & 0x80 == 0).unwrap() + 1;
    let digits = bytes.split_off(..len).unwrap();
    digits.iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f))
}

/// Each query's plan, without the fields from its period to whether reports repeat.
fn plans(frames: &[Frame]) -> Vec<Vec<u8>> {
    let mut plans = BTreeMap::new();
    for frame in frames.iter().filter(|frame| frame.is_fragment()) {
        let mut rest = &frame.bytes[1..];
        let [query, _sender, _ring, _age, len, offset] = [(); 6].map(|()| varint(&mut rest));
        let plan = plans.entry(query).or_insert_with(|| vec![0; len as usize]);
        plan[offset as usize..][..rest.len()].copy_from_slice(rest);
    }
    let without_timing = |plan: Vec<u8>| {
        let mut rest = &plan[..];
        let (_period, has_end) = (varint(&mut rest), varint(&mut rest));
        (0..has_end + 5).for_each(|_| _ = varint(&mut rest));
        rest.to_vec()
    };
    plans.into_values().map(without_timing).collect()
}

/// The different payloads, each after its query and epoch. Those of the first survey are left out: they
/// hold how far its flood got in too little time, which is a matter of timing.
fn payloads(frames: &[Frame]) -> BTreeSet<Vec<u8>> {
    let reports = frames.iter().filter(|frame| frame.is_report() && frame.bytes[1] > 1);
    reports
        .map(|frame| [&frame.bytes[1..3], &frame.bytes[REPORT_HEADER_BYTES..]].concat())
        .collect()
}

#[test]
fn plans_and_synopses_have_the_bytes_of_the_release() {
    let folder = Folder::new().with("released.pcap", fixture("frames.pcap.gz"));
    let options = "--topology line:40 --mac ideal --frame-bytes 48 --seed 3 --routing broadcast --capture now.pcap";
    folder.run(options, &text_fixture("frames.sql")).success();
    let (released, now) = (folder.capture("released.pcap"), folder.capture("now.pcap"));
    // The first three are surveys.
    assert_eq!(plans(&released).len(), 3 + 8);
    assert_eq!(plans(&now), plans(&released));
    assert_eq!(payloads(&now), payloads(&released));
}
