//! What the protocol needs to know of a radio.

use serde::{Deserialize, Serialize};

use crate::Micros;
use crate::limits::{BOARD_FRAME_BYTES, MIC_BYTES};

/// The strength of a received frame, in dBm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Rssi(pub i8);

/// What a board's radio can do to notice a preamble.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sensing {
    /// It senses any carrier, and sniffs by itself while it sleeps.
    Carrier,
    /// It only receives whole frames.
    Frames,
}

/// A kind of radio. All motes of a network must agree on it; a station learns it from the gateway.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RadioProfile {
    /// The time to send one byte.
    pub per_byte: Micros,
    /// What each frame takes on top: turning the radio round, the preamble and the checksum.
    pub per_frame: Micros,
    /// How late a mote may be in sending a frame, or in noting when one arrived.
    pub slack: Micros,
    /// The longest frame.
    pub max_frame_bytes: u8,
    /// Whether frames that overlap destroy each other.
    pub collides: bool,
}

impl RadioProfile {
    /// IEEE 802.15.4 at 250 kbit/s: 192 µs of turnaround, and 8 bytes around each frame.
    pub const IEEE_802_15_4: Self = Self {
        per_byte: Micros(32),
        per_frame: Micros(192 + 8 * 32),
        slack: Micros::from_millis(3),
        max_frame_bytes: BOARD_FRAME_BYTES as u8,
        collides: true,
    };

    /// The radio as a network with a key sees it: each frame's MIC counts as overhead.
    #[doc(hidden)]
    pub fn with_mic(&self) -> Self {
        let max_frame_bytes = self.max_frame_bytes.saturating_sub(MIC_BYTES as u8);
        Self { per_frame: self.airtime(MIC_BYTES), max_frame_bytes, ..*self }
    }

    /// The time that a frame of `bytes` takes.
    pub fn airtime(&self, bytes: usize) -> Micros {
        self.per_frame + self.per_byte * bytes as u32
    }

    /// A window in which a few neighbours can each send a request or a stop.
    pub fn brief_window(&self) -> Micros {
        self.brief_frame() * 8
    }

    /// How long a mote listens after its report, for a request or a stop.
    pub fn reply_window(&self) -> Micros {
        self.brief_window() + self.slack
    }

    /// The air time of a request or a stop, at most.
    pub(crate) fn brief_frame(&self) -> Micros {
        self.airtime(4)
    }
}
