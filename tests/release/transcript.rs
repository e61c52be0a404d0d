//! A record of all that went into and came out of one mote.

use std::fmt;

/// Which way some bytes went.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    FromStation,
    ToStation,
    FromAir,
    ToAir,
}

const DIRECTIONS: [(Direction, &str); 4] = [
    (Direction::FromStation, "from-station"),
    (Direction::ToStation, "to-station"),
    (Direction::FromAir, "from-air"),
    (Direction::ToAir, "to-air"),
];

/// One frame or packet, which a fixture has as a line: microseconds, direction, and bytes in hex.
#[derive(Clone, PartialEq)]
pub struct Entry {
    pub micros: i64,
    pub direction: Direction,
    pub bytes: Vec<u8>,
}

pub fn read(name: &str) -> Vec<Entry> {
    let entry = |line: &str| {
        let [micros, direction, hex] = Vec::from_iter(line.split(' '))[..] else {
            panic!("{name}: {line}")
        };
        let byte = |at: usize| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
        Entry {
            micros: micros.parse().unwrap(),
            direction: DIRECTIONS.iter().find(|(_, name)| *name == direction).unwrap().0,
            bytes: (0..hex.len()).step_by(2).map(byte).collect(),
        }
    };
    super::text_fixture(name).lines().map(entry).collect()
}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (_, direction) = DIRECTIONS.iter().find(|(way, _)| *way == self.direction).unwrap();
        write!(f, "{} {direction} ", self.micros)?;
        self.bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}
