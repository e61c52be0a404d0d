//! The codes inside frames and around them: synopses, programs, and the gateway's line.

use std::fmt::Debug;

use crc::{CRC_32_ISO_HDLC, Crc};
use motesql_runtime::baseline::BaselinePlan;
use motesql_runtime::limits::{MAX_FRAME_BYTES, STATE_WORDS};
use motesql_runtime::serial::emulation::{FromBoard, ToBoard};
use motesql_runtime::serial::{Change, FromGateway, Message, PACKET_BYTES, ToGateway, Unpacker};
use motesql_runtime::{Key, Op, Part, Plan, Program, SensorSpec};
use motesql_synopsis::{AnySynopsis, BitReader, BitWriter, Reading, Synopsis};
use serde::Deserialize;

use crate::deployment::PLANS;

/// Gives `pick` of each part of every plan.
fn of_parts(pick: impl Fn(Part<'_>) -> Vec<u8>) -> Vec<Vec<u8>> {
    let mut picked = Vec::new();
    for bytes in PLANS.iter().map(|plan| plan.encode(1)) {
        match BaselinePlan::decode(&bytes) {
            Ok(baseline) => picked.extend(baseline.page.iter().map(&pick)),
            Err(_) => picked.extend(
                Plan::decode(&bytes).unwrap().pages.iter().flat_map(|page| page.iter()).map(&pick),
            ),
        }
    }
    picked
}

fn encoded(synopsis: &AnySynopsis, state: &[u32]) -> Vec<u8> {
    let mut bytes = vec![0; 16 * MAX_FRAME_BYTES];
    let mut writer = BitWriter::new(&mut bytes);
    synopsis.encode(state, &mut writer);
    assert!(writer.bit_len() <= synopsis.max_bits(), "{synopsis:?} outgrows its bits");
    let len = writer.byte_len();
    bytes.truncate(len);
    bytes
}

fn generated(synopsis: &AnySynopsis, reading: Reading) -> Vec<u32> {
    let mut state = vec![0; synopsis.words()];
    synopsis.generate(&mut state, reading);
    state
}

/// A synopsis's parameters, a reading, and a payload. What a mote makes of the two fits its bits
/// and can be read by the next.
pub fn synopsis(bytes: &[u8]) -> bool {
    let Ok(((synopsis, mote, value), payload)) =
        postcard::take_from_bytes::<(AnySynopsis, _, _)>(bytes)
    else {
        return false;
    };
    let most_bits = 8 * 16 * MAX_FRAME_BYTES as u32;
    if !synopsis.is_valid() || synopsis.words() > STATE_WORDS || synopsis.max_bits() > most_bits {
        return false;
    }
    let mut state = vec![0; synopsis.words()];
    if synopsis.decode(&mut BitReader::new(payload), &mut state).is_err() {
        return false;
    }
    synopsis.fuse(&mut state, &generated(&synopsis, Reading { mote, value, salt: 1 }));
    let passed_on = encoded(&synopsis, &state);
    synopsis.decode(&mut BitReader::new(&passed_on), &mut state).expect("it cannot be read back");
    true
}

pub fn synopses() -> Vec<Vec<u8>> {
    of_parts(|Part { synopsis, .. }| {
        let mut state = vec![0; synopsis.words()];
        for mote in 1..200 {
            synopsis.fuse(
                &mut state,
                &generated(&synopsis, Reading { mote, value: (mote % 2).into(), salt: 1 }),
            );
        }
        [postcard::to_allocvec(&(synopsis, 7u32, 1i64)).unwrap(), encoded(&synopsis, &state)]
            .concat()
    })
}

/// A program runs to its end on the most awkward readings.
pub fn program(bytes: &[u8]) -> bool {
    let readings = [Some(3), Some(-1), Some(i64::MIN), Some(i64::MAX), Some(0), None];
    let values = (0..readings.len()).filter_map(|first| {
        let mut next = readings.iter().cycle().skip(first);
        Program::new(bytes).run(&mut |_| *next.next()?)
    });
    values.count() > 0
}

pub fn programs() -> Vec<Vec<u8>> {
    let bytes = |op: Op| postcard::to_allocvec(&op).unwrap();
    let mut all = of_parts(|part| part.input.iter().flat_map(bytes).collect());
    all.retain(|bytes| program(bytes));
    all
}

/// The bytes as noise on the line, and then as the contents of a packet, which that must not harm.
pub fn line(bytes: &[u8]) -> bool {
    let checksum = Crc::<u32>::new(&CRC_32_ISO_HDLC).checksum(bytes).to_le_bytes();
    let packet = [vec![0], cobs::encode_vec(&[bytes, &checksum].concat()), vec![0]].concat();
    let (mut unpacker, mut has_arrived) = (Unpacker::new(), false);
    for &byte in bytes.iter().chain(&packet) {
        has_arrived = unpacker.push(byte);
    }
    assert!(has_arrived || bytes.is_empty() || packet.len() > PACKET_BYTES);
    assert!(!unpacker.is_signed_by(&Key::new([7; 16])));
    packs_alike::<ToGateway<'_>>(&unpacker, bytes)
        | packs_alike::<FromGateway<'_>>(&unpacker, bytes)
        | packs_alike::<ToBoard<'_>>(&unpacker, bytes)
        | packs_alike::<FromBoard<'_>>(&unpacker, bytes)
}

/// Whether the last packet has a message of this kind. It must be the one that postcard finds.
fn packs_alike<'a, M: Message + Deserialize<'a> + PartialEq + Debug>(
    unpacker: &'a Unpacker,
    contents: &'a [u8],
) -> bool {
    let Ok(message) = unpacker.message::<M>() else { return false };
    assert_eq!(postcard::from_bytes(&contents[1..]).as_ref(), Ok(&message));
    message.pack(Some(&Key::new([7; 16])), &mut [0; PACKET_BYTES]);
    true
}

pub fn packets() -> Vec<Vec<u8>> {
    fn contents<M: Message>(message: M) -> Vec<u8> {
        postcard::to_allocvec(&(0x10 | M::CHANNEL, message)).unwrap()
    }
    let sensor = SensorSpec { name: "temp", decimals: 1, min: -400, max: 850 };
    vec![
        contents(ToGateway::Frame(&[0x13, 1])),
        contents(ToGateway::Word(9, Change::Store(77))),
        contents(FromGateway::Sensor(0, Some(sensor))),
        contents(ToBoard::Reading(None)),
        contents(FromBoard::Sleep(Default::default())),
    ]
}
