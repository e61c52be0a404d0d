//! The messages between the simulator and the emulator of an nRF52840, which both compile.
//!
//! They take turns. The simulator tells the time, and the chip runs up to it and no further. It then
//! says when it next needs a turn, which is before anything that it does could reach another mote.
//! A message is its postcard encoding, after that encoding's length in four little-endian bytes.

use std::io::{self, Read, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// A time on the simulator's clock, or a span of it, in microseconds.
pub type Time = i64;

/// No sound message is longer.
const MOST_BYTES: u32 = 1 << 20;

#[derive(Debug, Serialize, Deserialize)]
pub enum ToChip {
    /// Starts the chip afresh at this time, with its flash as it is.
    PowerOn(Time, Fittings),
    /// Has it run until `now`, from when on the rest holds.
    Turn {
        now: Time,
        /// How much its 32 kHz crystal gains, in parts per million.
        drift_ppm: f64,
        signals: Vec<Signal>,
        input: Option<Input>,
    },
    /// The answer to [`FromChip::Sense`].
    Value(Option<f64>),
}

/// What sets one board apart from another.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Fittings {
    pub device_id: u32,
    pub has_station: bool,
    pub has_sht4x: bool,
}

/// A neighbour's transmission, at the chip's antenna.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signal {
    pub sender: u32,
    pub began: Time,
    pub dbm: f32,
    /// Whether it is clear enough for a receiver to recognise.
    pub is_recognisable: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Input {
    /// The signal of this sender has ended, and has carried these bytes whole.
    Frame(u32, Vec<u8>),
    /// A station begins to send these bytes.
    Serial(Vec<u8>),
    /// The core runs no further instruction until it is reset.
    Hang,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum FromChip {
    /// A frame begins on the air. Its checksum is left out.
    Send(Vec<u8>),
    /// A byte has reached the station.
    Serial(u8),
    /// Asks for the true value of a quantity.
    Sense(Quantity),
    /// What the firmware has handed to its function `motesql_notice`.
    Notice(Vec<u8>),
    /// Ends the chip's turn.
    Pause(Pause),
    /// The firmware has done what the chip does not allow. Nothing follows.
    Failure(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Quantity {
    Celsius,
    PercentHumidity,
    SupplyVolts,
    /// The volts at this analogue input.
    InputVolts(u8),
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Pause {
    /// When it needs its next turn, if nothing comes in.
    pub until: Option<Time>,
    /// Whether it also needs one for each signal that begins or ends.
    pub is_receiving: bool,
    /// What has been on in this turn.
    pub activity: Activity,
    pub static_bytes: u32,
    /// The deepest that its stack has been.
    pub stack_bytes: u32,
    /// How often the watchdog has reset it.
    pub watchdog_resets: u32,
}

/// For how long each part of a chip has been on.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Activity {
    pub sending: Time,
    /// The radio's other time on, with the start of the crystal that it needs.
    pub listening: Time,
    pub crystal: Time,
    pub core: Time,
}

pub fn write(message: &impl Serialize, out: &mut impl Write) -> io::Result<()> {
    let bytes = postcard::to_extend(message, Vec::new()).map_err(io::Error::other)?;
    out.write_all(&(bytes.len() as u32).to_le_bytes())?;
    out.write_all(&bytes)
}

pub fn read<M: DeserializeOwned>(input: &mut impl Read) -> io::Result<M> {
    let mut len = [0; size_of::<u32>()];
    input.read_exact(&mut len)?;
    let mut bytes = vec![0; u32::from_le_bytes(len).min(MOST_BYTES) as usize];
    input.read_exact(&mut bytes)?;
    postcard::from_bytes(&bytes).map_err(io::Error::other)
}
